"""Contracts that come down to known amounts on known dates, and their value in each scenario."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskmodels.numerics.arrays import Floats, Integers, inline_kernel, kernel
from riskmodels.numerics.simd import exp, fma
from riskmodels.pricing.contracts import NONE, Priced, PricerMarket, PricerTerms
from riskmodels.pricing.curves import bracket
from riskmodels.pricing.dates import DAYS_A_YEAR

FLOW = np.dtype(
    [
        *((name, np.int64) for name in ("contract", "date", "curve", "spread", "currency")),
        ("amount", np.float64),
        ("is_cash", np.bool_),  # a swap's notional is valued, and never paid
        # Filled in when it is discounted: the nodes on either side, and the value in the base currency.
        *((name, np.int64) for name in ("lower", "upper")),
        *((name, np.float64) for name in ("time", "lower_weight", "upper_weight", "value")),
    ],
    align=True,
)
Flows = NDArray[Any]

# So many terms of the exponential's series are exact, to the last bit, up to this size of its argument.
_SERIES_TERMS = 12
_SERIES_REACH = 0.25


class CashFlows(Priced):
    """Contracts as their flows. A mark is a further spread, by which all of a contract's are discounted."""

    def __init__(self, terms: PricerTerms, market: PricerMarket, marks: Floats, flows: Flows) -> None:
        self.terms = terms
        self.market = market
        self.marks = marks
        self.flows = flows
        self.values = _discount(flows, marks, market.date, market.times, market.levels, market.factors.curves)

    def pnl_by_contract(self, moves: Floats) -> Floats:
        return _pnl_by_contract(self.flows, len(self.terms), moves)

    def pnl(self, quantity: Floats, moves: Floats) -> Floats:
        """The P&L of all together. Their flows are put in buckets, so their number hardly adds to the cost.

        Between two nodes, the logarithm of a scenario's change in the discount factor is a straight line in
        time. So a few moments of the flows in that bucket give their value in any scenario.
        """
        bucket, ends = _buckets(self.flows, len(moves))
        return _pnl_of_buckets(
            self.flows, quantity, bucket, ends, _moments(self.flows, quantity, bucket, ends), moves
        )

    def paid_by(self, date: int) -> Floats:
        due = self.flows[self.flows["is_cash"] & (self.flows["date"] <= date)]
        amounts = due["amount"] * self.market.level_of(due["currency"])
        return np.bincount(due["contract"], amounts, len(self.terms)).astype(np.float64)


def flows_at_maturity(terms: PricerTerms, contracts: Integers) -> Flows:
    """A payment of nothing yet for each of these contracts, on its own curve, spread and currency.

    Begin with these, and not with zeros: 0 is some other contract's factor.
    """
    flows = np.zeros(len(contracts), FLOW)
    flows["contract"] = contracts
    flows["date"] = terms["maturity"][contracts]
    flows["is_cash"] = True
    for name in ("curve", "spread", "currency"):
        flows[name] = terms[name][contracts]
    return flows


def room_for_coupons(terms: PricerTerms, date: int, more: int) -> Flows:
    """Space for every coupon of each contract, and for `more` flows besides."""
    coupons = np.maximum(terms["maturity"] - date, 0) * terms["frequency"] // 360 + 2
    return np.empty(int(coupons.sum()) + more * len(terms), FLOW)


@inline_kernel
def put_flow(
    flows: Flows, at: int, terms: PricerTerms, contract: int, date: int, amount: float, is_cash: bool
) -> int:
    """Enter a flow on its contract's own curve, spread and currency. Returns the place of the next."""
    flow = flows[at]
    term = terms[contract]
    flow.contract = contract
    flow.date = date
    flow.amount = amount * term.multiplier
    flow.is_cash = is_cash
    flow.curve = term.curve
    flow.spread = term.spread
    flow.currency = term.currency
    return at + 1


@kernel
def _discount(
    flows: Flows, marks: Floats, date: int, times: Floats, levels: Floats, curves: Integers
) -> Floats:
    """Each contract's value. It also fills in each flow's own, and its place on its curve."""
    values = np.zeros(len(marks))
    for flow in flows:
        flow.time = (flow.date - date) / DAYS_A_YEAR
        flow.lower, flow.upper, flow.lower_weight, flow.upper_weight = bracket(
            times, levels, curves[flow.curve, 0], curves[flow.curve, 1], flow.time
        )
        spread = marks[flow.contract] + (0.0 if flow.spread == NONE else levels[flow.spread])
        rate = flow.lower_weight * levels[flow.lower] + flow.upper_weight * levels[flow.upper]
        exchange_rate = 1.0 if flow.currency == NONE else levels[flow.currency]
        flow.value = flow.amount * math.exp(-rate - spread * flow.time) * exchange_rate
        values[flow.contract] += flow.value
    return values


@kernel
def _log_changes(flow: Any, moves: Floats, changes: Floats) -> None:
    """The logarithm of each scenario's discount factor for a flow, over today's."""
    lower = moves[flow.lower]
    upper = moves[flow.upper]
    spread = moves[flow.spread]
    lower_weight = flow.lower_weight
    upper_weight = flow.upper_weight
    time = flow.time
    for s in range(len(changes)):
        changes[s] = -fma(lower_weight, lower[s], fma(upper_weight, upper[s], time * spread[s]))


@kernel
def _pnl_by_contract(flows: Flows, count: int, moves: Floats) -> Floats:
    pnl = np.zeros((count, moves.shape[1]))
    changes = np.empty(moves.shape[1])
    for flow in flows:
        _log_changes(flow, moves, changes)
        own = pnl[flow.contract]
        currency = moves[flow.currency]
        value = flow.value
        for s in range(len(changes)):
            own[s] += value * fma(exp(changes[s]), 1 + currency[s], -1.0)
    return pnl


@kernel
def _buckets(flows: Flows, factor_count: int) -> tuple[Integers, Integers]:
    """Each flow's bucket, shared by all with its factors, and each bucket's first and last flow."""
    bucket = np.empty(len(flows), np.int64)
    ends = np.empty((len(flows), 2), np.int64)
    # The buckets that begin at one node form a chain, which is searched for the rest of the factors.
    latest = np.full(factor_count, NONE)
    earlier = np.empty(len(flows), np.int64)
    count = 0
    for at in range(len(flows)):
        flow = flows[at]
        found = latest[flow.lower]
        while found != NONE and not _has_same_factors(flows[ends[found, 0]], flow):
            found = earlier[found]
        if found == NONE:
            found = count
            count += 1
            ends[found, 0] = ends[found, 1] = at
            earlier[found] = latest[flow.lower]
            latest[flow.lower] = found
        elif flow.time < flows[ends[found, 0]].time:
            ends[found, 0] = at
        elif flow.time > flows[ends[found, 1]].time:
            ends[found, 1] = at
        bucket[at] = found
    return bucket, ends[:count]


@inline_kernel
def _has_same_factors(one: Any, other: Any) -> bool:
    return bool(one.upper == other.upper and one.spread == other.spread and one.currency == other.currency)


@inline_kernel
def _place_in_bucket(time: float, first: float, last: float) -> float:
    """A flow's place in time, from −1 for the bucket's first flow to 1 for its last."""
    return (2 * time - first - last) / (last - first) if last > first else 0.0


@kernel
def _moments(flows: Flows, quantity: Floats, bucket: Integers, ends: Integers) -> Floats:
    """Σ value × placeᵏ / k!, by bucket and k."""
    moments = np.zeros((len(ends), _SERIES_TERMS))
    for at in range(len(flows)):
        flow = flows[at]
        own = bucket[at]
        place = _place_in_bucket(flow.time, flows[ends[own, 0]].time, flows[ends[own, 1]].time)
        term = quantity[flow.contract] * flow.value
        for k in range(_SERIES_TERMS):
            moments[own, k] += term
            term *= place * (1 / (k + 1))
    return moments


@kernel
def _pnl_of_buckets(
    flows: Flows, quantity: Floats, bucket: Integers, ends: Integers, moments: Floats, moves: Floats
) -> Floats:
    """The P&L in each scenario, from each bucket's moments.

    A flow's discount factor changes by exp(middle + slope × place). Where the slope is too steep for the
    series, the bucket's flows are revalued one by one.
    """
    count = moves.shape[1]
    pnl = np.zeros(count)
    middle = np.empty(count)
    slope = np.empty(count)
    series = np.empty(count)
    for own in range(len(ends)):
        first = flows[ends[own, 0]]
        last = flows[ends[own, 1]]
        _log_changes(first, moves, middle)
        _log_changes(last, moves, slope)
        for s in range(count):
            at_first = middle[s]
            at_last = slope[s]
            middle[s] = (at_last + at_first) / 2
            slope[s] = (at_last - at_first) / 2
            series[s] = 0.0
        for k in range(_SERIES_TERMS - 1, -1, -1):
            moment = moments[own, k]
            for s in range(count):
                series[s] = fma(series[s], slope[s], moment)
        for s in range(count):
            if abs(slope[s]) > _SERIES_REACH:
                series[s] = 0.0
                for at in range(len(flows)):
                    if bucket[at] == own:
                        place = _place_in_bucket(flows[at].time, first.time, last.time)
                        series[s] += (
                            quantity[flows[at].contract] * flows[at].value * math.exp(slope[s] * place)
                        )
        currency = moves[first.currency]
        today = moments[own, 0]
        for s in range(count):
            pnl[s] += series[s] * exp(middle[s]) * (1 + currency[s]) - today
    return pnl
