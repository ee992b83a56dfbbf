"""The limits of the limits file, each in force from its date until the next one of its book and measure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers


class LimitHistory(NamedTuple):
    """One book's limits on one measure, in order of the day from which each holds."""

    days: Integers
    limit: Floats  # NaN ends the one before
    warning: Floats  # a share of the limit


_NO_LIMITS = LimitHistory(np.empty(0, np.int64), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class Limits:
    """Every book's limits."""

    by_book: Mapping[str, Mapping[str, LimitHistory]] = field(default_factory=dict)  # by origin, then measure

    def in_force(self, origin: str, measure: str, days: Integers) -> tuple[Floats, Floats, Booleans]:
        """Each day's limit and warning level, and whether the file has any row by then."""
        history = self.by_book.get(origin, {}).get(measure, _NO_LIMITS)
        row = np.searchsorted(history.days, days, side="right") - 1
        # Row −1, of the days before the first limit, takes the NaN at the end.
        return np.append(history.limit, np.nan)[row], np.append(history.warning, np.nan)[row], row >= 0
