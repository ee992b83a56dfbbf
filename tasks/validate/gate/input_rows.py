"""What the checks on input rows share."""

from collections import namedtuple
from collections.abc import Iterable, Iterator
from datetime import date
from difflib import get_close_matches
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.errors import DataError
from tasks.ingest.cells.date_text import DAY
from tasks.settings.books import tidy_book
from tasks.settings.calendars import Dates

# Work on so many rows stays in the processor's cache, and needs no memory to speak of.
ROWS_AT_ONCE = 100_000


def stretches(rows: pd.DataFrame) -> Iterator[tuple[slice, Dates]]:
    """A long table's rows, some at a time, with their dates."""
    dates = rows["date"].to_numpy()
    for first in range(0, len(dates), ROWS_AT_ONCE):
        stretch = slice(first, first + ROWS_AT_ONCE)
        yield stretch, _as_days(dates[stretch])


def dates_of(rows: pd.DataFrame) -> Dates:
    return _as_days(rows["date"].to_numpy())


def _as_days(dates: np.ndarray) -> Dates:
    if dates.dtype != "datetime64[s]" or np.isnat(dates).any():
        return dates.astype("datetime64[D]")
    # Several times as fast as NumPy's own conversion.
    return (dates.view(np.int64) // DAY).view("datetime64[D]")


def day_of(days: Dates, dates: Dates) -> Integers:
    """The first business day on or after each date; `len(days)` for none, or for a date that is NaT."""
    if len(dates) < len(days):
        return np.searchsorted(days, dates)
    # For many dates, a table with an entry for each calendar day is quicker than a search.
    lookup = np.searchsorted(days, np.arange(days[0], days[-1] + 2))
    offset = dates.view(np.int64) - days[0].astype(np.int64)
    offset[np.isnat(dates)] = len(lookup)
    return np.asarray(np.take(lookup, offset, mode="clip"))


def each_row(rows: pd.DataFrame, positions: Integers | None = None) -> Iterator[Any]:
    """Rows as named tuples, with None for what is null."""
    if positions is not None and not len(positions):
        return iter(())
    # Column by column, since for a few rows pandas takes ten times as long to do this to a table.
    chosen = slice(None) if positions is None else positions
    columns = []
    for _, column in rows.items():
        cells = np.array(column.array[chosen].astype(object), object)
        cells[pd.isna(cells)] = None
        columns.append(cells)
    row_type = _row_type(tuple(rows.columns))
    return (row_type(*cells) for cells in zip(*columns, strict=True))


@cache
def _row_type(columns: tuple[str, ...]) -> Any:
    return namedtuple("Row", columns, rename=True)


def date_of(row: Any) -> date | None:
    return row.date.date() if row.date is not None else None


def place(row: Any) -> str:
    """Where the user finds a row."""
    return f"{row.file}, row {row.row}"


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The other name that is spelt most like this one, if any is."""
    by_spelling = {other.casefold(): other for other in sorted(known) if other != name}
    matches = get_close_matches(name.casefold(), by_spelling, n=1, cutoff=0.6)
    return by_spelling[matches[0]] if matches else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence to add to a message, with its space; or nothing."""
    match = nearest(name, known)
    return f" Did you mean {match!r}?" if match else ""


def with_tidy_books(rows: pd.DataFrame) -> pd.DataFrame:
    """A copy of the rows, in which `bank / equities/` is `bank/equities`, and a lone slash is no book."""
    if "book" not in rows:
        return rows.copy(deep=False)
    tidy = {name: tidy_book(name) or None for name in rows["book"].cat.categories}
    return rows.assign(book=rows["book"].map(tidy).astype("category"))


def with_sound_books(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with tidy books. A row that belongs to no book stops the run."""
    rows = with_tidy_books(rows)
    for row in each_row(rows, np.flatnonzero(rows["book"].isna())):
        raise DataError(f"{place(row)}: the book is empty, so no book can be trusted. Fill it in.")
    return rows


def repeats(rows: pd.DataFrame, key: list[str]) -> Integers:
    """For each row, the position of the first row with its key; -1 for that first row itself."""
    if has_distinct_keys(rows, key):
        return np.full(len(rows), -1)
    group = rows.groupby(key, observed=True, dropna=False, sort=False).ngroup().to_numpy()
    first = np.unique(group, return_index=True)[1][group]
    return np.where(first == np.arange(len(rows)), -1, first)


def has_distinct_keys(rows: pd.DataFrame, key: list[str]) -> bool:
    """Whether no two rows share a key. It is a quick look, which may say no when none do."""
    code = np.zeros(len(rows), np.int64)
    for name in key:
        column = rows[name]
        is_encoded = isinstance(column.dtype, pd.CategoricalDtype)
        own, distinct = (
            (column.cat.codes.to_numpy(), column.cat.categories) if is_encoded else pd.factorize(column)
        )
        code = code * (len(distinct) + 1) + own
    code.sort()
    return bool((code[1:] != code[:-1]).all())


def is_repeated(first: Integers) -> Booleans:
    """The rows whose key stands more than once, given `repeats`."""
    repeated = first >= 0
    repeated[first[repeated]] = True
    return repeated


def columns_of(rows: pd.DataFrame) -> dict[str, Any]:
    return {str(name): rows[name] for name in rows}


def instrument_of(row: Any) -> str:
    """A row's instrument. A row without one stops the run, since nobody can tell which books it touches."""
    if row.instrument is None:
        raise DataError(f"{place(row)}: the instrument is empty. Fill it in, or remove the row.")
    return str(row.instrument)
