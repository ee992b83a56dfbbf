"""Returns over several days, by running the recursions along many paths (Mancini and Trojani 2.3.1)."""

import math

import numpy as np

from riskmodels.dynamics.recursions import (
    COMPONENTS,
    EXPONENTIAL,
    MOVING_AVERAGE,
    MU,
    PHI,
    POWER,
    QUADRATIC,
    RECURSION,
    equation_of,
    next_variances,
)
from riskmodels.numerics.arrays import Floats, inline_kernel, kernel

# A path's volatility may rise this many times: EGARCH under a fat tail has no finite variance otherwise.
LARGEST_VOLATILITY_RISE = 30.0


@kernel
def compound_paths(
    kind: int, theta: Floats, state: Floats, ceiling: float, net_ratio: float, shocks: Floats
) -> None:
    """Replace each shock (a row a day, a column a path) with its path's return up to that day.

    `state` is the first day's mean, variance and slow variance. With r = `net_ratio` the return is
    (Π(1 + r·y) − 1) / r, and no factor falls below zero.
    """
    days, paths = shocks.shape
    means = np.empty(paths)
    variances = np.empty(paths)
    slow = np.empty(paths)
    totals = np.empty(paths)
    for i in range(paths):
        means[i] = state[0]
        variances[i] = state[1]
        slow[i] = state[2]
        totals[i] = 0.0
    states = (means, variances, slow, totals)
    on_error = (kind & MOVING_AVERAGE) != 0
    # Each call is compiled for its own recursion, and so vectorises.
    for day in range(days):
        if kind & RECURSION == EXPONENTIAL:
            _advance(EXPONENTIAL, on_error, theta, ceiling, net_ratio, states, shocks[day])
        elif kind & RECURSION == POWER:
            _advance(POWER, on_error, theta, ceiling, net_ratio, states, shocks[day])
        elif kind & RECURSION == COMPONENTS:
            _advance(COMPONENTS, on_error, theta, ceiling, net_ratio, states, shocks[day])
        else:
            _advance(QUADRATIC, on_error, theta, ceiling, net_ratio, states, shocks[day])


@inline_kernel
def _advance(
    recursion: int,
    on_error: bool,
    theta: Floats,
    ceiling: float,
    net_ratio: float,
    states: tuple[Floats, Floats, Floats, Floats],
    shocks: Floats,
) -> None:
    """Take every path one day further, and replace its shock with its return so far."""
    mu = theta[MU]
    phi = theta[PHI]
    equation = equation_of(theta)
    means, variances, slow, totals = states
    lowest = -1 / net_ratio if net_ratio > 0 else -np.inf
    highest = -1 / net_ratio if net_ratio < 0 else np.inf
    for i in range(len(shocks)):
        error = math.sqrt(variances[i]) * shocks[i]
        move = min(max(means[i] + error, lowest), highest)
        total = min(max(totals[i] + move * (1 + net_ratio * totals[i]), lowest), highest)
        means[i] = mu + phi * (error if on_error else move)
        if recursion == COMPONENTS:
            variance, level = next_variances(recursion, equation, variances[i], slow[i], error)
            slow[i] = min(level, ceiling)
        else:
            variance, _ = next_variances(recursion, equation, variances[i], 0.0, error)
        variances[i] = min(variance, ceiling)
        totals[i] = shocks[i] = total
