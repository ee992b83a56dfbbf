"""FX forwards. A quantity is the amount of the first currency that is bought at the strike."""

import numpy as np

from riskmodels.numerics.arrays import Floats
from riskmodels.pricing.cash_flows import FLOW, CashFlows
from riskmodels.pricing.contracts import NONE, Greeks, PricerMarket, PricerTerms


class Forwards(CashFlows):
    """Forwards as two flows each: the currency that is bought, and then the one that is sold."""

    def __init__(self, terms: PricerTerms, market: PricerMarket, marks: Floats) -> None:
        live = np.flatnonzero(terms["maturity"] > market.date)
        flows = np.zeros(2 * len(live), FLOW)
        own = terms[live]
        bought = flows[::2]
        sold = flows[1::2]
        for leg in (bought, sold):
            leg["contract"] = live
            leg["date"] = own["maturity"]
            leg["spread"] = NONE
            leg["is_cash"] = True
        bought["currency"] = own["underlying"]
        bought["curve"] = own["income_curve"]
        sold["currency"] = own["currency"]
        sold["curve"] = own["curve"]
        bought["amount"] = own["multiplier"]
        sold["amount"] = -own["multiplier"] * own["strike"]
        super().__init__(terms, market, marks, flows)
        self.sizes = terms["multiplier"] * market.level_of(terms["underlying"])

    def greeks(self) -> Greeks:
        bought = self.flows[::2]
        delta = np.zeros(len(self.terms))
        delta[bought["contract"]] = bought["value"]
        return super().greeks()._replace(delta=delta)
