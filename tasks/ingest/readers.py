"""One function for each input."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pyarrow as pa

from tasks.errors import ConfigError, DataError
from tasks.ingest.bars import daily_closes
from tasks.ingest.columns import Columns, Labels, concatenate, to_frame
from tasks.ingest.faults import Fault, Notes, Unavailable
from tasks.ingest.files import display_name, find_files, read_bytes, stem
from tasks.ingest.price_file import read_price_file, with_times
from tasks.ingest.record_file import read_record_file
from tasks.ingest.record_layout import Schema
from tasks.ingest.stamps import TIMING, CalendarOf, place
from tasks.ingest.table import MissingFile, Note, Statement, Table, UnavailableFile
from tasks.settings.calendars import Calendar
from tasks.settings.sources import Source

_READERS = 2
_AMOUNTS = ("quantity", "value")
_PNL_PARTS = ("reported", "fees", "commissions", "net_interest", "reserves", "intraday")

_POSITIONS = Schema(
    columns=("date", "book", "instrument", *_AMOUNTS),
    numbers=_AMOUNTS,
    required=("date", "book", "instrument"),
    one_of=_AMOUNTS,
    money=("value",),
)
_TRADES = Schema(
    columns=("book", "instrument", *_AMOUNTS),
    numbers=_AMOUNTS,
    required=("book", "instrument"),
    one_of=_AMOUNTS,
    money=("value",),
)
_PNL = Schema(
    columns=("date", "book", *_PNL_PARTS),
    numbers=_PNL_PARTS,
    required=("date", "book", "reported"),
    money=_PNL_PARTS,
    may_be_empty=True,
    may_be_typed=False,
)
_INSTRUMENTS = Schema(
    columns=(
        *("instrument", "currency", "multiplier", "type", "returns"),
        *("proxy", "risk_class", "liquidity_horizon", "calendar"),
    ),
    numbers=("multiplier", "liquidity_horizon"),
    required=("instrument",),
    lower_case=("type", "returns"),
    may_be_empty=True,
)
_OVERRIDES = Schema(
    columns=("date", "instrument", "action", "value", "reason"),
    numbers=("value",),
    required=("date", "instrument", "action"),
    lower_case=("action",),
    keywords=("accept", "replace", "split", "drop", "confirm"),
    may_be_empty=True,
)


@dataclass
class _PriceFile:
    """One price file on its way through the reader. A fault sets it aside."""

    source: Source
    path: Path
    notes: Notes
    digest: str | None = None
    rows: Columns | None = None
    fault: Fault | None = None

    def read(self) -> None:
        try:
            data, self.digest = read_bytes(self.path)
            self.rows = read_price_file(data, stem(self.path), self.source, self.notes)
        except Fault as fault:
            self.fault = fault.with_traceback(None)

    def placed(self, calendar_of: CalendarOf) -> Columns | None:
        rows, self.rows = self.rows, None
        try:
            return rows and _in_file(
                place(rows, calendar_of, self.source.timezone, self.notes), self.notes.file
            )
        except Fault as fault:
            self.fault = fault
            return None

    def report(self) -> list[Note]:
        if self.fault is None:
            return self.notes.items
        message = str(self.fault.in_file(self.notes.file))
        return [Note("unreadable_file", message, may_pass=isinstance(self.fault, Unavailable))]


def read_prices(
    sources: Sequence[Source],
    base: Path,
    calendar: Calendar,
    now: datetime | None = None,
    calendars: Mapping[str, Calendar] | None = None,
) -> Table:
    """Closes as `date, instrument, price, close`: `price` is for returns, `close` for valuation.

    `calendars` has the instruments that close at other times than `calendar`. A file that cannot be read
    becomes a note of kind `unreadable_file`, unless none can be.
    """

    def calendar_of(instrument: str) -> Calendar:
        return (calendars or {}).get(instrument, calendar)

    files = [
        _PriceFile(source, path, Notes(display_name(path, base)))
        for source, path in find_files(sources, base)
    ]
    # Arrow parses one file while Python looks at the next one's header.
    with ThreadPoolExecutor(_READERS) as readers:
        list((readers.map if len(files) > 1 else map)(_PriceFile.read, files))
    pa.default_memory_pool().release_unused()
    pieces = [rows for file in files if (rows := file.placed(calendar_of))]
    notes = [note for file in files for note in file.report()]
    digests = {file.notes.file: file.digest for file in files if file.digest}
    if not pieces:
        raise _none_readable(notes)
    rows = concatenate(with_times(pieces, TIMING))
    pieces.clear()
    rows, left_out = daily_closes(rows, calendar_of, now)
    statements = [each for file in files if file.fault is None for each in file.notes.statements]
    return _table(rows, ("date", "instrument", "price", "close"), notes + left_out, digests, statements)


def read_positions(source: Source, base: Path) -> Table:
    """`date, book, instrument, quantity, value`, with exactly one of the last two in each sound row."""
    return _read_records(source, base, _POSITIONS)


def read_trades(source: Source, base: Path) -> Table:
    """Like positions, without dates."""
    return _read_records(source, base, _TRADES)


def read_pnl(source: Source, base: Path) -> Table:
    """`date, book, reported, fees, commissions, net_interest, reserves, intraday`."""
    return _read_records(source, base, _PNL)


def read_instruments(source: Source, base: Path) -> Table:
    """`instrument, currency, multiplier, type, returns, proxy, risk_class, liquidity_horizon, calendar`."""
    return _read_records(source, base, _INSTRUMENTS)


def instrument_calendars(
    instruments: Table, named: Callable[[str], Calendar] = Calendar
) -> dict[str, Calendar]:
    """The `calendars` of `read_prices`. Unknown calendars are left for validation to report."""
    listed = instruments.rows.dropna(subset=["instrument", "calendar"])
    known = {}
    for name in listed["calendar"].unique():
        with suppress(ConfigError):
            Calendar(name).check()
            known[name] = named(name)
    pairs = zip(listed["instrument"], listed["calendar"], strict=True)
    return {instrument: known[name] for instrument, name in pairs if name in known}


def read_overrides(source: Source, base: Path) -> Table:
    """`date, instrument, action, value, reason`."""
    return _read_records(source, base, _OVERRIDES)


def read_dated_numbers(
    source: Source, base: Path, required: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    """`date` and the named columns of numbers."""
    numbers = (*required, *optional)
    return _read_records(
        source, base, Schema(("date", *numbers), numbers, ("date", *required), may_be_typed=False)
    )


def _read_records(source: Source, base: Path, schema: Schema) -> Table:
    pieces, notes, digests, statements = [], [], {}, []
    for _, path in find_files([source], base):
        own = Notes(display_name(path, base))
        try:
            data, digests[own.file] = read_bytes(path)
            pieces.append(_in_file(read_record_file(data, schema, source, own), own.file))
        except Fault as fault:
            raise fault.in_file(own.file) from None
        notes += own.items
        statements += own.statements
    return _table(concatenate(pieces), schema.columns, notes, digests, statements)


def _in_file(rows: Columns, file: str) -> Columns:
    return rows | {"file": Labels.repeat(file, len(rows["row"]))}


def _table(
    rows: Columns,
    columns: Sequence[str],
    notes: list[Note],
    digests: dict[str, str],
    statements: list[Statement],
) -> Table:
    frame = to_frame({name: rows[name] for name in (*columns, "file", "row", "problem")})
    return Table(frame, tuple(notes), digests, tuple(statements))


def _none_readable(refusals: list[Note]) -> DataError:
    if not refusals:
        return MissingFile("No price file is named. Add one to `inputs.prices`.")
    more = [f"{len(refusals) - 5} more price files cannot be read."] if len(refusals) > 5 else []
    error = UnavailableFile if any(note.may_pass for note in refusals) else DataError
    return error("\n".join([note.message for note in refusals[:5]] + more))
