"""Fixed-for-floating swaps. A quantity is the notional, and a positive one receives the fixed rate.

Both legs have one schedule, and one curve discounts and projects. The floating leg is then worth its notional
at the next fixing, less the same at maturity. A coupon is fixed from the curve of the day on which it begins.
"""

import math

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.pricing.cash_flows import CashFlows, Flows, put_flow, room_for_coupons
from riskmodels.pricing.contracts import PricerMarket, PricerTerms
from riskmodels.pricing.curves import accumulated_rate, node_times
from riskmodels.pricing.dates import DAYS_A_YEAR, date_in, next_coupon, year_fraction


class Swaps(CashFlows):
    """Swaps as the flows that are worth as much. Each counts for its notional in exposure."""

    def __init__(self, terms: PricerTerms, market: PricerMarket, marks: Floats) -> None:
        factors = market.factors
        room = room_for_coupons(terms, market.date, more=3)
        running = _running_coupons(
            terms, market.date, market.past_dates, market.past_levels, factors.months, factors.curves
        )
        super().__init__(terms, market, marks, _lay_out(terms, market.date, running, room))
        self.sizes = terms["multiplier"] * market.level_of(terms["currency"])


@kernel
def _lay_out(terms: PricerTerms, date: int, running: Floats, flows: Flows) -> Flows:
    """The fixed coupons after the date, and the floating leg as its running coupon and two notionals."""
    at = 0
    for contract in range(len(terms)):
        term = terms[contract]
        month, day, count = next_coupon(term.maturity, term.frequency, max(date, term.start))
        step = 12 // term.frequency
        regular_start = date_in(month - step, day)
        for number in range(count):
            start = max(regular_start, term.start)
            end = date_in(month + number * step, day)
            amount = term.coupon * year_fraction(
                term.day_count, start, end, end - regular_start, term.frequency
            )
            if number == 0:
                amount -= running[contract]
                next_fixing = start if start > date else end
                at = put_flow(flows, at, terms, contract, next_fixing, -1.0, is_cash=False)
            at = put_flow(flows, at, terms, contract, end, amount, is_cash=True)
            regular_start = end
        if count:
            at = put_flow(flows, at, terms, contract, term.maturity, 1.0, is_cash=False)
    return flows[:at]


@kernel
def _running_coupons(
    terms: PricerTerms,
    date: int,
    past_dates: Integers,
    past_levels: Floats,
    months: Integers,
    curves: Integers,
) -> Floats:
    """The floating interest of the period under way.

    If the curve begins after its start, its first day serves.
    """
    coupons = np.zeros(len(terms))
    for contract in range(len(terms)):
        term = terms[contract]
        if not term.start <= date < term.maturity:
            continue
        month, day, _ = next_coupon(term.maturity, term.frequency, date)
        start = max(date_in(month - 12 // term.frequency, day), term.start)
        end = date_in(month, day)
        first = curves[term.curve, 0]
        after_last = curves[term.curve, 1]
        row = max(int(np.searchsorted(past_dates, start + 1)) - 1, 0)
        coupons[contract] = math.nan
        while math.isnan(coupons[contract]) and row < len(past_dates) and past_dates[row] <= date:
            times = node_times(past_dates[row], months[first:after_last])
            rates = past_levels[row, first:after_last]
            begins = max(start - past_dates[row], 0) / DAYS_A_YEAR
            growth = accumulated_rate(times, rates, 0, len(times), begins + (end - start) / DAYS_A_YEAR)
            coupons[contract] = math.expm1(growth - accumulated_rate(times, rates, 0, len(times), begins))
            row += 1
    return coupons
