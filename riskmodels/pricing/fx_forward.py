"""FX forwards. A quantity is the amount of the first currency that is bought at the strike."""

import numpy as np

from riskmodels.numerics.arrays import Floats
from riskmodels.pricing.cash_flows import CashFlows, flows_at_maturity
from riskmodels.pricing.contracts import Greeks, PricerMarket, PricerTerms


class Forwards(CashFlows):
    """Forwards as two flows each: the currency that is bought, and then the one that is sold."""

    def __init__(self, terms: PricerTerms, market: PricerMarket, marks: Floats) -> None:
        live = np.flatnonzero(terms["maturity"] > market.date)
        flows = flows_at_maturity(terms, live.repeat(2))
        own = terms[live]
        bought = flows[::2]
        sold = flows[1::2]
        bought["currency"] = own["underlying"]
        bought["curve"] = own["income_curve"]
        bought["amount"] = own["multiplier"]
        sold["amount"] = -own["multiplier"] * own["strike"]
        super().__init__(terms, market, marks, flows)
        self.sizes = terms["multiplier"] * market.level_of(terms["underlying"])

    def greeks(self) -> Greeks:
        bought = self.flows[::2]
        delta = np.zeros(len(self.terms))
        delta[bought["contract"]] = bought["value"]
        return super().greeks()._replace(delta=delta)
