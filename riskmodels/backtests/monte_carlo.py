"""P-values by simulation (Dufour, 2006).

A statistic is a function of `Events` that gives a value per sample: larger is worse, and NaN is "cannot be
computed". Such samples leave the null too, so a p-value is conditional on the test being possible.

With one seed, every call would share the luck of the same 999 samples, and a 5% test could reject 6.5% of
the time for ever. So five times as many are simulated. Nulls that can be cached use them all; the others
use a stretch chosen by the dates of the exceptions.
"""

import zlib
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from riskmodels.backtests.events import Events, simulate
from riskmodels.backtests.result import Untestable
from riskmodels.backtests.sample import Sample
from riskmodels.numerics.arrays import Floats

Statistic = Callable[..., Floats]

_MOST_EVENTS = 1_000_000
_MOST_OVERLAPPING_DAYS = 10_000_000
_FEWEST_USABLE_SAMPLES = 19  # with fewer, no p-value can reach 5%
TIE = 1e-7  # statistics this close, for their size, count as equal


class Null(NamedTuple):
    """How a test judges any sample of these days and this tail: by `statistic(events, *options)`."""

    days: int
    tail: float
    statistic: Statistic
    options: tuple[Hashable, ...] = ()
    is_two_sided: bool = False


class Pool(NamedTuple):
    """Which samples from a correct model are meant: the arguments of `simulate`."""

    days: int
    tail: float
    horizon: int
    samples: int
    seed: int


def p_value(observed: float, null: Floats, tie_share: float) -> float:
    """The observed statistic's rank from the top, as a share of the samples that have one."""
    usable = len(null) - np.count_nonzero(np.isnan(null))
    if usable < _FEWEST_USABLE_SAMPLES:
        raise Untestable("a correct model would too rarely have enough exceptions in so few days")
    slack = TIE * max(1.0, abs(observed))
    above = np.count_nonzero(null > observed + slack)
    tied = np.count_nonzero(null >= observed - slack) - above
    return float((above + np.ceil(tie_share * (tied + 1))) / (usable + 1))


def two_sided_p_value(observed: float, null: Floats, tie_share: float) -> float:
    """Twice the smaller tail, for a signed statistic whose null is not symmetric."""
    return min(2 * min(p_value(side * observed, side * null, tie_share) for side in (1, -1)), 1.0)


def cached_null(sample: Sample, days: int, tail: float, statistic: Statistic, *options: Hashable) -> Floats:
    """`statistic(events, *options)` under a correct model, where it depends on nothing else."""
    samples = pool_size(days, tail, sample.horizon, sample.draws)
    return _null(statistic, options, Pool(days, tail, sample.horizon, samples, sample.seed))


def judge(
    sample: Sample,
    events: Events,
    tail: float,
    statistic: Statistic,
    *options: Hashable,
    untestable: str = "",
) -> tuple[float, float]:
    """The statistic of `events` and its p-value; `untestable` is the note for when it has none."""
    observed = float(statistic(events, *options)[0])
    if np.isnan(observed):
        raise Untestable(untestable)
    null = cached_null(sample, events.days, tail, statistic, *options)
    return observed, p_value(observed, null, sample.tie_share)


def fresh_draws(sample: Sample, events: Events) -> Events:
    """`sample.draws` samples like `events` under a correct model, for a null that depends on the VaR."""
    samples = pool_size(events.days, sample.tail, 1, sample.draws)
    first = zlib.crc32(events.day.tobytes()) % (samples - sample.draws + 1)
    return simulate(events.days, sample.tail, 1, samples, sample.seed).part(first, sample.draws)


def pool_size(days: int, tail: float, horizon: int, draws: int) -> int:
    """How many samples to simulate: five times the draws, as far as that is affordable."""
    affordable = _MOST_EVENTS / (days * tail) if horizon == 1 else _MOST_OVERLAPPING_DAYS / days
    return max(draws, min(5 * draws + 4, int(affordable)))


@lru_cache(maxsize=256)
def _null(statistic: Statistic, options: tuple[Hashable, ...], pool: Pool) -> Floats:
    return statistic(simulate(*pool), *options)
