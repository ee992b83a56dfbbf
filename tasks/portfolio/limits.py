"""The limits of the limits file, each in force from its date until the next one of its book and measure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers


class LimitHistory(NamedTuple):
    """A `limit` of NaN ends the one before. `warning` is a share of the limit."""

    days: Integers
    limit: Floats
    warning: Floats


@dataclass(frozen=True)
class Limits:
    by_book: Mapping[str, Mapping[str, LimitHistory]] = field(default_factory=dict)  # by origin, then measure

    def in_force(self, origin: str, measure: str, days: Integers) -> tuple[Floats, Floats, Booleans]:
        """Each day's limit and warning level, and whether the file has any row by then."""
        history = self.by_book.get(origin, {}).get(measure) or LimitHistory(
            days[:0], np.empty(0), np.empty(0)
        )
        row = np.searchsorted(history.days, days, side="right") - 1
        return np.append(history.limit, np.nan)[row], np.append(history.warning, np.nan)[row], row >= 0
