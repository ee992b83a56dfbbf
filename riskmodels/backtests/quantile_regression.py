"""Is the VaR the conditional quantile? The Wald test of Gaglianone, Lima, Linton and Smith (2011)."""

import numpy as np
from scipy.special import chdtrc, ndtri

from riskmodels.backtests.coverage import SMALLEST_P
from riskmodels.backtests.regressions import standardised
from riskmodels.backtests.result import MissingInput, UnnamedResult, Untestable
from riskmodels.backtests.sample import Sample, require_days
from riskmodels.numerics.arrays import Floats

_ENOUGH_EXCEPTIONS = 250


def quantile_regression(sample: Sample) -> UnnamedResult:
    """Regress the tail's quantile of P&L + VaR on a constant and the VaR; both coefficients should be 0.

    The covariance is Hendricks and Koenker's sandwich, with Hall and Sheather's bandwidth.
    """
    require_days(sample.days, 20)
    tail = sample.tail
    var = standardised(sample.var)
    if not var.any():
        raise MissingInput("the VaR is constant")
    sample.require_variation()
    margin = (sample.pnl + sample.var) / np.abs(sample.var).mean()
    design = np.column_stack([np.ones(sample.days), var])
    bandwidth = _bandwidth(tail, sample.days)
    low, middle, high = (quantile_line(var, margin, tail + side * bandwidth) for side in (-1, 0, 1))
    spread = design @ (high - low)
    density = np.divide(2 * bandwidth, spread, out=np.zeros(sample.days), where=spread > 1e-8)
    bread = (design.T * density) @ design
    if not np.linalg.det(bread) > 1e-10 * bread[0, 0] * bread[1, 1]:
        raise Untestable("too few days in the tail to estimate its density")
    # The design's columns are orthogonal with squared length n, so the sandwich's middle is a plain number.
    statistic = np.square(bread @ middle).sum() / (sample.days * tail * (1 - tail))
    p_value = chdtrc(2, statistic)
    enough = int(np.ceil(_ENOUGH_EXCEPTIONS / tail))
    note = "asymptotic"
    if sample.days < enough:
        note += f"; the sample is too short: it rejects correct models too often below {enough:,} days"
    return UnnamedResult(statistic, max(float(p_value), SMALLEST_P), p_value, note)


def quantile_line(x: Floats, y: Floats, level: float) -> Floats:
    """The intercept and slope with the least quantile loss.

    The best line passes through two points. The best line through one point has a weighted quantile of the
    slopes to all others, and so meets a second point; turn about that one, until nothing is gained.
    """
    pivot = int(np.argsort(y)[int(level * len(y))])
    least = np.inf
    best = np.zeros(2)
    while True:
        apart = np.flatnonzero(x != x[pivot])
        run = x[apart] - x[pivot]
        slopes = (y[apart] - y[pivot]) / run
        order = np.argsort(slopes)
        balance = np.where(run > 0, level * run, (level - 1) * run).sum()
        chosen = order[min(int(np.searchsorted(np.cumsum(np.abs(run[order])), balance)), len(order) - 1)]
        line = np.array([y[pivot] - slopes[chosen] * x[pivot], slopes[chosen]])
        residual = y - line[0] - line[1] * x
        loss = (residual * (level - (residual < 0))).sum()
        if not loss < least:
            return best
        least = loss
        best = line
        pivot = int(apart[chosen])


def _bandwidth(tail: float, days: int) -> float:
    """Hall and Sheather's bandwidth, halved until it fits within the tail."""
    quantile = ndtri(tail)
    density = np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi)
    bandwidth = float((ndtri(0.975) ** 2 * 1.5 * density**2 / (2 * quantile**2 + 1) / days) ** (1 / 3))
    while bandwidth >= tail:
        bandwidth /= 2
    return bandwidth
