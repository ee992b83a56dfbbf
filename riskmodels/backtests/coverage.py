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

from riskmodels.arrays import Booleans, Floats, kernel
from riskmodels.backtests.levels import tail_probability, whole_number
from riskmodels.errors import InputError

SMALLEST_P = 1e-30
_LOG_NEGLIGIBLE = math.log(1e-40)
_TIE = 1e-9
_DEGREES = {"kupiec": 1, "independence": 1, "conditional_coverage": 2}
_NOTES = np.array(
    ["", "no exceptions, so none can cluster", "every day is an exception, so none can cluster"], dtype=object
)


@dataclass(frozen=True, slots=True)
class Coverage:
    """One test on each day's window. A p-value is NaN where `note` says why there is none."""

    statistic: Floats
    p_value: Floats
    p_asymptotic: Floats
    note: NDArray[np.object_]


def rolling_coverage(
    hits: ArrayLike, confidence: float, window: int = 250, *, start: int = 0
) -> dict[str, Coverage]:
    """`kupiec`, `independence` and `conditional_coverage` on the `window` days up to each position.

    Early windows are shorter. Only positions from `start` on are returned.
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
    statistic, above, equal = np.zeros((3, 3, len(hits) - start))
    trouble = np.zeros((3, len(hits) - start), dtype=np.int64)
    longest = min(window, len(hits))
    log_factorial, x_log_x = _tables(longest)
    capacity = _most_classes(longest, tail)
    classes = np.empty((2, capacity))
    _roll(hits, tail, window, start, log_factorial, x_log_x, classes, statistic, above, equal, trouble[1])
    p_value = np.clip(above + tie_share * equal, SMALLEST_P, 1.0)
    p_asymptotic = chdtrc(np.array(list(_DEGREES.values()))[:, None], statistic)
    p_value[trouble > 0] = p_asymptotic[trouble > 0] = np.nan
    return {
        name: Coverage(statistic[row], p_value[row], p_asymptotic[row], _NOTES[trouble[row]])
        for row, name in enumerate(_DEGREES)
    }


@lru_cache(maxsize=512)
def _tables(days: int) -> tuple[Floats, Floats]:
    counts = np.arange(days + 1.0)
    return gammaln(counts + 1), xlogy(counts, counts)


@lru_cache(maxsize=1024)
def _most_classes(days: int, tail: float) -> int:
    """A bound on the classes that are not negligible, in `days` days or fewer."""
    log_factorial, k = _tables(days)[0], np.arange(days + 1)
    log_mass = log_factorial[days] - log_factorial - log_factorial[::-1]
    log_mass += k * math.log(tail) + (days - k) * math.log1p(-tail)
    likely = np.flatnonzero(log_mass > _LOG_NEGLIGIBLE - 1)
    # Fewer days have neither more exceptions nor a much wider range of them.
    return int(4 * (likely[-1] + 1) * min(likely[-1] + 1, 2 * len(likely)))


@kernel
def _kupiec(n: int, k: int, tail: float, xlx: Floats) -> float:
    fitted = xlx[k] + xlx[n - k] - xlx[n]
    return float(max(0.0, 2 * (fitted - k * math.log(tail) - (n - k) * math.log1p(-tail))))


@kernel
def _independence(n: int, k: int, runs: int, first: int, last: int, xlx: Floats) -> float:
    n11, n01, n10 = k - runs, runs - first, runs - last
    n00 = n - 1 - n11 - n01 - n10
    markov = (xlx[n00] + xlx[n01] - xlx[n00 + n01]) + (xlx[n10] + xlx[n11] - xlx[n10 + n11])
    return float(max(0.0, 2 * (markov - (xlx[n00 + n10] + xlx[n01 + n11] - xlx[n - 1]))))


@kernel
def _log_splits(days: int, runs: int, lf: Floats) -> float:
    """The log of the number of ways to cut `days` into `runs` runs."""
    if days == 0 and runs == 0:
        return 0.0
    if runs < 1 or runs > days:
        return -math.inf
    return float(lf[days - 1] - lf[runs - 1] - lf[days - runs])


@kernel
def _roll(
    hits: Booleans,
    tail: float,
    window: int,
    start: int,
    lf: Floats,
    xlx: Floats,
    classes: Floats,
    statistic: Floats,
    above: Floats,
    equal: Floats,
    trouble: NDArray[np.int64],
) -> None:
    log_hit, log_miss = math.log(tail), math.log1p(-tail)
    listed_for, listed, previous = 0, 0, (0, 0, 0, 0, 0)
    k = pairs = 0
    oldest = max(0, start - window + 1)
    for day in range(oldest, len(hits)):
        k += hits[day]
        pairs += day > oldest and hits[day] and hits[day - 1]
        if day - oldest == window:
            k -= hits[oldest]
            pairs -= hits[oldest] and hits[oldest + 1]
            oldest += 1
        if day < start:
            continue
        at, n = day - start, day - oldest + 1
        state = (n, k, k - pairs, 1 if hits[oldest] else 0, 1 if hits[day] else 0)
        trouble[at] = 1 if k == 0 else 2 if k == n else 0
        if state == previous:
            for test in range(3):
                statistic[test, at] = statistic[test, at - 1]
                above[test, at], equal[test, at] = above[test, at - 1], equal[test, at - 1]
            continue
        previous = state
        uc, ind = _kupiec(n, k, tail, xlx), _independence(n, k, state[2], state[3], state[4], xlx)
        statistic[0, at], statistic[1, at], statistic[2, at] = uc, ind, uc + ind

        relist = n != listed_for
        if relist:
            listed_for, listed = n, 0
        for j in range(n + 1):
            log_ways, log_each = lf[n] - lf[j] - lf[n - j], j * log_hit + (n - j) * log_miss
            likely = log_ways + log_each > _LOG_NEGLIGIBLE
            if not (likely or j == k):
                continue
            other = _kupiec(n, j, tail, xlx)
            if other >= uc - _TIE:
                (above if other > uc + _TIE else equal)[0, at] += math.exp(log_ways + log_each)
            if not (relist or j == k):
                continue
            for shape in range(4 * (j + 1)):
                runs, first, last = shape >> 2, (shape >> 1) & 1, shape & 1
                log_count = _log_splits(j, runs, lf) + _log_splits(n - j, runs + 1 - first - last, lf)
                if log_count == -math.inf or first > runs or last > runs:
                    continue
                if relist and log_count + log_each > _LOG_NEGLIGIBLE:
                    classes[0, listed] = other + _independence(n, j, runs, first, last, xlx)
                    classes[1, listed] = math.exp(log_count + log_each)
                    listed += 1
                if j == k:
                    rival = _independence(n, j, runs, first, last, xlx)
                    if rival >= ind - _TIE:
                        (above if rival > ind + _TIE else equal)[1, at] += math.exp(log_count - log_ways)
        greater = tied = 0.0
        for index in range(listed):
            gap = classes[0, index] - (uc + ind)
            greater += classes[1, index] if gap > _TIE else 0.0
            tied += classes[1, index] if abs(gap) <= _TIE else 0.0
        above[2, at], equal[2, at] = greater, tied
