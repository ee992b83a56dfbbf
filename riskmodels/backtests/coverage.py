"""Kupiec's and Christoffersen's likelihood ratios, with exact p-values.

All three depend on a sequence only through its number of exceptions k, its number of runs of exceptions r,
and whether its first and last days are exceptions. Such sequences can be counted: C(k − 1, r − 1) ways to
split the exceptions into runs, times the same for the quiet days. A p-value is a sum over those classes.

`independence` is judged among the sequences with the observed k. Its null leaves the rate open, so a model
with too many exceptions, evenly spread, does not fail it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc, gammaln, xlogy

from riskmodels.backtests.events import Events
from riskmodels.backtests.levels import tail_probability, whole_number
from riskmodels.errors import InputError
from riskmodels.numerics.arrays import Booleans, Floats, Integers, inline_kernel, kernel

SMALLEST_P = 1e-30
_LOG_NEGLIGIBLE = math.log(1e-40)
_TIE = 1e-9
_DEGREES = {"kupiec": 1, "independence": 1, "conditional_coverage": 2}
_NOTES = np.array(
    ["", "no exceptions, so none can cluster", "every day is an exception, so none can cluster"], dtype=object
)


@dataclass(frozen=True, slots=True)
class Coverage:
    """One test on each day's window. A p-value is NaN where `note` says why there is none.

    statistic, p_value, p_asymptotic: as in `Result`, with a value a day.

    >>> from riskmodels.backtests import rolling_coverage
    >>> rolling_coverage(returns < -0.025, 0.99)["kupiec"].p_value.shape
    (1250,)
    """

    statistic: Floats
    p_value: Floats
    p_asymptotic: Floats
    note: NDArray[np.object_]


def rolling_coverage(
    hits: ArrayLike, confidence: float, window: int = 250, *, start: int = 0
) -> dict[str, Coverage]:
    """`kupiec`, `independence` and `conditional_coverage` on the `window` days up to each position.

    Early windows are shorter. Only positions from `start` on are returned.

    hits: whether each day was an exception, oldest first.
    confidence: that of the VaR, like 0.99.

    >>> from riskmodels.backtests import rolling_coverage
    >>> rolling_coverage([False] * 250, 0.99, start=249)["kupiec"].p_value.round(3)
    array([0.095])
    """
    flags = np.asarray(hits)
    if flags.ndim != 1 or (flags.dtype != np.bool_ and not np.isin(flags, (0, 1)).all()):
        raise InputError("hits must be a one-dimensional array of true and false, with nothing missing.")
    window = whole_number(window, "window", 1)
    start = min(whole_number(start, "start", 0), len(flags))
    return coverage_tests(flags.astype(np.bool_), tail_probability(confidence), window, start, 1.0)


def coverage_tests(
    hits: Booleans, tail: float, window: int, start: int, tie_share: float
) -> dict[str, Coverage]:
    """As `rolling_coverage`, on checked input; `tie_share` of the ties' probability enters the p-value."""
    day = np.arange(start, len(hits))
    oldest = np.maximum(day + 1 - window, 0)
    so_far = np.cumsum(hits)
    pairs = np.cumsum(np.append(False, hits[1:] & hits[:-1]))
    days = day + 1 - oldest
    count = so_far[day] - so_far[oldest] + hits[oldest]
    runs = count - (pairs[day] - pairs[oldest])
    classes = np.column_stack([days, count, runs, hits[oldest], hits[day]]).tolist()
    judged = np.array([_judge_class(tail, *each) for each in classes]).reshape(-1, 4, 3)
    statistic, above, equal, p_asymptotic = judged.transpose(1, 2, 0)
    p_value = np.clip(above + tie_share * equal, SMALLEST_P, 1.0)
    trouble = np.zeros(p_value.shape, np.int64)
    trouble[1] = (count == 0) + 2 * (count == days)
    p_value[trouble > 0] = p_asymptotic[trouble > 0] = np.nan
    return {
        name: Coverage(statistic[row], p_value[row], p_asymptotic[row], _NOTES[trouble[row]])
        for row, name in enumerate(_DEGREES)
    }


def ratios_of(events: Events, tail: float, test: str) -> Floats:
    """One test's likelihood ratio in each sample."""
    kupiec, independence = _ratios(events.starts, events.day, events.days, tail, _tables(events.days)[1])
    if test == "independence":
        return np.where(events.counts % events.days == 0, np.nan, independence)
    return kupiec if test == "kupiec" else kupiec + independence


@lru_cache(maxsize=2**15)
def _judge_class(tail: float, days: int, count: int, runs: int, first: int, last: int) -> Floats:
    """A column a test: the statistic, the chance of a larger one, that of a tie, and the asymptotic p."""
    out = np.zeros((4, 3))
    _sum_classes(days, count, runs, first, last, tail, *_tables(days), out)
    out[3] = chdtrc(list(_DEGREES.values()), out[0])
    return out


@lru_cache(maxsize=512)
def _tables(days: int) -> tuple[Floats, Floats]:
    counts = np.arange(days + 1.0)
    return gammaln(counts + 1), xlogy(counts, counts)


@inline_kernel
def _kupiec(n: int, k: int, tail: float, xlx: Floats) -> float:
    fitted = xlx[k] + xlx[n - k] - xlx[n]
    return float(max(0.0, 2 * (fitted - k * math.log(tail) - (n - k) * math.log1p(-tail))))


@inline_kernel
def _independence(n: int, k: int, runs: int, first: int, last: int, xlx: Floats) -> float:
    n11 = k - runs
    n01 = runs - first
    n10 = runs - last
    n00 = n - 1 - n11 - n01 - n10
    markov = (xlx[n00] + xlx[n01] - xlx[n00 + n01]) + (xlx[n10] + xlx[n11] - xlx[n10 + n11])
    return float(max(0.0, 2 * (markov - (xlx[n00 + n10] + xlx[n01 + n11] - xlx[n - 1]))))


@kernel
def _ratios(starts: Integers, day: Integers, n: int, tail: float, xlx: Floats) -> tuple[Floats, Floats]:
    kupiec = np.empty(len(starts) - 1)
    independence = np.empty(len(starts) - 1)
    for s in range(len(kupiec)):
        runs = first = last = 0
        for e in range(starts[s], starts[s + 1]):
            runs += e == starts[s] or day[e] > day[e - 1] + 1
            first = first + (day[e] == 0)
            last = last + (day[e] == n - 1)
        k = starts[s + 1] - starts[s]
        kupiec[s] = _kupiec(n, k, tail, xlx)
        independence[s] = _independence(n, k, runs, first, last, xlx)
    return kupiec, independence


@inline_kernel
def _log_splits(days: int, runs: int, lf: Floats) -> float:
    """The log of the number of ways to cut `days` into `runs` runs."""
    if days == 0 and runs == 0:
        return 0.0
    if runs < 1 or runs > days:
        return -math.inf
    return float(lf[days - 1] - lf[runs - 1] - lf[days - runs])


@inline_kernel
def _tally(out: Floats, test: int, rival: float, log_chance: float) -> None:
    if rival >= out[0, test] - _TIE:
        out[1 if rival > out[0, test] + _TIE else 2, test] += math.exp(log_chance)


@kernel
def _sum_classes(
    n: int, k: int, r: int, starts: int, ends: int, tail: float, lf: Floats, xlx: Floats, out: Floats
) -> None:
    log_hit = math.log(tail)
    log_miss = math.log1p(-tail)
    out[0, 0] = _kupiec(n, k, tail, xlx)
    out[0, 1] = _independence(n, k, r, starts, ends, xlx)
    out[0, 2] = out[0, 0] + out[0, 1]
    for j in range(n + 1):
        log_ways = lf[n] - lf[j] - lf[n - j]
        log_each = j * log_hit + (n - j) * log_miss
        if not (log_ways + log_each > _LOG_NEGLIGIBLE or j == k):
            continue
        uc = _kupiec(n, j, tail, xlx)
        _tally(out, 0, uc, log_ways + log_each)
        for shape in range(4 * (j + 1)):
            runs = shape >> 2
            first = (shape >> 1) & 1
            last = shape & 1
            log_count = _log_splits(j, runs, lf) + _log_splits(n - j, runs + 1 - first - last, lf)
            if log_count == -math.inf or first > runs or last > runs:
                continue
            ind = _independence(n, j, runs, first, last, xlx)
            if j == k:
                _tally(out, 1, ind, log_count - log_ways)
            if log_count + log_each > _LOG_NEGLIGIBLE:
                _tally(out, 2, uc + ind, log_count + log_each)
