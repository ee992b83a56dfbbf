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
from riskmodels.backtests.monte_carlo import TIE, Null, pool_size
from riskmodels.backtests.result import Judgement
from riskmodels.backtests.sample import Sample
from riskmodels.numerics.arrays import Floats

_LEVEL = 0.05


def verdict(p_values: Mapping[str, float], nulls: tuple[Null, ...], sample: Sample) -> Judgement:
    """A p-value is NaN where the sample left the test nothing to measure."""
    given = {name: p for name, p in p_values.items() if not math.isnan(p)}
    if not given:
        return Judgement(note="no test gave an exact or simulated p-value")
    smallest = p_value = min(given.values())
    if len(nulls) > 1:
        null = _evidence_under(nulls, sample.horizon, sample.draws, sample.seed, sample.random_ties)
        as_bad = int((null >= math.fsum(1 / p for p in given.values()) * (1 - 1e-9)).sum())
        p_value = (as_bad + 1) / (len(null) + 1)
        # Beyond the simulation's reach, Bonferroni's bound is the sharper.
        p_value = p_value if as_bad else min(p_value, smallest * len(nulls))
        # On a few days most samples are alike, and simulation noise alone could rank this one above them.
        p_value = max(p_value, smallest)
    return Judgement(smallest, p_value, note=_in_words(p_value <= _LEVEL, given, len(nulls)))


def _in_words(is_rejected: bool, given: Mapping[str, float], count: int) -> str:
    failed = ", ".join(name for name, p in given.items() if p <= _LEVEL)
    allowance = f"at {_LEVEL:.0%}, allowing for {count} test{'s' * (count > 1)}"
    if is_rejected:
        return f"rejected by {failed} {allowance}"
    return f"not rejected {allowance}" + (f"; taken singly, these reject: {failed}" if failed else "")


@lru_cache(maxsize=128)
def _evidence_under(
    nulls: tuple[Null, ...], horizon: int, draws: int, seed: int, random_ties: bool
) -> Floats:
    days = max(null.days for null in nulls)
    tail = max(null.tail for null in nulls)
    joint = (days, tail, horizon, pool_size(days, tail, horizon, draws), seed)
    return np.asarray(np.nansum([1 / _p_values(null, joint, random_ties) for null in nulls], axis=0))


@lru_cache(maxsize=512)
def _p_values(null: Null, joint: tuple[int, float, int, int, int], random_ties: bool) -> Floats:
    """One test's, on each of the samples that `simulate(*joint)` gives to all of them."""
    events = simulate(*joint).within(null.days, null.tail)
    tie_share = 1 - random_ties * np.random.default_rng(joint[-1]).random(events.samples)
    statistics = null.statistic(events, *null.options)
    if null.is_two_sided:
        return np.asarray(
            np.minimum(2 * np.minimum(_ranks(statistics, tie_share), _ranks(-statistics, tie_share)), 1)
        )
    return _ranks(statistics, tie_share)


def _ranks(statistics: Floats, tie_share: Floats) -> Floats:
    """Each sample's p-value among the others, as `monte_carlo.p_value` would give it."""
    ordered = np.sort(statistics[~np.isnan(statistics)])
    slack = TIE * np.maximum(1.0, np.abs(statistics))
    below = ordered.searchsorted(statistics - slack)
    up_to = ordered.searchsorted(statistics + slack, "right")
    ranks = len(ordered) - up_to + np.ceil(tie_share * (up_to - below))
    return np.where(np.isnan(statistics), np.nan, ranks / max(len(ordered), 1))
