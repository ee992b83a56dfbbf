"""Published rows, laid out along the business days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow.compute as pc

from tasks.settings.calendars import Dates
from tasks.store.arrays import Column, as_numpy, key_codes
from tasks.store.folder import Store


@dataclass(frozen=True)
class Series:
    """One key's columns, an entry a business day. Counts and flags are floats, so that NaN can be null."""

    present: Column
    columns: dict[str, Column]

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]


@dataclass(frozen=True)
class BookRows:
    """One book's rows of a table, by the rest of their key. A key without rows gives the `blank` series."""

    by_key: Mapping[tuple[Any, ...], Series]
    blank: Series

    def __call__(self, *key: Any) -> Series:
        return self.by_key.get(key, self.blank)

    @property
    def names(self) -> list[str]:
        """The distinct first parts of the keys, such as the models."""
        return sorted({key[0] for key in self.by_key})


class Grid:
    """A table's rows on `dates`, split by book and then by `keys`."""

    def __init__(
        self,
        store: Store,
        table: str,
        dates: Dates,
        keys: Sequence[str],
        columns: Sequence[str],
        where: pc.Expression | None = None,
        since: date = date.min,
    ) -> None:
        keys = ["book", *keys]
        first = max(dates[0].item(), since)
        last = dates[-1].item()
        rows = store.read(table, first, last, ["as_of", *keys, *columns], where).combine_chunks()
        as_of = rows["as_of"].to_numpy().astype("datetime64[D]")
        day = np.searchsorted(dates, as_of)
        # A published day that has since been declared a holiday drops out of the record.
        on_calendar = dates[day] == as_of
        rows = rows.filter(on_calendar)
        day = day[on_calendar]

        # Each grid has a row for each key and a column a day. The extra, last row is the blank series.
        _, first_row, series = np.unique(key_codes(rows.select(keys)), return_index=True, return_inverse=True)
        shape = (len(first_row) + 1, len(dates))
        present = np.zeros(shape, bool)
        present[series, day] = True
        grids = {}
        for name in columns:
            values = as_numpy(rows[name])
            grids[name] = np.full(shape, None, values.dtype)
            grids[name][series, day] = values

        def series_at(position: int) -> Series:
            return Series(present[position], {name: grid[position] for name, grid in grids.items()})

        self._blank = series_at(-1)
        self._books: dict[str, dict[tuple[Any, ...], Series]] = {}
        labels = rows.select(keys).take(first_row).to_pydict().values()
        for position, (book, *key) in enumerate(zip(*labels, strict=True)):
            self._books.setdefault(book, {})[tuple(key)] = series_at(position)

    def of(self, book: str) -> BookRows:
        return BookRows(self._books.get(book, {}), self._blank)


def lagged(values: Column, days: int = 1) -> Column:
    """Each day's value of `days` before."""
    shifted = np.full_like(values, False if values.dtype == bool else None)
    shifted[days:] = values[:-days]
    return shifted
