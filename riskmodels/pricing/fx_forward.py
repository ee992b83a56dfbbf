"""FX forwards. A quantity is the amount of the first currency that is bought at the strike."""

import numpy as np

from riskmodels.numerics.arrays import Floats
from riskmodels.pricing.cash_flows import FLOW, CashFlows
from riskmodels.pricing.contracts import NONE, Greeks, Market, Terms


class Forwards(CashFlows):
    def __init__(self, terms: Terms, market: Market, marks: Floats) -> None:
        live = np.flatnonzero(terms["maturity"] > market.date)
        flows, own = np.zeros(2 * len(live), FLOW), terms[live]
        bought, sold = flows[::2], flows[1::2]
        for leg in (bought, sold):
            leg["contract"], leg["date"], leg["spread"], leg["is_cash"] = live, own["maturity"], NONE, True
        bought["currency"], bought["curve"] = own["underlying"], own["income_curve"]
        sold["currency"], sold["curve"] = own["currency"], own["curve"]
        bought["amount"], sold["amount"] = own["multiplier"], -own["multiplier"] * own["strike"]
        super().__init__(terms, market, marks, flows)
        self.sizes = terms["multiplier"] * market.level_of(terms["underlying"])

    def greeks(self) -> Greeks:
        bought, delta = self.flows[::2], np.zeros(len(self.terms))
        delta[bought["contract"]] = bought["value"]
        return super().greeks()._replace(delta=delta)
