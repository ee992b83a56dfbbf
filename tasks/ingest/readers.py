"""One function for each input."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from tasks.errors import ConfigError, DataError
from tasks.ingest.all_files import as_table, in_file, joined_files, parse_files, side_by_side
from tasks.ingest.bars import daily_closes
from tasks.ingest.cache import Cache
from tasks.ingest.columns import Columns, concatenate
from tasks.ingest.faults import Fault, Notes, Unavailable, listing
from tasks.ingest.holdings.file import FirmDefaults, read_holdings_file
from tasks.ingest.holdings.layout import AMOUNTS, OWN_FORM
from tasks.ingest.holdings.trades import accumulated
from tasks.ingest.instruments_file import CONTRACT_COLUMNS, WITH_CONTRACTS, read_instruments_file
from tasks.ingest.origins import Content, Origin, find_origins
from tasks.ingest.parsed_file import ParsedFile
from tasks.ingest.position_feed import PositionFeed, in_batches
from tasks.ingest.price_file import read_price_file, with_times
from tasks.ingest.record_file import read_record_file
from tasks.ingest.record_layout import Schema
from tasks.ingest.returns import compounded
from tasks.ingest.stamps import TIMING, CalendarOf, place
from tasks.ingest.table import MissingFile, Note, Table, UnavailableFile
from tasks.runs.memory import release_memory
from tasks.settings.calendars import Calendar
from tasks.settings.sources import Source

Sources = Source | Sequence[Source]

_POSITION_COLUMNS = (*OWN_FORM.columns, "stated_value", "share", "is_trade")
_PNL_PARTS = ("reported", "fees", "commissions", "net_interest", "reserves", "intraday")

_TRADES = Schema(
    columns=("book", "instrument", *AMOUNTS),
    numbers=AMOUNTS,
    required=("book", "instrument"),
    one_of=AMOUNTS,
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
_OVERRIDES = Schema(
    columns=("date", "instrument", "action", "value", "reason"),
    numbers=("value",),
    required=("date", "instrument", "action"),
    lower_case=("action",),
    keywords=("accept", "replace", "split", "drop", "confirm"),
    may_be_empty=True,
)


_LIMITS = Schema(
    columns=("date", "book", "measure", "limit", "warning"),
    numbers=("limit", "warning"),
    required=("date", "book", "measure", "limit"),
    shares=("warning",),
    may_be_empty=True,
)
_SENSITIVITIES = Schema(
    columns=("date", "book", "instrument", "factor", "measure", "value", "shift"),
    numbers=("value", "shift"),
    required=("date", "book", "instrument", "factor", "measure", "value"),
    lower_case=("measure",),
    shares=("shift",),
    money=("value",),
    may_be_empty=True,
)


@dataclass
class _PriceFile:
    """One price file on its way through the reader. A fault sets it aside."""

    source: Source
    origin: Origin
    notes: Notes
    digest: str | None = None
    rows: Columns | None = None
    fault: Fault | None = None

    def read(self, cache: Cache) -> None:
        try:
            file = ParsedFile("prices", self.source, self.origin, _parse_prices, cache)
            self.digest = file.digest
            file.read()
            self.notes, self.rows = file.outline.notes, file.rows()
        except Fault as fault:
            self.fault = fault.with_traceback(None)

    def placed(self, calendar_of: CalendarOf) -> Columns | None:
        rows, self.rows = self.rows, None
        try:
            return rows and in_file(place(rows, calendar_of, self.source, self.notes), self.notes.file)
        except Fault as fault:
            self.fault = fault
            return None

    def report(self) -> list[Note]:
        if self.fault is None:
            return self.notes.items
        message = str(self.fault.in_file(self.notes.file))
        return [Note("unreadable_file", message, may_pass=isinstance(self.fault, Unavailable))]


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
    """Closes as `date, instrument, price, close`: `price` is for returns, `close` for valuation.

    `calendars` has the instruments that close at other times than `calendar`. A file that cannot be read
    becomes a note of kind `unreadable_file`, unless none can be.
    """

    def calendar_of(instrument: str) -> Calendar:
        return (calendars or {}).get(instrument, calendar)

    files = [_PriceFile(source, origin, Notes(origin.name)) for source, origin in find_origins(sources, base)]
    side_by_side(partial(_PriceFile.read, cache=cache or Cache()), files, [file.origin for file in files])
    release_memory()
    pieces: dict[bool, list[Columns]] = {False: [], True: []}  # by whether they are returns
    for file in files:
        if placed := file.placed(calendar_of):
            pieces[file.source.kind == "returns"].append(placed)
    notes = [note for file in files for note in file.report()]
    digests = {file.notes.file: file.digest for file in files if file.digest}
    if not any(pieces.values()):
        raise _none_readable(notes)
    daily, indices = list[Columns](), frozenset[str]()
    for is_returns in [kind for kind, own in pieces.items() if own]:
        rows, left_out = daily_closes(
            concatenate(with_times(pieces.pop(is_returns), TIMING)), calendar_of, now
        )
        notes += left_out
        if is_returns:
            indices = _names_in(rows)
            _check_apart(indices, daily)
        daily.append(compounded(rows, calendar_of) if is_returns else rows)
    statements = [each for file in files if file.fault is None for each in file.notes.statements]
    table = as_table(concatenate(daily), ("date", "instrument", "price", "close"), notes, digests, statements)
    return replace(table, indices=indices)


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


def read_positions(sources: Sources, base: Path, firm: FirmDefaults | None = None) -> Table:
    """`date, book, instrument, quantity, value`, with one of the last two in each sound row of holdings.

    `stated_value` and `share` are an export's own valuation of a quantity, and the line's part of its
    snapshot. `is_trade` marks the snapshots that are sums of trades.
    """
    return _positions(_position_files(sources, base, firm or FirmDefaults(), Cache()))


def read_position_feed(sources: Sources, base: Path, firm: FirmDefaults, cache: Cache) -> PositionFeed:
    """The same rows, in batches that are loaded when they are needed."""
    return in_batches(
        _position_files(sources, base, firm, cache), lambda files: _positions(files).rows, cache
    )


def _position_files(sources: Sources, base: Path, firm: FirmDefaults, cache: Cache) -> list[ParsedFile]:
    def parse(data: Content, origin: Origin, source: Source, notes: Notes) -> Columns:
        return read_holdings_file(data, origin, source, firm, notes)

    return parse_files("positions", sources, base, parse, cache)


def _positions(files: Sequence[ParsedFile]) -> Table:
    table = joined_files(files, _POSITION_COLUMNS)
    return replace(table, rows=accumulated(table.rows))


def read_trades(source: Sources, base: Path) -> Table:
    """Like positions, without dates."""
    return _read_records(source, base, _TRADES)


def read_pnl(source: Sources, base: Path, cache: Cache | None = None) -> Table:
    """`date, book, reported, fees, commissions, net_interest, reserves, intraday`."""
    return _read_records(source, base, _PNL, cache)


def read_instruments(source: Sources, base: Path, cache: Cache | None = None) -> Table:
    """`instrument` and its terms. Those of contracts are there only if some row has any."""

    def parse(data: Content, _: Origin, own: Source, notes: Notes) -> Columns:
        return read_instruments_file(data, own, notes)

    files = parse_files("instruments", source, base, parse, cache or Cache())
    table = joined_files(files, WITH_CONTRACTS.columns)
    has_contracts = table.rows[list(CONTRACT_COLUMNS)].notna().any(axis=None)
    return table if has_contracts else replace(table, rows=table.rows.drop(columns=list(CONTRACT_COLUMNS)))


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


def read_overrides(source: Sources, base: Path, cache: Cache | None = None) -> Table:
    """`date, instrument, action, value, reason`."""
    return _read_records(source, base, _OVERRIDES, cache)


def read_limits(source: Sources, base: Path, cache: Cache | None = None) -> Table:
    """`date, book, measure, limit, warning`."""
    return _read_records(source, base, _LIMITS, cache)


def read_sensitivities(source: Sources, base: Path, cache: Cache | None = None) -> Table:
    """`date, book, instrument, factor, measure, value, shift`."""
    return _read_records(source, base, _SENSITIVITIES, cache)


def read_dated_numbers(
    source: Source,
    base: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    also: Mapping[str, Sequence[str]] | None = None,
) -> Table:
    """`date` and the named columns of numbers. See `Schema.also`."""
    numbers = (*required, *optional)
    schema = Schema(("date", *numbers), numbers, ("date", *required), may_be_typed=False, also=also or {})
    return _read_records(source, base, schema)


def _read_records(sources: Sources, base: Path, schema: Schema, cache: Cache | None = None) -> Table:
    def parse(data: Content, _: Origin, source: Source, notes: Notes) -> Columns:
        return read_record_file(data, schema, source, notes)

    files = parse_files(" ".join(schema.columns), sources, base, parse, cache or Cache())
    return joined_files(files, schema.columns)


def _none_readable(refusals: list[Note]) -> DataError:
    if not refusals:
        return MissingFile("No price file is named. Add one to `inputs.prices`.")
    more = [f"{len(refusals) - 5} more price files cannot be read."] if len(refusals) > 5 else []
    error = UnavailableFile if any(note.may_pass for note in refusals) else DataError
    return error("\n".join([note.message for note in refusals[:5]] + more))
