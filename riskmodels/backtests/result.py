"""What a test returns."""

import math
from dataclasses import dataclass
from typing import NamedTuple, SupportsFloat


@dataclass(frozen=True, slots=True)
class Result:
    """One test's result. A figure that does not exist is NaN, and `note` says why.

    statistic: the test's own.
    p_value: exact or simulated, where that is possible.
    p_asymptotic: the textbook's approximation.

    >>> from riskmodels.backtests import battery
    >>> round(battery(returns, 0.025, tests="kupiec")[0].p_value, 2)
    0.89
    """

    test: str
    statistic: float
    p_value: float
    p_asymptotic: float
    note: str


class UnnamedResult(NamedTuple):
    """A `Result` before the battery names it."""

    statistic: SupportsFloat = math.nan
    p_value: SupportsFloat = math.nan
    p_asymptotic: SupportsFloat = math.nan
    note: str = ""


class Untestable(Exception):
    """This sample leaves the test nothing to measure. The message becomes the note."""


class MissingInput(Untestable):
    """The test could not have run whatever the P&L was, so the overall verdict does not count it."""


def join_notes(*notes: str) -> str:
    return "; ".join(note for note in notes if note)
