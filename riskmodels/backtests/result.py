"""What a test returns."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Result:
    """One test's outcome. A figure that does not exist is NaN, and `note` says why."""

    test: str
    statistic: float = math.nan
    p_value: float = math.nan
    p_asymptotic: float = math.nan
    note: str = ""
