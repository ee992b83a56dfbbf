"""Tests with exact p-values: how many exceptions there are, and when the first came."""

import numpy as np
from scipy.special import bdtrc, chdtrc, ndtr, xlogy

from riskmodels.backtests.coverage import SMALLEST_P, ratios_of
from riskmodels.backtests.events import Events
from riskmodels.backtests.monte_carlo import Null
from riskmodels.backtests.result import UnnamedResult, Untestable
from riskmodels.backtests.sample import Sample
from riskmodels.numerics.arrays import Floats


def coverage(sample: Sample, name: str) -> UnnamedResult:
    """One of the three tests that `rolling_coverage` gives, on the whole sample."""
    test = sample.coverage[name]
    return UnnamedResult(test.statistic[0], test.p_value[0], test.p_asymptotic[0], test.note[0])


def binomial(sample: Sample) -> UnnamedResult:
    """The standardised count, against too many exceptions only: the p-value is P(N >= observed)."""
    days = sample.days
    count = sample.exceptions
    tail = sample.tail
    statistic = (count - days * tail) / np.sqrt(days * tail * (1 - tail))
    chance_of_more = bdtrc(count, days, tail)
    chance_of_as_many = bdtrc(count - 1, days, tail) if count else 1.0
    p_value = float(chance_of_more + sample.tie_share * (chance_of_as_many - chance_of_more))
    return UnnamedResult(statistic, max(p_value, SMALLEST_P), ndtr(-statistic))


def first_failure(sample: Sample) -> UnnamedResult:
    """Kupiec's likelihood ratio for the geometric wait until the first exception, given that one came."""
    if sample.exceptions == 0:
        raise Untestable("no exceptions")
    log_mass, ratio = _waits(sample.days, sample.tail)
    mass = np.exp(log_mass)
    first = int(np.argmax(sample.hits))
    p_value = (mass[ratio > ratio[first]].sum() + sample.tie_share * mass[first]) / mass.sum()
    return UnnamedResult(ratio[first], min(max(p_value, SMALLEST_P), 1.0), chdtrc(1, ratio[first]))


def null(sample: Sample, test: str) -> Null:
    """How the named test judges simulated samples, for the overall verdict."""
    if test == "first_failure":
        return Null(sample.days, sample.tail, _first_wait, (sample.tail,))
    if test == "binomial":
        return Null(sample.days, sample.tail, exception_counts)
    return Null(sample.days, sample.tail, ratios_of, (sample.tail, test))


def exception_counts(events: Events) -> Floats:
    return events.counts.astype(np.float64)


def _waits(days: int, tail: float) -> tuple[Floats, Floats]:
    """For a wait of each length: the log of its chance, and its likelihood ratio."""
    wait = np.arange(1.0, days + 1)
    log_mass = np.log(tail) + (wait - 1) * np.log1p(-tail)
    return log_mass, np.maximum(2 * (xlogy(wait - 1, wait - 1) - xlogy(wait, wait) - log_mass), 0.0)


def _first_wait(events: Events, tail: float) -> Floats:
    """Each sample's likelihood ratio for the wait until its first exception."""
    # The last samples may have no exception, and then start beyond the end.
    first = np.append(events.day, 0)[events.starts[:-1]]
    _, ratios = _waits(events.days, tail)
    return np.where(events.counts > 0, ratios[first], np.nan)
