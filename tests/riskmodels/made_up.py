"""Made-up returns with a known volatility."""

import numpy as np


def garch_returns(days, seed=0):
    """Normal GARCH(1,1) with omega 5e-6, alpha 0.1 and beta 0.85; and the volatility of the day after."""
    returns, variance = np.random.default_rng(seed).standard_normal(days), 1e-4
    for day in range(days):
        returns[day] *= variance**0.5
        variance = 5e-6 + 0.1 * returns[day] ** 2 + 0.85 * variance
    return returns, variance**0.5
