"""Tests for P&L over several days that is observed daily, and so overlaps.

A correct model's exceptions then come in runs. The null is that of independent normal days.
"""

import numpy as np
from scipy.special import ndtr

from riskmodels.backtests.counts import exception_counts
from riskmodels.backtests.events import Events
from riskmodels.backtests.monte_carlo import Null, cached_null, two_sided_p_value
from riskmodels.backtests.overlap_counts import count_distribution
from riskmodels.backtests.result import MissingInput, UnnamedResult
from riskmodels.backtests.sample import Sample, require_days
from riskmodels.errors import OptionError
from riskmodels.numerics.arrays import Floats

# The count's distribution is itself simulated, and is not to be trusted further out.
_SMALLEST_P = 1e-6


def overlap_count(sample: Sample) -> UnnamedResult:
    """The number of exceptions, against too many: the p-value is P(N >= observed), as behind the zones."""
    try:
        mass = count_distribution(sample.days, sample.tail, sample.horizon)[sample.exceptions :]
    except OptionError as error:
        raise MissingInput("needs a confidence of 0.9 or more") from error
    p_value = mass[1:].sum() + sample.tie_share * mass[0]
    return UnnamedResult(sample.exceptions, min(max(p_value, _SMALLEST_P), 1.0))


def newey_west(sample: Sample) -> UnnamedResult:
    """Mancini and Trojani's t statistic of the exception rate, with horizon − 1 Newey-West lags.

    Its null is far from symmetric, so the p-value is twice the smaller tail.
    """
    require_days(sample.days, 2 * sample.horizon)
    sample.require_variation()
    options = sample.tail, sample.horizon
    statistic = float(_t_statistic(sample.events, *options)[0])
    null = cached_null(sample, sample.days, sample.tail, _t_statistic, *options)
    return UnnamedResult(
        statistic, two_sided_p_value(statistic, null, sample.tie_share), 2 * ndtr(-abs(statistic))
    )


def null(sample: Sample, test: str) -> Null:
    """How the named test judges simulated samples, for the overall verdict."""
    if test == "overlap_count":
        return Null(sample.days, sample.tail, exception_counts)
    return Null(sample.days, sample.tail, _t_statistic, (sample.tail, sample.horizon), is_two_sided=True)


def _t_statistic(events: Events, tail: float, horizon: int) -> Floats:
    weights = 2 * (1 - np.arange(horizon) / horizon)
    weights[0] = 1
    variance = (events.autocovariances(horizon - 1) * weights).sum(axis=1)
    possible = (events.counts > 0) & (events.counts < events.days)
    statistic: Floats = (events.counts - events.days * tail) / np.sqrt(np.where(possible, variance, np.nan))
    return statistic
