"""Returns for the model tests: real ones, and made-up ones with a known truth."""

from functools import cache

import numpy as np
import pandas as pd
from arch.data import sp500

TRUTH = {"mu": 0.01, "phi": 0.01, "omega": 0.03, "alpha": 0.02, "gamma": 0.2, "beta": 0.8}


@cache
def sp500_returns():
    """Simple returns of the S&P 500 from 1999 to 2018."""
    return sp500.load()["Adj Close"].pct_change().dropna()


def real_window(end="2008-09-12", days=1000):
    return sp500_returns()[:end].to_numpy()[-days:].copy()


def reference_column(folder, name, column):
    return pd.read_csv(folder / "series" / f"{name}.csv")[column].to_numpy()


def gjr_returns(rng, days=2000, outliers=0):
    """AR(1)-GJR at `TRUTH` in percent, with some days replaced by N(0, 10²)."""
    replaced = dict(zip(rng.choice(days, outliers).tolist(), rng.normal(0, 10, outliers), strict=True))
    returns, mean, variance = [], 0.01, 0.375
    for day, shock in enumerate(rng.standard_normal(days).tolist()):
        returns.append(replaced.get(day, mean + variance**0.5 * shock))
        error = returns[-1] - mean
        mean, variance = (
            0.01 + 0.01 * returns[-1],
            0.03 + (0.02 + 0.2 * (error < 0)) * error**2 + 0.8 * variance,
        )
    return np.array(returns)


def plain_filter(returns, params, exponential=False):
    """Means and variances for each day and the next, written out from the equations in the manual."""
    p = dict.fromkeys(TRUTH, 0.0) | {name: float(value) for name, value in params.items()}
    means = p["mu"] + p["phi"] * np.r_[returns.mean(), returns]
    errors = returns - means[:-1]
    start = float(np.mean(errors**2))
    if exponential:
        logs = [p["omega"] + p["beta"] * float(np.log(start))]
        for error in errors.tolist():
            z = error * float(np.exp(-logs[-1] / 2))
            logs.append(
                p["omega"]
                + p["alpha"] * (abs(z) - (2 / np.pi) ** 0.5)
                + p["gamma"] * z
                + p["beta"] * logs[-1]
            )
        return means, np.exp(logs)
    variances = [p["omega"] + (p["alpha"] + p["gamma"] / 2 + p["beta"]) * start]
    for error in errors.tolist():
        variances.append(
            p["omega"] + (p["alpha"] + p["gamma"] * (error < 0)) * error**2 + p["beta"] * variances[-1]
        )
    return means, np.array(variances)


def garch_returns(days, seed=0):
    """Normal GARCH(1,1) with omega 5e-6, alpha 0.1 and beta 0.85; and the volatility of the day after."""
    returns, variance = np.random.default_rng(seed).standard_normal(days), 1e-4
    for day in range(days):
        returns[day] *= variance**0.5
        variance = 5e-6 + 0.1 * returns[day] ** 2 + 0.85 * variance
    return returns, variance**0.5


@cache
def sp500_ranges():
    """Each day's high over its low, as a logarithm."""
    return np.log(sp500.load()["High"] / sp500.load()["Low"])
