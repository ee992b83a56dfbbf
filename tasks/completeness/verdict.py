"""The test of whether a model's factors explain enough of a book's P&L. It is arithmetic on a few series.

The *unexplained* P&L is the real one less the model's. It is large if the model misses a risk, if it sees one
that is not there, and if it has the right size on the wrong days, so one test finds all three. Sizes are
absolute values and not squares, so that no one bad price decides.
"""

import math
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Floats

# A quarter is long enough to be sure in, and short enough to be about today's book.
DAYS_COMPARED = 60
# The unexplained P&L that is allowed, over the real one. A missing factor of this size leaves a correlation
# of 0.8, where the green zone of Basel's attribution test ends, and a VaR that is a fifth too low.
ALLOWED_SHARE = 0.6
# The normal 98% point: a book that is just at the allowance is flagged on 2% of days at most. The statistic
# cannot exceed the root of its count, so it takes five prices to reach this.
_SURE = 2.05
# A quote's noise is taken back by the next quote, and so fades over a week. A missing risk does not.
_WEEK = 5
# With this share of even a week's P&L unexplained, the VaR is under half of the risk, be it noise or not.
_NEARLY_ALL = 0.9
# Less than this share of the quoted positions' size is the prices' last digit.
_LAST_DIGIT = 1e-5


class Sample(NamedTuple):
    """A book's P&L on the days that are compared, oldest first."""

    real: Floats
    unexplained: Floats
    quoted_size: Floats  # of the positions that have prices of their own
    repriced_share: Floats  # of that size, what has a new price on the day


def is_incomplete(sample: Sample) -> bool:
    """Whether more than the allowed share is unexplained: beyond rounding, beyond noise and beyond chance."""
    if len(sample.real) < _WEEK:
        return False
    return _exceeds_rounding(sample) and _lasts_a_week(sample) and _is_sure(sample)


def _exceeds_rounding(sample: Sample) -> bool:
    return _mean_size(sample.unexplained) > _LAST_DIGIT * _mean_size(sample.quoted_size)


def _lasts_a_week(sample: Sample) -> bool:
    """Whether the allowance is exceeded by a week's P&L too, once the quotes' noise is taken out.

    Noise adds as much to the variance of a day as to that of a week, while a risk adds five times as much to
    the week's. So the difference of the two is four days of risk, without the noise.
    """
    real = _mean_size(_weekly(sample.real))
    of_a_week = _mean_size(_weekly(sample.unexplained))
    of_a_day = _mean_size(sample.unexplained)
    lasting = math.sqrt(max(of_a_week**2 - of_a_day**2, 0.0) * _WEEK / (_WEEK - 1))
    return lasting > ALLOWED_SHARE * real or of_a_week > _NEARLY_ALL * real


def _is_sure(sample: Sample) -> bool:
    """Whether the excess over the allowance is significant, from each price to the next.

    The sum is scaled by its own terms, so heavy tails do not make it reject more often.
    """
    excess = [
        abs(math.fsum(sample.unexplained[period])) - ALLOWED_SHARE * abs(math.fsum(sample.real[period]))
        for period in _between_prices(sample.repriced_share)
    ]
    return math.fsum(excess) > _SURE * math.hypot(*excess)


def _between_prices(repriced_share: Floats) -> list[slice]:
    """Runs of days, each until half of what is quoted has a new price, or for a week.

    A day without a price is valued by the model, and so would seem to bear it out.
    """
    periods = []
    start = 0
    repriced = 0.0
    for end, share in enumerate(repriced_share.tolist(), 1):
        repriced += share
        if repriced >= 0.5 or end - start == _WEEK:
            periods.append(slice(start, end))
            start = end
            repriced = 0.0
    return periods


def _weekly(pnl: Floats) -> Floats:
    """The P&L of each run of five days."""
    so_far = np.append(0.0, np.cumsum(pnl))
    return np.asarray(so_far[_WEEK:] - so_far[:-_WEEK])


def _mean_size(amounts: Floats) -> float:
    return math.fsum(np.abs(amounts).tolist()) / len(amounts)
