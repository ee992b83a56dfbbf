"""The lines of a table as they would be added up, beside its columns that are not read."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.date_text import EPOCH
from tasks.ingest.formats.sheet import Floats, Integers
from tasks.ingest.holdings.sides import amounts_of
from tasks.ingest.holdings.unread import UnreadColumn, UnreadColumns
from tasks.settings.sources import Source


@dataclass(frozen=True)
class SoundLines:
    """The sound lines of a table that are neither totals nor cash, and all that surrounds them."""

    rows: Columns
    accounts: Labels
    prices: Labels  # as they are written
    unread: UnreadColumns
    source: Source

    @cached_property
    def amounts(self) -> Floats:
        return amounts_of(self.rows)

    @property
    def are_unsigned(self) -> bool:
        return self.unread.layout.side is None and not (self.amounts < 0).any()

    def first_alike(self, *more: np.ndarray) -> Integers:
        """For each line, the first of its book and instrument that is also like it in these."""
        return first_of_each(self.rows["book"].codes, self.rows["instrument"].codes, *more)

    def first_day_of_variety(self, columns: Sequence[UnreadColumn]) -> date:
        """The first day by which any of these columns has had two words. No earlier day shows a doubt."""
        days = self.rows["date"]
        earliest = np.full(len(days), days.argmin())
        differs = np.logical_or.reduce([column.differs_from(earliest) for column in columns])
        return date.fromordinal(EPOCH + int(days[differs].min()))

    def differing(self, columns: Sequence[UnreadColumn], first: Integers) -> list[UnreadColumn]:
        """The columns in which a line is not like the `first` one, but for those that describe accounts."""
        first_of_account = first_of_each(self.accounts.codes)
        return [
            column
            for column in columns
            if column.differs_from(first).any() and column.differs_from(first_of_account).any()
        ]


def first_of_each(*codes: np.ndarray) -> Integers:
    """For each line, the first that has the same codes."""
    places = pd.Series(np.arange(len(codes[0])))
    return places.groupby(list(codes)).transform("first").to_numpy()
