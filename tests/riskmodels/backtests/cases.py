"""Made-up samples for the backtests."""

import numpy as np
from scipy import stats

from riskmodels.backtests import battery


def run(test, **case):
    return battery(**case, tests=test)[0]


def from_hits(hits):
    return {"pnl": np.where(hits, -2.0, 0.5), "var": 1.0}


def with_count(days, count):
    return np.arange(days) < count


def normal_model(days=500, confidence=0.975, understated=1.0, seed=0):
    """Normal P&L with a wandering volatility, and a model whose scale is too small by `understated`."""
    random = np.random.default_rng(seed)
    scale = np.exp(0.3 * np.sin(np.arange(days) / 17) + 0.05 * random.normal(size=days))
    shocks, quantile = understated * random.normal(size=days), stats.norm.ppf(confidence)
    return {
        "pnl": scale * shocks,
        "var": scale * quantile,
        "es": scale * stats.norm.pdf(quantile) / (1 - confidence),
        "probability": stats.norm.cdf(shocks),
        "confidence": confidence,
    }


def hits_of(case):
    return case["pnl"] < -case["var"]
