"""Bills and fixed-coupon bonds. A quantity is face value, and a price is clean, per 100."""

import math

import numpy as np

from riskmodels.numerics.arrays import Floats, kernel
from riskmodels.pricing.cash_flows import CashFlows, Flows, put_flow, room_for_coupons
from riskmodels.pricing.contracts import PricerMarket, PricerTerms
from riskmodels.pricing.dates import date_in, next_coupon, year_fraction

# No bond yields this much less than its curve, and one that is quoted lower is priced per 1 and not per 100.
_LOWEST_SPREAD = -0.05
_LOWEST_PRICE = 2.0
# Close to maturity, a price's last digit is a wide spread.
_ROUNDING = 0.5
_MOST_STEPS = 50


class Bonds(CashFlows):
    """Bonds as their coupons and principal. Each counts for its value in exposure."""

    def __init__(self, terms: PricerTerms, market: PricerMarket, marks: Floats) -> None:
        flows, self._accrued = _lay_out(terms, market.date, room_for_coupons(terms, market.date, more=0))
        super().__init__(terms, market, marks, flows)
        self.sizes = self.values

    def quotes(self) -> Floats:
        return self._as_quotes(self.values)

    def quote_bounds(self) -> tuple[Floats, Floats]:
        # A long bond without coupons can be worth less than any other.
        lowest = np.minimum(_LOWEST_PRICE, self._quotes_at(0.0) / 10)
        return lowest, self._quotes_at(_LOWEST_SPREAD) + _ROUNDING

    def implied_marks(self, quotes: Floats) -> Floats:
        values = (quotes / 100 + self._accrued) * self._face_values()
        return self.marks + _implied_spreads(self.flows, values)

    def _quotes_at(self, mark: float) -> Floats:
        """The prices if every bond had this mark in place of its own."""
        values, _ = _at_spreads(self.flows, mark - self.marks)
        return self._as_quotes(values)

    def _as_quotes(self, values: Floats) -> Floats:
        return np.asarray(100 * (values / self._face_values() - self._accrued))

    def _face_values(self) -> Floats:
        return np.asarray(self.terms["multiplier"] * self.market.level_of(self.terms["currency"]))


@kernel
def _lay_out(terms: PricerTerms, date: int, flows: Flows) -> tuple[Flows, Floats]:
    """The flows after the date, and each bond's accrued interest."""
    at = 0
    accrued = np.zeros(len(terms))
    for contract in range(len(terms)):
        term = terms[contract]
        month, day, count = next_coupon(term.maturity, term.frequency, date)
        step = 12 // term.frequency
        start = date_in(month - step, day)
        for number in range(count):
            end = date_in(month + number * step, day)
            if number == 0:
                accrued[contract] = term.coupon * year_fraction(
                    term.day_count, start, date, end - start, term.frequency
                )
            amount = term.coupon * year_fraction(term.day_count, start, end, end - start, term.frequency)
            amount += 1.0 if number == count - 1 else 0.0
            if amount != 0:
                at = put_flow(flows, at, terms, contract, end, amount, is_cash=True)
            start = end
    return flows[:at], accrued


@kernel
def _at_spreads(flows: Flows, spreads: Floats) -> tuple[Floats, Floats]:
    """Each bond's value at a further spread, and that times its duration."""
    values = np.zeros(len(spreads))
    slopes = np.zeros(len(spreads))
    for flow in flows:
        value = flow.value * math.exp(-spreads[flow.contract] * flow.time)
        values[flow.contract] += value
        slopes[flow.contract] += value * flow.time
    return values, slopes


@kernel
def _implied_spreads(flows: Flows, targets: Floats) -> Floats:
    """The further spreads at which the bonds have these values.

    They are found by Newton's method on the logarithm of the value, which is nearly a straight line.
    """
    spreads = np.zeros(len(targets))
    for _ in range(_MOST_STEPS):
        values, slopes = _at_spreads(flows, spreads)
        is_done = True
        for contract in range(len(targets)):
            gap = math.log(values[contract] / targets[contract])
            if not math.isfinite(gap):
                spreads[contract] = math.nan
            elif abs(gap) > 1e-14:
                spreads[contract] += gap * values[contract] / slopes[contract]
                is_done = False
        if is_done:
            break
    return spreads
