"""Adds trades up into a snapshot for each day on which a book traded."""

import datetime
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tasks.formats import a_few
from tasks.ingest.all_files import rows_in
from tasks.ingest.cells.columns import Columns, Labels, concatenate, select
from tasks.ingest.cells.date_text import EPOCH, NONE
from tasks.ingest.formats.sheet import Floats, Integers
from tasks.ingest.holdings.amendments import with_last_rows_standing, with_shared_ids_refused
from tasks.ingest.holdings.ledger import DAYS_TO_BOOK_A_SPLIT, Effect, Entry, Events, Ledger
from tasks.ingest.holdings.repeats import counted_once, with_cancellations_signed
from tasks.ingest.holdings.trade_ids import IDS
from tasks.ingest.parsed_file import ParsedFile
from tasks.ingest.table import Note
from tasks.settings.books import BookSettings, tidy_book

# The columns that only the rows of trades have.
_OF_TRADES = ("effect", "trade_id", "download", *IDS)


def is_of_trades(file: ParsedFile) -> bool:
    return file.source.kind == "trades"


def files_to_sum(files: Sequence[ParsedFile], books: BookSettings) -> list[ParsedFile]:
    """The files of trades, and those with holdings of a desk that trades."""

    def desks_in(file: ParsedFile) -> set[str]:
        return {books.origin(tidy_book(name)) for name in file.outline.books}

    of_trades = [file for file in files if is_of_trades(file)]
    if not any(file.outline.count for file in of_trades):
        return []
    desks = set().union(*map(desks_in, of_trades))
    return of_trades + [file for file in files if not is_of_trades(file) and desks & desks_in(file)]


def summed(files: Sequence[ParsedFile], books: BookSettings, events: Events) -> Columns:
    """The snapshots that the trades among `files_to_sum` lead to, and the trades that are faulty.

    A book's holdings count as given, and the trades of later days build on them. A desk that moves keeps
    what it has bought.
    """
    downloads = list(filter(is_of_trades, files))
    trades = concatenate(
        [
            rows_in(file) | {"download": np.full(file.outline.count, number)}
            for number, file in enumerate(downloads)
            if file.outline.count
        ]
    )
    trades = with_last_rows_standing(trades, _desks(trades, books), downloads, events.splits)
    trades = counted_once(trades, _desks(trades, books))
    trades = with_shared_ids_refused(trades, downloads)
    trades = with_cancellations_signed(trades, _desks(trades, books))
    traded = set(_desks(trades, books).labels)
    holdings = [
        select(rows, _desks(rows, books).where(traded.__contains__))
        for rows in (rows_in(file) for file in files if not is_of_trades(file))
    ]
    rows = concatenate([{name: trades[name] for name in trades if name not in _OF_TRADES}, *holdings])
    effects = np.full(len(rows["row"]), Effect.TRADE)
    effects[: len(trades["row"])] = trades["effect"]
    return _Sum(rows, effects, books, events).rows()


def notes_on_first_sales(rows: pd.DataFrame) -> list[Note]:
    """A note for each file that sells what its book never held, as a download does that begins late."""
    sound = rows[rows["problem"].isna()].sort_values("date", kind="stable")
    first = sound.drop_duplicates(["book", "instrument"])
    short = first[first["is_trade"] & (first["quantity"].fillna(first["value"]) < 0)]
    return [
        Note(
            "assumed",
            f"{file}: the trades in {a_few(sorted(set(own['instrument'])))} begin with a sale, which makes a "
            "short position. If the book held any before, add its holdings of that time as another source.",
        )
        for file, own in short.groupby("file", observed=True)
    ]


def _desks(rows: Columns, books: BookSettings) -> Labels:
    """Each row's book, under the name that it had before any move."""
    names: Labels = rows["book"]
    return names.map(lambda name: books.origin(tidy_book(name)))


class _Sum:
    """The work of adding up some rows of trades, on top of some rows of holdings."""

    def __init__(self, rows: Columns, effects: Integers, books: BookSettings, events: Events) -> None:
        self._rows = rows
        self._effects = effects
        self._books = books
        self._events = events
        self._instruments = np.array([*rows["instrument"].labels, ""], object)[rows["instrument"].codes]
        self._is_sound = rows["problem"].codes < 0
        self._problems: dict[int, str] = {}

    def rows(self) -> Columns:
        """Each position has the place of its latest trade."""
        rows = self._rows
        desks = _desks(rows, self._books)
        is_usable = (desks.codes >= 0) & (rows["date"] != NONE)
        # In a fixed order, so that the sums do not depend on that of the rows.
        order = np.lexsort((rows["value"], rows["quantity"], self._effects, rows["date"]))
        order = order[is_usable[order]]
        snapshots = [np.empty((0, 3))]
        days = []
        names = []
        for code, own in pd.Series(order).groupby(desks.codes[order]):
            for day, snapshot in self._snapshots(own.to_numpy()):
                snapshots.append(snapshot)
                days.append(day)
                date = datetime.date.fromordinal(day + EPOCH)
                names.append(self._books.name_on(desks.labels[code], date))
        places, quantity, value = np.concatenate(snapshots).T
        snapshot_of_row = np.repeat(np.arange(len(days)), [len(each) for each in snapshots[1:]])
        found = Labels(np.arange(len(self._problems)), list(self._problems.values()))
        problems = rows["problem"].fill(np.array(list(self._problems), np.int64), found)
        unchecked = np.full(len(places), np.nan, np.float32)
        sums = select(rows | {"problem": problems}, places.astype(np.int64)) | {
            "date": np.array(days, np.int64)[snapshot_of_row],
            "book": Labels(snapshot_of_row, names).map(str),
            "quantity": quantity,
            "value": value,
            "stated_value": unchecked,
            "share": unchecked,
            "is_trade": np.ones(len(places), bool),
        }
        return concatenate([select(rows, rows["is_trade"] & ~is_usable), sums])

    def _snapshots(self, places: Integers) -> Iterator[tuple[int, Floats]]:
        """One desk's days, with what `Ledger.book` gives. A bad row spoils each until holdings are given."""
        is_trade = self._rows["is_trade"][places]
        holdings = self._by_day(places[~is_trade])
        trades = dict.fromkeys(self._splits_after_their_rows(places), places[:0])
        trades |= self._by_day(places[is_trade])
        ledger = Ledger(self._events)
        opening = None
        spoilt: list[int] = []
        for day in sorted({*holdings, *trades}):
            if day in holdings:
                opening = day
                continue
            if opening is not None:
                ledger.open(opening, self._entries(holdings[opening]))
                spoilt = self._faulty(holdings[opening])[:1]
                opening = None
            snapshot = ledger.book(day, self._entries(trades[day]))
            self._problems |= ledger.problems
            shown = [*spoilt, *self._faulty(trades[day]), *ledger.problems]
            ledger.problems.clear()
            spoilt = shown[:1]
            as_given = [(at, self._rows["quantity"][at], self._rows["value"][at]) for at in shown]
            yield day, np.vstack([snapshot, *as_given])

    def _splits_after_their_rows(self, places: Integers) -> list[int]:
        """The days of the overrides whose split a row has booked early.

        Each needs a snapshot, since a split multiplies the quantities of those before it.
        """
        legs = places[self._effects[places] == Effect.SPLIT]
        booked = set(zip(self._instruments[legs], self._rows["date"][legs].tolist(), strict=True))
        return [
            split.first_close
            for split in (self._events.splits if booked else ())
            if any(
                (split.instrument, split.day - early - 1) in booked for early in range(DAYS_TO_BOOK_A_SPLIT)
            )
        ]

    def _by_day(self, places: Integers) -> dict[int, Integers]:
        days, starts = np.unique(self._rows["date"][places], return_index=True)
        return dict(zip(days.tolist(), np.split(places, starts)[1:], strict=True))

    def _entries(self, places: Integers) -> Iterator[Entry]:
        places = places[self._is_sound[places]]
        columns = (self._instruments, self._rows["quantity"], self._rows["value"], self._effects)
        return map(Entry, places.tolist(), *(column[places].tolist() for column in columns))

    def _faulty(self, places: Integers) -> list[int]:
        return list(places[~self._is_sound[places]].tolist())
