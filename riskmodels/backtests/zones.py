"""The traffic light, for any number of days and for overlapping P&L."""

from functools import lru_cache

import numpy as np
from scipy.special import bdtrc

from riskmodels.backtests.levels import tail_probability, whole_number
from riskmodels.backtests.overlap_counts import count_distribution
from riskmodels.errors import InputError

# A zone begins where a correct model has at most this chance of more exceptions.
_YELLOW = 0.05
_RED = 0.0001


@lru_cache(maxsize=8192)
def zone_limits(observations: int, confidence: float, horizon: int = 1) -> tuple[int, int]:
    """The first yellow and the first red count of exceptions.

    These are the smallest k with P(N <= k) of at least 95% and 99.99% under a correct model. Zero is always
    green, although that rule would make it yellow on five days or fewer. With `horizon` above 1, the P&L
    is taken to be observed daily, and so to overlap.

    observations, confidence: the number of days, and the VaR's level.

    >>> from riskmodels.backtests import zone_limits
    >>> zone_limits(250, 0.99)
    (5, 10)
    """
    tail = tail_probability(confidence)
    observations = whole_number(observations, "observations", 0)
    horizon = whole_number(horizon, "horizon", 1)
    if horizon == 1:
        chance_of_more = bdtrc(np.arange(observations + 1), observations, tail)
    else:
        mass = count_distribution(observations, tail, horizon)
        from_the_top = np.cumsum(mass[1:][::-1])
        chance_of_more = np.append(from_the_top[::-1], 0.0)
    yellow, red = (max(1, int(np.argmax(chance_of_more <= level * (1 + 1e-9)))) for level in (_YELLOW, _RED))
    return yellow, red


def zone(exceptions: int, observations: int, confidence: float, horizon: int = 1) -> str:
    """`green`, `yellow` or `red`; see `zone_limits`.

    exceptions, observations: so many in so many days.
    confidence, horizon: those of the VaR.

    >>> from riskmodels.backtests import zone
    >>> zone(6, 250, 0.99)
    'yellow'
    """
    yellow, red = zone_limits(observations, confidence, horizon)
    if not 0 <= exceptions <= observations:
        raise InputError(f"There cannot be {exceptions} exceptions in {observations} observations.")
    if exceptions < yellow:
        return "green"
    return "yellow" if exceptions < red else "red"
