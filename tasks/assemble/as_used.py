"""The inputs' rows in the form in which the audit keeps them. Prices and terms are kept from the market."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from tasks.ingest import InputTables, Table
from tasks.ingest.archived import RECORD, Archive
from tasks.inputs import INSTRUMENTS, OVERRIDES, POSITIONS, InputKind
from tasks.inputs.declaration import InColumns, Kept
from tasks.validate.gate.input_rows import dates_of, each_row, has_distinct_keys, with_tidy_books

# The date under which an instrument's terms are kept.
UNDATED = datetime.date(1900, 1, 1)

_PLACE_AND_PROBLEM = ("file", "row", "problem")


@dataclass(frozen=True)
class UsedRows:
    """Some whole months of one input. They are built when they are asked for, since positions are many."""

    first: datetime.date  # of any row in the files, used or not
    last: datetime.date
    cache_key: str | None  # changes with the files; None for an input that is too small to need the cache
    between: Callable[[datetime.date, datetime.date], pd.DataFrame]  # in the columns of its `input_*` table


class RecordedOverride(NamedTuple):
    """A row of the overrides, whether or not it passed the checks."""

    date: datetime.date
    instrument: str
    action: str | None
    value: float | None
    reason: str | None


@dataclass(frozen=True)
class AsUsed:
    """What the audit needs of the inputs, besides the market."""

    rows: Mapping[InputKind, Sequence[UsedRows]]  # oldest first
    overrides: Sequence[RecordedOverride]
    archives: Mapping[InputKind, Archive]  # the record has their rows already, and keeps them


def as_used(tables: InputTables) -> AsUsed:
    assert isinstance(POSITIONS.kept, Kept)
    rows = {
        POSITIONS: [
            UsedRows(*batch.dates, batch.key, partial(_used_between, POSITIONS.kept, batch.rows))
            for batch in tables.positions.batches
            if batch.dates and not batch.is_archived
        ]
    }
    for kind, table in tables.others.items():
        if isinstance(kind.kept, Kept) and kind is not INSTRUMENTS:
            is_read = table.rows["file"] != RECORD
            rows[kind] = _as_one_part(kind.kept, table.rows if is_read.all() else table.rows[is_read])
    return AsUsed(rows, _recorded_overrides(tables.of(OVERRIDES)), tables.archives)


def _as_one_part(kept: Kept, rows: pd.DataFrame) -> list[UsedRows]:
    dates = dates_of(rows[["date"]].dropna())
    if not len(dates):
        return []
    between = partial(_used_between, kept, lambda: rows)
    return [UsedRows(dates.min().item(), dates.max().item(), cache_key=None, between=between)]


def _recorded_overrides(table: Table | None) -> list[RecordedOverride]:
    if table is None:
        return []
    return [
        RecordedOverride(row.date.date(), row.instrument, row.action, row.value, row.reason)
        for row in each_row(table.rows)
        if row.date is not None
    ]


def _used_between(
    kept: Kept, load: Callable[[], pd.DataFrame], first: datetime.date, last: datetime.date
) -> pd.DataFrame:
    """The readable rows of these dates, one for each key."""
    rows = load()
    key = list(kept.key)
    is_wanted = (rows["date"] >= np.datetime64(first)) & (rows["date"] <= np.datetime64(last))
    rows = with_tidy_books(rows[is_wanted & rows["problem"].isna()]).dropna(subset=key)
    if isinstance(kept.cells, InColumns):
        return _in_columns(rows, key, list(kept.cells.units))
    return _as_json(rows, key)


def _in_columns(rows: pd.DataFrame, key: list[str], figures: list[str]) -> pd.DataFrame:
    rows = rows[[*key, *figures]]
    if not has_distinct_keys(rows, key):
        rows = rows.drop_duplicates()
        # Rows that contradict each other were not used.
        rows = rows[~rows.duplicated(key, keep=False)]
    return rows.dropna(subset=figures, how="all")


def _as_json(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """The rows of each key as one, whose `content` is a JSON list of their other cells."""
    others = [str(name) for name in rows if name not in (*key, *_PLACE_AND_PROBLEM)]
    rows = rows.sort_values([*key, *others])
    lines = (
        rows[others].to_json(orient="records", lines=True, double_precision=10, date_format="iso").split("\n")
    )
    is_first = ~rows.duplicated(key).to_numpy()
    bounds = pairwise([*np.flatnonzero(is_first).tolist(), len(rows)])
    content = [f"[{','.join(lines[start:end])}]" for start, end in bounds]
    return rows.loc[is_first, key].assign(content=content)
