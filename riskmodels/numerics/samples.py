"""The mean and spread of a sample, and how many of its outcomes lie in the tail."""

import math

from riskmodels.errors import OptionError
from riskmodels.numerics.arrays import Floats, brief_kernel


@brief_kernel
def mean_and_spread(values: Floats) -> tuple[float, float]:
    """The mean, and the root mean square around it."""
    total = squares = 0.0
    for i in range(len(values)):
        total += values[i]
    mean = total / len(values)
    for i in range(len(values)):
        squares += (values[i] - mean) ** 2
    return mean, math.sqrt(squares / len(values))


def tail_count(observations: int, confidence: float) -> int:
    """How many outcomes lie in the tail: ⌊n(1 − confidence)⌋.

    It is safe from rounding: 500 outcomes at 0.99 give 5, and 1,000 at 0.9 give 100.
    """
    return math.floor(observations * (1 - confidence) + 1e-7)


def require_tail_count(observations: int, confidence: float, noun: str = "returns") -> int:
    """`tail_count`, or an `OptionError` where it is 0: an empirical quantile is never extrapolated."""
    count = tail_count(observations, confidence)
    if count == 0:
        needed = math.ceil((1 - 1e-7) / (1 - confidence))
        raise OptionError(
            f"An empirical quantile at confidence {confidence} needs {needed} {noun}, and there are "
            f"{observations}. Use more, a lower confidence, or a fitted tail such as 'gpd'."
        )
    return count
