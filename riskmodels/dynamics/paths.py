"""Returns over several days, by running the recursions along many paths (Mancini and Trojani 2.3.1)."""

import math

import numpy as np

from riskmodels.arrays import Floats, inline_kernel, kernel
from riskmodels.dynamics.recursions import EXPONENTIAL, QUADRATIC, next_variance

# A path's volatility may rise this many times: EGARCH under a fat tail has no finite variance otherwise.
LARGEST_VOLATILITY_RISE = 30.0


@kernel
def compound_paths(
    kind: int, theta: Floats, mean: float, variance: float, ceiling: float, net_ratio: float, shocks: Floats
) -> None:
    """Replace each shock (a row a day, a column a path) with its path's return up to that day.

    With ρ = `net_ratio` that is (Π(1 + ρ·y) − 1) / ρ, and no factor falls below zero.
    """
    days, paths = shocks.shape
    means, variances, totals = np.empty(paths), np.empty(paths), np.empty(paths)
    for i in range(paths):
        means[i], variances[i], totals[i] = mean, variance, 0.0
    for day in range(days):
        if kind == QUADRATIC:
            _advance(QUADRATIC, theta, ceiling, net_ratio, means, variances, totals, shocks[day])
        else:
            _advance(EXPONENTIAL, theta, ceiling, net_ratio, means, variances, totals, shocks[day])


@inline_kernel
def _advance(
    kind: int,
    theta: Floats,
    ceiling: float,
    rho: float,
    means: Floats,
    variances: Floats,
    totals: Floats,
    shocks: Floats,
) -> None:
    mu, phi, omega, alpha, gamma, beta = theta[0], theta[1], theta[2], theta[3], theta[4], theta[5]
    lowest = -1 / rho if rho > 0 else -np.inf
    highest = -1 / rho if rho < 0 else np.inf
    for i in range(len(shocks)):
        error = math.sqrt(variances[i]) * shocks[i]
        y = min(max(means[i] + error, lowest), highest)
        total = min(max(totals[i] + y * (1 + rho * totals[i]), lowest), highest)
        means[i] = mu + phi * y
        variances[i] = min(next_variance(kind, omega, alpha, gamma, beta, variances[i], error), ceiling)
        totals[i] = shocks[i] = total
