"""Euler allocation: each position's share of a book's loss in its tail scenarios."""

import math

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.numerics.simd import dot

_VAR, _ES = range(2)  # the measures, as they are ordered in the weights
_DECAY = 0.94
# A book is hedged once its positions' squared P&L is this many times its own.
_HEDGED_FROM = 1.5
# The standard error of a share, in units of the whole figure, up to which the tail scenarios are left to
# decide it.
_TOLERABLE_ERROR = 0.1


def tail_weights(
    pnl: Floats, confidences: Floats, is_filtered: bool = False
) -> tuple[Integers, Floats, Floats]:
    """The tail scenarios, their weights by [confidence, VaR or ES, scenario], and the book's weighted P&L.

    A position's share is its own weighted P&L over the book's, so the shares add up to 1 and a hedge's is
    negative. `pnl` is the book's P&L in each scenario, or NaN. Each is divided by the book's EWMA volatility
    before it, unless the scenarios are filtered already. ES takes the k worst. One scenario would be too
    noisy for VaR, so it takes the ranks from 1 to 2k − 1 with triangular weights that peak at k.
    """
    return _tail_weights(pnl, np.ones(len(pnl)) if is_filtered else _volatility(pnl), confidences)


def window_weights(pnl: Floats, is_filtered: bool = False) -> Floats:
    """The weights under which a position's P&L sums to its slope on the book's.

    Unknown scenarios have none.
    """
    known = np.nan_to_num(pnl)
    weights = known if is_filtered else np.where(known == 0, 0.0, known / _volatility(pnl) ** 2)
    return weights / dot(weights, known)


@kernel
def trust_in_tail(by_position: Floats, weights: Floats, book_pnl: Floats) -> Floats:
    """For each confidence, the weight from 0 to 1 of the tail's shares against the slopes on the book.

    In a hedged book each leg moves far more than their sum, so a few scenarios say little of a leg's share.
    `by_position` has a row for each tail scenario, and the rest is from `tail_weights`.
    """
    scenarios, positions = by_position.shape
    trust = np.ones(len(weights))
    totals = np.zeros(scenarios)
    for place in range(scenarios):
        for position in range(positions):
            totals[place] += by_position[place, position]
    for level in range(len(weights)):
        shares = np.zeros(positions)
        variances = np.zeros(positions)
        largest = 0.0
        for place in range(scenarios):
            weight = weights[level, _VAR, place] / book_pnl[level, _VAR]
            pnl = by_position[place]
            for position in range(positions if weight else 0):
                shares[position] += weight * pnl[position]
        for place in range(scenarios):
            weight = weights[level, _VAR, place] / book_pnl[level, _VAR]
            pnl = by_position[place]
            for position in range(positions if weight else 0):
                variances[position] += (weight * (pnl[position] - shares[position] * totals[place])) ** 2
        for variance in variances:
            largest = max(largest, variance)
        if largest > _TOLERABLE_ERROR**2:
            trust[level] = (_TOLERABLE_ERROR**2 / largest) ** 2
    return trust


def how_hedged(pnl: Floats, squares_apart: float) -> float:
    """How far a book's positions offset one another, from 0 to 1.

    `squares_apart` is the sum of the positions' squared P&L. The result is 0 until that is well over
    the book's, and 1 where it dwarfs it.
    """
    known = pnl[~np.isnan(pnl)]
    together = dot(known, known)
    return min(max(squares_apart / together - _HEDGED_FROM, 0.0), 1.0) if together else 0.0


@kernel
def _tail_weights(pnl: Floats, volatility: Floats, confidences: Floats) -> tuple[Integers, Floats, Floats]:
    known = 0
    for value in pnl:
        known += not math.isnan(value)
    deepest = min(2 * max(int(known * (1 - confidences.min()) + 1e-9), 1), known)
    order = _worst(pnl / volatility, deepest)

    weights = np.zeros((len(confidences), 2, deepest))
    book_pnl = np.zeros((len(confidences), 2))
    for level in range(len(confidences)):
        rank = max(int(known * (1 - confidences[level]) + 1e-9), 1)
        for measure in range(2):
            for place in range(min(2 * rank - 1 if measure == _VAR else rank, deepest)):
                scenario = order[place]
                weight = (rank - abs(place + 1 - rank) if measure == _VAR else 1) / volatility[scenario]
                weights[level, measure, place] = weight
                book_pnl[level, measure] += weight * pnl[scenario]
    return order, weights, book_pnl


@kernel
def _volatility(pnl: Floats) -> Floats:
    """The EWMA volatility before each scenario, starting from that of them all."""
    total = 0.0
    known = 0
    for value in pnl:
        if not math.isnan(value):
            total += value * value
            known += 1
    variance = total / known
    floor = 0.01 * variance  # A run of stale prices must not turn the next move into a crash.
    volatility = np.empty(len(pnl))
    for t in range(len(pnl)):
        volatility[t] = math.sqrt(max(variance, floor))
        if not math.isnan(pnl[t]):
            variance = _DECAY * variance + (1 - _DECAY) * pnl[t] * pnl[t]
    return volatility


@kernel
def _worst(values: Floats, count: int) -> Integers:
    """The places of the `count` lowest values, lowest first. NaN is passed over."""
    order = np.zeros(count, np.int64)
    lowest = np.full(count, math.inf)
    for t in range(len(values) if count else 0):
        if values[t] < lowest[-1]:
            slot = count - 1
            while slot > 0 and lowest[slot - 1] > values[t]:
                order[slot] = order[slot - 1]
                lowest[slot] = lowest[slot - 1]
                slot -= 1
            order[slot] = t
            lowest[slot] = values[t]
    return order
