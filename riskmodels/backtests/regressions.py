"""Can an exception be predicted from the VaR and from earlier exceptions?

The null is simulated with the VaR series held as it was.
"""

import math

import numpy as np
from scipy.special import chdtrc

from riskmodels.backtests.events import Events
from riskmodels.backtests.monte_carlo import Null, fresh_draws, p_value
from riskmodels.backtests.result import UnnamedResult
from riskmodels.backtests.sample import Sample, require_days
from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.numerics.simd import exp, log

_LAGS = 4
_VAR_GROUPS = 16


def dynamic_quantile(sample: Sample) -> UnnamedResult:
    """Engle and Manganelli's out-of-sample test: h'W(W'W)⁻¹W'h / (tail·(1 − tail)).

    h is the exception indicator less the tail's probability, and W holds a constant, the VaR and four lags
    of h. Columns that repeat others (a constant VaR, lags with no exception) drop out, along with their
    degrees of freedom.
    """
    require_days(sample.days, 2 * _LAGS + 3)
    var = standardised(sample.var[_LAGS:])
    statistic, rank = (values[0] for values in _dynamic_quantile(sample.events, var, sample.tail))
    null, _ = _dynamic_quantile(fresh_draws(sample, sample.events), var, sample.tail)
    note = "no exceptions, so only their number is tested" if sample.exceptions == 0 else ""
    return UnnamedResult(statistic, p_value(statistic, null, sample.tie_share), chdtrc(rank, statistic), note)


def logit(sample: Sample) -> UnnamedResult:
    """The likelihood ratio of a logit on a constant, yesterday's exception and the VaR.

    A thousand fits are made affordable by rounding the VaR to the means of 16 groups of equal size. The
    p-value ranks the observed sample among them under the same rounding; the statistic is not rounded.
    """
    require_days(sample.days, 5)
    sample.require_variation()
    var = standardised(sample.var[1:])
    statistic = _logit(sample.events, np.arange(len(var)), var, sample.tail)[0]
    group, means = _rounded(var)
    rounded = _logit(sample.events, group, means, sample.tail)[0]
    null = _logit(fresh_draws(sample, sample.events), group, means, sample.tail)
    degrees = 1 + int(sample.hits[:-1].any()) + int(var.any())
    return UnnamedResult(statistic, p_value(rounded, null, sample.tie_share), chdtrc(degrees, statistic))


def null(sample: Sample, test: str) -> Null:
    """How the named test judges simulated samples, for the overall verdict.

    How these go with the other tests hardly depends on the VaR's own path, so a made-up one stands in.
    """
    is_moving = bool(standardised(sample.var).any())
    return Null(sample.days, sample.tail, _on_made_up_var, (test, sample.tail, is_moving))


def _on_made_up_var(events: Events, test: str, tail: float, is_moving: bool) -> Floats:
    days = np.arange(events.days)
    swing = 0.25 if is_moving else 0.0
    var = np.exp(swing * (np.sin(days / 13) + np.sin(days / 47)))
    if test == "logit":
        return _logit(events, *_rounded(standardised(var[1:])), tail)
    return _dynamic_quantile(events, standardised(var[_LAGS:]), tail)[0]


def _rounded(var: Floats) -> tuple[Integers, Floats]:
    """The VaR rounded into groups of equal size: each day's group, and each group's mean."""
    rank = np.searchsorted(np.sort(var), var)
    group = np.unique(rank * _VAR_GROUPS // len(var), return_inverse=True)[1]
    return group, np.bincount(group, var) / np.bincount(group)


def standardised(values: Floats) -> Floats:
    """The values at mean 0 and variance 1, or all zeros where they differ by rounding error alone."""
    spread = values.std()
    if spread <= 1e-10 * np.abs(values).max():
        return np.zeros(len(values))
    scores: Floats = (values - values.mean()) / spread
    return scores


def _dynamic_quantile(events: Events, var: Floats, tail: float) -> tuple[Floats, Floats]:
    """Each sample's statistic, and its degrees of freedom."""
    explained, rank = np.empty((2, events.samples))
    work = np.empty((_LAGS + 3, _LAGS + 2))
    _project(events.starts, events.day, var, float(np.square(var).sum()), tail, work, explained, rank)
    return explained / (tail * (1 - tail)), rank


def _logit(events: Events, group: Integers, means: Floats, tail: float) -> Floats:
    """Each sample's likelihood ratio, where a day's VaR is the mean of its group."""
    ratios = np.full(events.samples, np.nan)
    sizes = np.bincount(group).astype(np.float64)
    after = np.empty(len(means))
    _logit_ratios(events.starts, events.day, group, means, sizes, tail, after, np.empty((4, 3)), ratios)
    return ratios


@kernel
def _solve(work: Floats) -> tuple[float, int]:
    """Solve G·x = b by Cholesky, with G's lower triangle above b in `work`; x replaces b.

    A column that depends on earlier ones gets 0. Returns b'x and the rank.
    """
    size = work.shape[1]
    quadratic = 0.0
    rank = 0
    for j in range(size):
        whole = work[j, j]
        for i in range(j, size + 1):
            for k in range(j):
                work[i, j] -= work[i, k] * work[j, k]
        scale = 1 / math.sqrt(work[j, j]) if work[j, j] > 1e-10 * whole else 0.0
        rank += scale > 0
        for i in range(j + 1, size + 1):
            work[i, j] *= scale
        work[j, j] = scale
        quadratic += work[size, j] * work[size, j]
    for j in range(size - 1, -1, -1):
        for i in range(j + 1, size):
            work[size, j] -= work[i, j] * work[size, i]
        work[size, j] *= work[j, j]
    return quadratic, rank


@kernel
def _project(
    starts: Integers,
    day: Integers,
    var: Floats,
    var_squares: float,
    tail: float,
    work: Floats,
    explained: Floats,
    rank: Floats,
) -> None:
    """Fill in each sample's explained sum of squares and its rank, from its normal equations.

    The rows of `work` are the constant, the VaR and the lags, and last the right-hand side.
    """
    rows = len(var)
    target = _LAGS + 2
    for s in range(len(explained)):
        for i in range(target + 1):
            for j in range(target):
                work[i, j] = 0.0
        work[0, 0] = rows
        work[1, 1] = var_squares
        work[target, 0] = -tail * rows
        for e in range(starts[s], starts[s + 1]):
            for lag in range(_LAGS + 1):
                row = day[e] + lag - _LAGS
                if row < 0 or row >= rows:
                    continue
                line = lag + 1 if lag else target
                work[line, 0] += 1
                work[line, 1] += var[row]
                if lag:
                    work[line, line] += 1
                    work[target, line] -= tail
                earlier = e - 1
                while earlier >= starts[s] and lag + day[e] - day[earlier] <= _LAGS:
                    other = lag + day[e] - day[earlier] + 1
                    work[max(line, other), min(line, other)] += 1
                    earlier -= 1
        explained[s], rank[s] = _solve(work)


@kernel
def _logit_ratios(
    starts: Integers,
    day: Integers,
    group: Integers,
    means: Floats,
    sizes: Floats,
    tail: float,
    after: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Fill `out` with each sample's ratio. `after` counts each group's days that follow an exception."""
    rows = len(group)
    terms = np.empty((3, len(after)))
    for s in range(len(out)):
        if starts[s + 1] == starts[s] or starts[s + 1] - starts[s] > rows:
            continue
        for g in range(len(after)):
            after[g] = 0.0
        count = var_sum = pairs = 0.0
        for e in range(starts[s], starts[s + 1]):
            if day[e] < rows:
                after[group[day[e]]] += 1
            if day[e] > 0:
                count += 1
                var_sum += means[group[day[e] - 1]]
                pairs += e > starts[s] and day[e - 1] == day[e] - 1
        # Newton's method with step halving. With no pair, the days after an exception fit perfectly.
        intercept = math.log((count + 0.01) / (rows - count + 0.01))
        on_var = 0.0
        on_lag = 0.0
        intercept_step = var_step = lag_step = 0.0
        best = -math.inf
        for _ in range(200):
            for i in range(4):
                for j in range(3):
                    work[i, j] = 0.0
            work[3, 0] = count
            work[3, 1] = var_sum
            work[3, 2] = pairs
            likelihood = intercept * count + on_var * var_sum + on_lag * pairs
            for lagged in range(2 if pairs else 1):
                for g in range(len(after)):
                    score = intercept + on_var * means[g] + on_lag * lagged
                    odds = exp(max(-abs(score), -700.0))
                    larger = 1 / (1 + odds)
                    terms[0, g] = max(score, 0.0) + log(1 + odds)
                    terms[1, g] = larger * (1.0 if score > 0 else odds)
                    terms[2, g] = odds * larger * larger
                w0 = w1 = w2 = e0 = e1 = 0.0
                for g in range(len(after)):
                    trials = after[g] if lagged else sizes[g] - after[g]
                    v = means[g]
                    likelihood -= trials * terms[0, g]
                    expected = trials * terms[1, g]
                    weight = trials * terms[2, g]
                    w0 = w0 + weight
                    w1 = w1 + weight * v
                    w2 = w2 + weight * v * v
                    e0 = e0 + expected
                    e1 = e1 + expected * v
                work[0, 0] += w0
                work[1, 0] += w1
                work[1, 1] += w2
                work[3, 0] -= e0
                work[3, 1] -= e1
                if lagged:
                    work[2, 0] = w0
                    work[2, 1] = w1
                    work[2, 2] = w0
                    work[3, 2] = pairs - e0
            # The last step went too far, so take half of it back.
            if not likelihood >= best - 1e-10:
                intercept_step = intercept_step / 2
                var_step = var_step / 2
                lag_step = lag_step / 2
                intercept = intercept - intercept_step
                on_var = on_var - var_step
                on_lag = on_lag - lag_step
                continue
            best = likelihood
            if _solve(work)[0] < 1e-8:
                break
            # A long step on the lag can land where its probability is 0 or 1 and the curvature is lost.
            shrink = 3 / max(3.0, abs(work[3, 2]))
            intercept_step = shrink * work[3, 0]
            var_step = shrink * work[3, 1]
            lag_step = shrink * work[3, 2]
            intercept = intercept + intercept_step
            on_var = on_var + var_step
            on_lag = on_lag + lag_step
        out[s] = max(0.0, 2 * (best - count * math.log(tail) - (rows - count) * math.log1p(-tail)))
