"""The positions in batches of whole months, so that years of daily files never stand in memory at once."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from tasks.book_parts import PositionKind
from tasks.ingest.cache import Cache
from tasks.ingest.layouts import FileLayout
from tasks.ingest.parsed_file import ParsedFile
from tasks.ingest.row_account import RowAccount
from tasks.ingest.table import Note, Statement
from tasks.progress import tracked

# Months are joined until a batch has so many rows, since each batch has a cost of its own.
FEWEST_ROWS = 100_000


@dataclass(frozen=True)
class Batch:
    """Some files' rows, as `read_positions` gives them. No other batch has rows of the same months."""

    key: str  # changes with the files
    dates: tuple[datetime.date, datetime.date] | None  # the first and the last
    instruments: Sequence[str]
    rows: Callable[[], pd.DataFrame]
    kind: PositionKind = PositionKind.HELD
    attributes: tuple[str, ...] = ()  # further columns of the rows, of text: the user's own attributes


@dataclass(frozen=True)
class PositionBatches:
    """Like a `Table`, with its rows in batches, oldest first."""

    batches: Sequence[Batch] = ()
    count: int = 0
    notes: tuple[Note, ...] = ()
    statements: tuple[Statement, ...] = ()
    files: tuple[tuple[str, str], ...] = ()  # each one's name and digest
    account: RowAccount | None = None
    layouts: tuple[FileLayout, ...] = ()

    @property
    def digests(self) -> dict[str, str]:
        return dict(self.files)

    @property
    def instruments(self) -> set[str]:
        return set().union(*(batch.instruments for batch in self.batches))


def in_batches(
    files: Sequence[ParsedFile],
    join: Callable[[Sequence[ParsedFile]], pd.DataFrame],
    settings: str,
    cache: Cache,
) -> PositionBatches:
    """`settings` are those that `join` depends on."""
    # The newest batch is asked for three times in a row: here, to be checked, and to be kept on the record.
    rows_of = lru_cache(maxsize=1)(join)
    batches = []
    for group in tracked(_groups(files), "sorting", "batches of positions"):
        key = cache.key("batch", settings, [file.key for file in group])
        rows = partial(rows_of, group)
        days = np.array([day for file in group for day in file.outline.days or ()], "datetime64[D]")
        dates = (days.min().item(), days.max().item()) if len(days) else None
        batches.append(Batch(key, dates, cache.remembered(key, partial(_instruments, rows)), rows))
    return PositionBatches(
        batches,
        sum(file.outline.count for file in files),
        tuple(note for file in files for note in file.outline.notes.items),
        tuple(each for file in files for each in file.outline.notes.statements),
        tuple((file.origin.name, file.digest) for file in files),
        RowAccount.of_all(file.outline.notes.account for file in files),
        tuple(file.layout() for file in files),
    )


def _instruments(rows: Callable[[], pd.DataFrame]) -> list[str]:
    return list(rows()["instrument"].cat.categories)


def _groups(files: Sequence[ParsedFile]) -> list[tuple[ParsedFile, ...]]:
    """Files that share a month go together, in the order given. Trades add up over all time."""
    if any(file.outline.has_trades for file in files):
        return [tuple(files)]
    months = np.array([file.outline.days or (0, 0) for file in files], "datetime64[D]").astype(
        "datetime64[M]"
    )
    groups: list[list[int]] = [[]]
    count = 0
    last_month = months.min()
    for at in np.argsort(months[:, 0], kind="stable").tolist():
        if count >= FEWEST_ROWS and months[at, 0] > last_month:
            groups.append([])
            count = 0
        groups[-1].append(at)
        count = count + files[at].outline.count
        last_month = max(last_month, months[at, 1])
    return [tuple(files[at] for at in sorted(group)) for group in groups]
