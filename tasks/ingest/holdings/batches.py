"""The positions in batches of whole months, so that years of daily files never stand in memory at once."""

import datetime
import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from tasks.book_parts import PositionKind
from tasks.ingest.all_files import as_table, contract_lines, rows_in
from tasks.ingest.cache import Cache
from tasks.ingest.cells.columns import Columns, concatenate, select, to_frame
from tasks.ingest.cells.date_text import NONE
from tasks.ingest.holdings.trades import is_of_trades
from tasks.ingest.layouts import FileLayout
from tasks.ingest.parsed_file import ParsedFile
from tasks.ingest.row_account import RowAccount
from tasks.ingest.table import Note, Statement
from tasks.progress import tracked

# Months are joined until a batch has so many rows, since each batch has a cost of its own.
FEWEST_ROWS = 100_000
# Files with more of a desk's snapshots keep its history.
FEW_SNAPSHOTS = 5


@dataclass(frozen=True)
class Batch:
    """Some files' rows, as `read_positions` gives them. No other such batch has the same months."""

    key: str  # changes with the files
    dates: tuple[datetime.date, datetime.date] | None  # the first and the last
    instruments: Sequence[str]
    rows: Callable[[], pd.DataFrame]
    kind: PositionKind = PositionKind.HELD
    attributes: tuple[str, ...] = ()  # further columns of the rows, of text: the user's own attributes
    # By book: the dates of its first snapshots, and whether the very first is a sum of trades.
    first_rows: Mapping[str, tuple[list[datetime.date], bool]] = field(default_factory=dict)
    is_archived: bool = False  # it comes from the record, and its books have no other rows of its dates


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
    contracts: pd.DataFrame | None = None

    @property
    def digests(self) -> dict[str, str]:
        return dict(self.files)

    @property
    def instruments(self) -> set[str]:
        return set().union(*(batch.instruments for batch in self.batches))


@dataclass(frozen=True, eq=False)
class _Piece:
    """Rows that stay together: a file of holdings, or a month of the sums of trades."""

    key: str  # changes with the rows
    days: tuple[int, int] | None  # the first and the last, since 1970
    count: int
    rows: Callable[[], Columns]


def in_batches(
    files: Sequence[ParsedFile], sums: Columns | None, columns: Sequence[str], cache: Cache
) -> PositionBatches:
    """The holdings among the files, and the `sums` of their trades."""
    pieces = [
        _Piece(file.key, file.outline.days, file.outline.count, partial(rows_in, file))
        for file in files
        if not is_of_trades(file)
    ]
    pieces += _by_month(sums) if sums else []

    # The newest batch is asked for three times in a row: here, to be checked, and to be kept on the record.
    @lru_cache(maxsize=1)
    def rows_of(group: tuple[_Piece, ...]) -> pd.DataFrame:
        return as_table(concatenate([piece.rows() for piece in group]), columns, [], {}, []).rows

    batches = []
    for group in tracked(_groups(pieces), "sorting", "batches of positions"):
        key = cache.key("batch", [piece.key for piece in group])
        rows = partial(rows_of, group)
        days = np.array([day for piece in group for day in piece.days or ()], "datetime64[D]")
        dates = (days.min().item(), days.max().item()) if len(days) else None
        instruments, first_rows = cache.remembered(key, partial(_contents, rows))
        batches.append(Batch(key, dates, instruments, rows, first_rows=first_rows))
    return PositionBatches(
        batches,
        sum(file.outline.count for file in files),
        tuple(note for file in files for note in file.outline.notes.items),
        tuple(each for file in files for each in file.outline.notes.statements),
        tuple((file.origin.name, file.digest) for file in files),
        RowAccount.of_all(file.outline.notes.account for file in files),
        tuple(file.layout() for file in files),
        contracts=contract_lines(files),
    )


def _contents(
    load: Callable[[], pd.DataFrame],
) -> tuple[list[str], dict[str, tuple[list[datetime.date], bool]]]:
    """A batch's `instruments` and `first_rows`."""
    rows = load()
    dated = rows[["book", "date", "is_trade"]].dropna()
    first = dated.loc[dated.groupby("book", observed=True)["date"].idxmin()]
    dates = first_dates_in(dated)
    first_rows = {book: (dates[book], bool(is_trade)) for book, _, is_trade in first.itertuples(index=False)}
    return list(rows["instrument"].cat.categories), first_rows


def first_dates_in(rows: pd.DataFrame) -> dict[str, list[datetime.date]]:
    """Each book's first dates: enough to tell whether it has more than a few."""
    snapshots = rows[["book", "date"]].drop_duplicates().dropna().sort_values("date")
    dates: dict[str, list[datetime.date]] = {}
    for book, day in snapshots.groupby("book", observed=True).head(FEW_SNAPSHOTS + 1).itertuples(index=False):
        dates.setdefault(book, []).append(day.date())
    return dates


def _by_month(sums: Columns) -> Iterator[_Piece]:
    """The sums in pieces that are known by their content, so that a new trade leaves the old batches be."""
    months = sums["date"].view("datetime64[D]").astype("datetime64[M]").view(np.int64)
    for month, places in pd.Series(np.arange(len(months))).groupby(months):
        rows = select(sums, places.to_numpy())
        digest = hashlib.sha256(pd.util.hash_pandas_object(to_frame(rows), index=False).to_numpy().tobytes())
        days = None if month == NONE else (int(rows["date"].min()), int(rows["date"].max()))
        yield _Piece(digest.hexdigest(), days, len(places), partial(select, sums, places.to_numpy()))


def _groups(pieces: Sequence[_Piece]) -> list[tuple[_Piece, ...]]:
    """Pieces that share a month go together, in the order given."""
    if not pieces:
        return []
    months = np.array([piece.days or (0, 0) for piece in pieces], "datetime64[D]").astype("datetime64[M]")
    groups: list[list[int]] = [[]]
    count = 0
    last_month = months.min()
    for at in np.argsort(months[:, 0], kind="stable").tolist():
        if count >= FEWEST_ROWS and months[at, 0] > last_month:
            groups.append([])
            count = 0
        groups[-1].append(at)
        count = count + pieces[at].count
        last_month = max(last_month, months[at, 1])
    return [tuple(pieces[at] for at in sorted(group)) for group in groups]
