"""Reads all the price files into one table of daily closes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from tasks.errors import DataError
from tasks.ingest.all_files import as_table, in_file, side_by_side
from tasks.ingest.cache import Cache
from tasks.ingest.cells.columns import Columns, concatenate
from tasks.ingest.faults import Fault, Notes, Unavailable, listing
from tasks.ingest.layouts import FileLayout
from tasks.ingest.origins import Content, Origin, find_origins
from tasks.ingest.parsed_file import ParsedFile
from tasks.ingest.prices.bars import daily_closes
from tasks.ingest.prices.file import read_price_file, with_times
from tasks.ingest.prices.returns import compounded
from tasks.ingest.prices.stamps import TIMING, CalendarOf, place
from tasks.ingest.table import MissingFile, Note, Statement, Table, UnavailableFile
from tasks.inputs import PRICES
from tasks.quality.checks import FileCheck
from tasks.runs.memory import release_memory
from tasks.settings.calendars import Calendar
from tasks.settings.sources import Source


@dataclass
class _PriceFile:
    """One price file on its way through the reader. A fault sets it aside."""

    source: Source
    origin: Origin
    notes: Notes
    digest: str | None = None
    rows: Columns | None = None
    layout: FileLayout | None = None
    fault: Fault | None = None

    def read(self, cache: Cache) -> None:
        try:
            file = ParsedFile(PRICES.name, self.source, self.origin, _parse_prices, cache)
            self.digest = file.digest
            file.read()
            self.notes = file.outline.notes
            self.rows = file.rows()
            self.layout = file.layout(_shared(tuple(self.rows["instrument"].labels)))
        except Fault as fault:
            self.fault = fault.with_traceback(None)

    def placed(self, calendar_of: CalendarOf) -> Columns | None:
        """Hand over the rows, each on its business day. None if the file is set aside."""
        rows = self.rows
        self.rows = None
        try:
            return rows and in_file(place(rows, calendar_of, self.source, self.notes), self.notes.file)
        except Fault as fault:
            self.fault = fault
            return None

    def report(self) -> list[Note]:
        """The file's notes, or why it is set aside."""
        if self.fault is None:
            return self.notes.items
        message = str(self.fault.in_file(self.notes.file))
        return [Note(FileCheck.UNREADABLE_FILE, message, may_pass=isinstance(self.fault, Unavailable))]


@lru_cache(maxsize=8)
def _shared(names: tuple[str, ...]) -> tuple[str, ...]:
    """One copy of the names that daily files have day after day."""
    return names


def _parse_prices(data: Content, origin: Origin, source: Source, notes: Notes) -> Columns:
    return read_price_file(data, origin.stem, source, notes)


def read_prices(
    sources: Sequence[Source],
    base: Path,
    calendar: Calendar,
    now: datetime | None = None,
    calendars: Mapping[str, Calendar] | None = None,
    cache: Cache | None = None,
) -> Table:
    """Read closes as `date, instrument, price, close`: `price` is for returns, `close` for valuation.

    `calendars` has the instruments that close at other times than `calendar`. A file that cannot be read
    becomes a note of kind `unreadable_file`, unless none can be.
    """

    def calendar_of(instrument: str) -> Calendar:
        return (calendars or {}).get(instrument, calendar)

    files = [_PriceFile(source, origin, Notes(origin.name)) for source, origin in find_origins(sources, base)]
    side_by_side(partial(_PriceFile.read, cache=cache or Cache()), files, [file.origin for file in files])
    release_memory()
    of_prices: list[Columns] = []
    of_returns: list[Columns] = []
    for file in files:
        if placed := file.placed(calendar_of):
            (of_returns if file.source.kind == "returns" else of_prices).append(placed)
    notes = [note for file in files for note in file.report()]
    if not (of_prices or of_returns):
        raise _none_readable(notes)
    daily = [_one_row_a_day(of_prices, calendar_of, now, notes)] if of_prices else []
    indices = frozenset[str]()
    if of_returns:
        returns = _one_row_a_day(of_returns, calendar_of, now, notes)
        indices = _names_in(returns)
        _check_apart(indices, daily)
        daily.append(compounded(returns, calendar_of))
    table = as_table(concatenate(daily), PRICES.schema.names, notes, _digests(files), _statements(files))
    layouts = tuple(file.layout for file in files if file.layout and file.fault is None)
    return replace(table, indices=indices, layouts=layouts)


def _one_row_a_day(
    pieces: list[Columns], calendar_of: CalendarOf, now: datetime | None, notes: list[Note]
) -> Columns:
    """The daily closes of several files. What is left out is added to `notes`."""
    rows, left_out = daily_closes(_drained(pieces), calendar_of, now)
    notes += left_out
    return rows


def _drained(pieces: list[Columns]) -> Columns:
    """The pieces as one. The list is emptied, so that the rows do not stand in memory twice."""
    rows = concatenate(with_times(pieces, TIMING))
    pieces.clear()
    return rows


def _digests(files: list[_PriceFile]) -> dict[str, str]:
    return {file.notes.file: file.digest for file in files if file.digest}


def _statements(files: list[_PriceFile]) -> list[Statement]:
    return [each for file in files if file.fault is None for each in file.notes.statements]


def _names_in(rows: Columns) -> frozenset[str]:
    names = rows["instrument"]
    return frozenset(names.labels[code] for code in np.unique(names.codes) if code >= 0)


def _check_apart(indices: frozenset[str], priced: list[Columns]) -> None:
    if priced and (both := indices & _names_in(priced[0])):
        raise DataError(
            f"There are both prices and returns of {listing(sorted(both))}, and an index of the returns "
            "would not join the prices. Give the returns another name, and make that the instrument's "
            "`proxy`."
        )


def _none_readable(refusals: list[Note]) -> DataError:
    if not refusals:
        return MissingFile("No price file is named. Add one to `inputs.prices`.")
    more = [f"{len(refusals) - 5} more price files cannot be read."] if len(refusals) > 5 else []
    error = UnavailableFile if any(note.may_pass for note in refusals) else DataError
    return error("\n".join([note.message for note in refusals[:5]] + more))
