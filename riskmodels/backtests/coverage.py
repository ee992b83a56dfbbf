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
# The columns and the rows of what `_judge_class` gives.
_KUPIEC, _INDEPENDENCE, _CONDITIONAL = range(3)
_STATISTIC, _ABOVE, _TIED, _ASYMPTOTIC = range(4)
# Why there is no p-value, if there is none.
_TESTABLE, _NO_EXCEPTION, _ALL_EXCEPTIONS = range(3)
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
    return coverage_tests(flags.astype(np.bool_), tail_probability(confidence), window, start, tie_share=1.0)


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

    trouble = np.full(p_value.shape, _TESTABLE)
    trouble[_INDEPENDENCE, count == 0] = _NO_EXCEPTION
    trouble[_INDEPENDENCE, count == days] = _ALL_EXCEPTIONS
    is_untestable = trouble != _TESTABLE
    p_value[is_untestable] = np.nan
    p_asymptotic[is_untestable] = np.nan
    return {
        name: Coverage(statistic[row], p_value[row], p_asymptotic[row], _NOTES[trouble[row]])
        for row, name in enumerate(_DEGREES)
    }


def ratios_of(events: Events, tail: float, test: str) -> Floats:
    """One test's likelihood ratio in each sample."""
    _, x_log_x = _tables(events.days)
    kupiec, independence = _ratios(events.starts, events.day, events.days, tail, x_log_x)
    if test == "independence":
        varies = (events.counts > 0) & (events.counts < events.days)
        return np.where(varies, independence, np.nan)
    return kupiec if test == "kupiec" else kupiec + independence


@lru_cache(maxsize=2**15)
def _judge_class(tail: float, days: int, count: int, runs: int, first: int, last: int) -> Floats:
    """The three tests, on the sequences with these days, exceptions, runs and ends.

    A column a test: the statistic, the chance of a larger one, that of a tie, and the asymptotic p.
    """
    out = np.zeros((4, 3))
    log_factorial, x_log_x = _tables(days)
    _sum_classes(days, count, runs, first, last, tail, log_factorial, x_log_x, out)
    out[_ASYMPTOTIC] = chdtrc(list(_DEGREES.values()), out[_STATISTIC])
    return out


@lru_cache(maxsize=512)
def _tables(days: int) -> tuple[Floats, Floats]:
    """The log of x!, and x·log x, for each count x up to `days`."""
    counts = np.arange(days + 1.0)
    return gammaln(counts + 1), xlogy(counts, counts)


@inline_kernel
def _kupiec(n: int, k: int, tail: float, x_log_x: Floats) -> float:
    """Kupiec's ratio for k exceptions in n days."""
    fitted = x_log_x[k] + x_log_x[n - k] - x_log_x[n]
    return float(max(0.0, 2 * (fitted - k * math.log(tail) - (n - k) * math.log1p(-tail))))


@inline_kernel
def _independence(n: int, k: int, runs: int, first: int, last: int, x_log_x: Floats) -> float:
    """Christoffersen's ratio. n01 counts the quiet days that an exception follows, and so on."""
    n11 = k - runs
    n01 = runs - first
    n10 = runs - last
    n00 = n - 1 - n11 - n01 - n10
    markov = (x_log_x[n00] + x_log_x[n01] - x_log_x[n00 + n01]) + (
        x_log_x[n10] + x_log_x[n11] - x_log_x[n10 + n11]
    )
    return float(max(0.0, 2 * (markov - (x_log_x[n00 + n10] + x_log_x[n01 + n11] - x_log_x[n - 1]))))


@kernel
def _ratios(starts: Integers, day: Integers, n: int, tail: float, x_log_x: Floats) -> tuple[Floats, Floats]:
    """Both ratios, for each sample of some `Events`."""
    kupiec = np.empty(len(starts) - 1)
    independence = np.empty(len(starts) - 1)
    for s in range(len(kupiec)):
        runs = first = last = 0
        for e in range(starts[s], starts[s + 1]):
            runs += e == starts[s] or day[e] > day[e - 1] + 1
            first = first + (day[e] == 0)
            last = last + (day[e] == n - 1)
        k = starts[s + 1] - starts[s]
        kupiec[s] = _kupiec(n, k, tail, x_log_x)
        independence[s] = _independence(n, k, runs, first, last, x_log_x)
    return kupiec, independence


@inline_kernel
def _log_splits(days: int, runs: int, log_factorial: Floats) -> float:
    """The log of the number of ways to cut `days` into `runs` runs."""
    if days == 0 and runs == 0:
        return 0.0
    if runs < 1 or runs > days:
        return -math.inf
    return float(log_factorial[days - 1] - log_factorial[runs - 1] - log_factorial[days - runs])


@inline_kernel
def _tally(out: Floats, test: int, rival: float, log_chance: float) -> None:
    """Add the chance of a class whose statistic is `rival`, if that reaches the observed one."""
    if rival >= out[_STATISTIC, test] - _TIE:
        out[_ABOVE if rival > out[_STATISTIC, test] + _TIE else _TIED, test] += math.exp(log_chance)


@kernel
def _sum_classes(
    n: int,
    k: int,
    r: int,
    starts: int,
    ends: int,
    tail: float,
    log_factorial: Floats,
    x_log_x: Floats,
    out: Floats,
) -> None:
    """Fill in the observed statistics, and add up the chances of all classes that reach them."""
    log_hit = math.log(tail)
    log_miss = math.log1p(-tail)
    out[_STATISTIC, _KUPIEC] = _kupiec(n, k, tail, x_log_x)
    out[_STATISTIC, _INDEPENDENCE] = _independence(n, k, r, starts, ends, x_log_x)
    out[_STATISTIC, _CONDITIONAL] = out[_STATISTIC, _KUPIEC] + out[_STATISTIC, _INDEPENDENCE]
    for j in range(n + 1):
        log_ways = log_factorial[n] - log_factorial[j] - log_factorial[n - j]
        log_each = j * log_hit + (n - j) * log_miss
        if not (log_ways + log_each > _LOG_NEGLIGIBLE or j == k):
            continue
        kupiec = _kupiec(n, j, tail, x_log_x)
        _tally(out, _KUPIEC, kupiec, log_ways + log_each)
        # One loop over the number of runs, and whether the first and the last day are exceptions.
        for packed in range(4 * (j + 1)):
            runs = packed >> 2
            first = (packed >> 1) & 1
            last = packed & 1
            log_count = _log_splits(j, runs, log_factorial) + _log_splits(
                n - j, runs + 1 - first - last, log_factorial
            )
            if log_count == -math.inf or first > runs or last > runs:
                continue
            independence = _independence(n, j, runs, first, last, x_log_x)
            if j == k:
                _tally(out, _INDEPENDENCE, independence, log_count - log_ways)
            if log_count + log_each > _LOG_NEGLIGIBLE:
                _tally(out, _CONDITIONAL, kupiec + independence, log_count + log_each)
