"""One p-value for a battery, which allows for its tests' dependence.

The evidence against a model is the sum of 1/p over the tests, which grows with one very small p-value and
with many fairly small ones. It is ranked among samples from a correct model, on each of which all the tests
are run, as in Westfall and Young (1993).
"""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from riskmodels.backtests.events import simulate
from riskmodels.backtests.monte_carlo import TIE, Null, Pool, pool_size
from riskmodels.backtests.result import UnnamedResult
from riskmodels.backtests.sample import Sample
from riskmodels.numerics.arrays import Floats

_SIGNIFICANCE = 0.05


def verdict(p_values: Mapping[str, float], nulls: tuple[Null, ...], sample: Sample) -> UnnamedResult:
    """The overall result. A test's p-value is NaN where the sample left it nothing to measure."""
    given = {name: p for name, p in p_values.items() if not math.isnan(p)}
    if not given:
        return UnnamedResult(note="no test gave an exact or simulated p-value")
    smallest = p_value = min(given.values())
    if len(nulls) > 1:
        null = _evidence_under(nulls, sample.horizon, sample.draws, sample.seed, sample.random_ties)
        evidence = math.fsum(1 / p for p in given.values())
        as_bad = int((null >= evidence * (1 - 1e-9)).sum())
        p_value = (as_bad + 1) / (len(null) + 1)
        # Beyond the simulation's reach, Bonferroni's bound is the sharper.
        if not as_bad:
            p_value = min(p_value, smallest * len(nulls))
        # On a few days most samples are alike, and simulation noise alone could rank this one above them.
        p_value = max(p_value, smallest)
    return UnnamedResult(smallest, p_value, note=_in_words(p_value <= _SIGNIFICANCE, given, len(nulls)))


def _in_words(is_rejected: bool, given: Mapping[str, float], count: int) -> str:
    failed = ", ".join(name for name, p in given.items() if p <= _SIGNIFICANCE)
    allowance = f"at {_SIGNIFICANCE:.0%}, allowing for {count} {'tests' if count > 1 else 'test'}"
    if is_rejected:
        return f"rejected by {failed} {allowance}"
    return f"not rejected {allowance}" + (f"; taken singly, these reject: {failed}" if failed else "")


@lru_cache(maxsize=128)
def _evidence_under(
    nulls: tuple[Null, ...], horizon: int, draws: int, seed: int, random_ties: bool
) -> Floats:
    """The evidence against each of many samples from a correct model."""
    days = max(null.days for null in nulls)
    tail = max(null.tail for null in nulls)
    pool = Pool(days, tail, horizon, pool_size(days, tail, horizon, draws), seed)
    return np.asarray(np.nansum([1 / _p_values(null, pool, random_ties) for null in nulls], axis=0))


@lru_cache(maxsize=512)
def _p_values(null: Null, pool: Pool, random_ties: bool) -> Floats:
    """One test's p-value on each sample of the pool, which all the tests share."""
    events = simulate(*pool).within(null.days, null.tail)
    tie_share = np.ones(events.samples)
    if random_ties:
        tie_share -= np.random.default_rng(pool.seed).random(events.samples)
    statistics = null.statistic(events, *null.options)
    upper = _ranks(statistics, tie_share)
    if not null.is_two_sided:
        return upper
    lower = _ranks(-statistics, tie_share)
    return np.asarray(np.minimum(2 * np.minimum(upper, lower), 1))


def _ranks(statistics: Floats, tie_share: Floats) -> Floats:
    """Each sample's p-value among the others, as `monte_carlo.p_value` would give it."""
    ordered = np.sort(statistics[~np.isnan(statistics)])
    slack = TIE * np.maximum(1.0, np.abs(statistics))
    below = ordered.searchsorted(statistics - slack)
    up_to = ordered.searchsorted(statistics + slack, "right")
    ranks = len(ordered) - up_to + np.ceil(tie_share * (up_to - below))
    return np.where(np.isnan(statistics), np.nan, ranks / max(len(ordered), 1))
