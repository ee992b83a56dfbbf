"""Euler allocation: each position's share of a book's loss in its tail scenarios."""

import math

import numpy as np

from riskmodels.arrays import Floats, Integers, kernel

_DECAY = 0.94


@kernel
def tail_shares(sensitivity: Floats, moves: Floats, start: int, pnl: Floats, confidences: Floats) -> Floats:
    """Shares by [confidence, VaR or ES, position]. They add up to 1, and a hedge's is negative.

    `pnl[t]` is the book's P&L under `moves[:, start + t]`, or NaN. Each scenario is divided by the book's
    EWMA volatility before it. ES takes the ω worst. One scenario would be too noisy for VaR, so it takes
    the ranks from 1 to 2ω − 1 with triangular weights that peak at ω.
    """
    volatility = _volatility(pnl)
    known = 0
    for value in pnl:
        known += not math.isnan(value)
    deepest = min(2 * max(int(known * (1 - confidences.min()) + 1e-9), 1), known)
    order = _worst(pnl / volatility, deepest)

    shares = np.zeros((len(confidences), 2, len(sensitivity)))
    for level in range(len(confidences)):
        rank = max(int(known * (1 - confidences[level]) + 1e-9), 1)
        for measure in range(2):
            loss, share = 0.0, shares[level, measure]
            for position in range(min(2 * rank - 1 if measure == 0 else rank, deepest)):
                t = order[position]
                weight = (rank - abs(position + 1 - rank) if measure == 0 else 1) / volatility[t]
                loss += weight * pnl[t]
                for i in range(len(sensitivity)):
                    if sensitivity[i] != 0:
                        share[i] += weight * sensitivity[i] * moves[i, start + t]
            for i in range(len(share)):
                share[i] /= loss
    return shares


@kernel
def _volatility(pnl: Floats) -> Floats:
    total, known = 0.0, 0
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
    order, lowest = np.zeros(count, np.int64), np.full(count, math.inf)
    for t in range(len(values) if count else 0):
        if values[t] < lowest[-1]:
            slot = count - 1
            while slot > 0 and lowest[slot - 1] > values[t]:
                order[slot], lowest[slot] = order[slot - 1], lowest[slot - 1]
                slot -= 1
            order[slot], lowest[slot] = t, values[t]
    return order
