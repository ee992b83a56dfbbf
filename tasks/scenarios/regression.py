"""How the factors that a scenario does not name would move with those that it does."""

import math
from collections.abc import Sequence

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.numerics.simd import dot

_FEWEST_DAYS = 60


def by_regression(history: Floats, named: Sequence[Sequence[int]], moves: Floats, others: Integers) -> Floats:
    """The moves of the `others`, by least squares through zero on the days that are known for both.

    Each group of `named` rows of the `history` is one *driver*, which is their mean.
    """
    if not named:
        return np.zeros(len(others))
    with np.errstate(invalid="ignore"):
        drivers = np.array(
            [np.nansum(history[rows], axis=0) / np.isfinite(history[rows]).sum(axis=0) for rows in named]
        )
    is_known = np.isfinite(drivers).all(axis=0)
    if is_known.sum() < _FEWEST_DAYS:
        return np.full(len(others), np.nan)
    drivers = np.where(is_known, drivers, 0.0)
    # Drivers of one size keep the equations well conditioned.
    sizes = np.maximum(np.abs(drivers).mean(axis=1), 1e-300)
    drivers = drivers / sizes[:, None]
    shocks = np.array([moves[rows].mean() for rows in named]) / sizes
    # The factors that have no gap share their normal equations, which come to a weight on each day.
    squares = _normal_equations(drivers, drivers[:1])[0]
    weights = _implied(squares, drivers.T, shocks)
    implied = _weighted_sums(history, others, weights)
    if (has_gap := np.isnan(implied)).any():
        own = np.ascontiguousarray(history[others[has_gap]][:, is_known])
        implied[has_gap] = _implied(
            *_normal_equations(np.ascontiguousarray(drivers[:, is_known]), own), shocks
        )
    return implied


def _implied(squares: Floats, products: Floats, shocks: Floats) -> Floats:
    """Solves each set of normal equations, and gives the move that its slopes make of the shocks."""
    slopes = (np.linalg.pinv(squares, 1e-10, hermitian=True) * products[:, None, :]).sum(axis=2)
    return np.asarray((slopes * shocks).sum(axis=1))


@kernel
def _weighted_sums(history: Floats, rows: Integers, weights: Floats) -> Floats:
    sums = np.zeros(len(rows))
    for place, row in enumerate(rows):
        sums[place] = dot(np.ascontiguousarray(history[row]), weights)
    return sums


@kernel
def _normal_equations(drivers: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """For each row of moves, on the days that it has: the drivers' products with each other, and with it."""
    count = len(drivers)
    squares = np.empty((len(moves), count, count))
    products = np.empty((len(moves), count))
    known = np.empty(moves.shape[1])
    for factor in range(len(moves)):
        own = moves[factor].copy()
        days = 0
        for t in range(len(own)):
            known[t] = not math.isnan(own[t])
            own[t] = own[t] if known[t] else 0.0
            days += int(known[t])
        for i in range(count):
            products[factor, i] = dot(drivers[i], own) if days >= _FEWEST_DAYS else math.nan
            on_known = drivers[i] * known
            for j in range(count):
                squares[factor, i, j] = dot(on_known, drivers[j])
    return squares, products
