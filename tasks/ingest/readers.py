"""One function for each input but the prices."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tasks.errors import ConfigError
from tasks.ingest.all_files import joined_files, parse_files
from tasks.ingest.cache import Cache
from tasks.ingest.cells.columns import Columns
from tasks.ingest.faults import Notes
from tasks.ingest.holdings.batches import PositionBatches, in_batches
from tasks.ingest.holdings.file import FirmDefaults, read_holdings_file
from tasks.ingest.holdings.layout import AMOUNTS, OWN_FORM
from tasks.ingest.holdings.trades import accumulated
from tasks.ingest.origins import Content, Origin
from tasks.ingest.parsed_file import ParsedFile
from tasks.ingest.records.file import read_record_file
from tasks.ingest.records.instruments_file import CONTRACT_COLUMNS, WITH_CONTRACTS, read_instruments_file
from tasks.ingest.records.layout import Schema
from tasks.ingest.table import Table
from tasks.portfolio.front_office import PNL_COLUMNS
from tasks.settings.calendars import Calendar
from tasks.settings.sources import Source

Sources = Source | Sequence[Source]

_POSITION_COLUMNS = (*OWN_FORM.columns, "stated_value", "share", "is_trade")

_TRADES = Schema(
    columns=("book", "instrument", *AMOUNTS),
    numbers=AMOUNTS,
    required=("book", "instrument"),
    one_of=AMOUNTS,
    money=("value",),
)
_PNL = Schema(
    columns=("date", "book", *PNL_COLUMNS),
    numbers=PNL_COLUMNS,
    required=("date", "book", "reported"),
    money=PNL_COLUMNS,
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


def read_positions(sources: Sources, base: Path, firm: FirmDefaults | None = None) -> Table:
    """`date, book, instrument, quantity, value`, with one of the last two in each sound row of holdings.

    `stated_value` and `share` are an export's own valuation of a quantity, and the line's part of its
    snapshot. `is_trade` marks the snapshots that are sums of trades.
    """
    firm = firm or FirmDefaults()
    return _positions(_position_files(sources, base, firm, Cache()), firm)


def read_position_batches(sources: Sources, base: Path, firm: FirmDefaults, cache: Cache) -> PositionBatches:
    """The same rows, in batches that are loaded when they are needed."""
    files = _position_files(sources, base, firm, cache)
    moves = firm.books.model_dump_json(include={"moves"})
    return in_batches(files, lambda own: _positions(own, firm).rows, moves, cache)


def _position_files(sources: Sources, base: Path, firm: FirmDefaults, cache: Cache) -> list[ParsedFile]:
    def parse(data: Content, origin: Origin, source: Source, notes: Notes) -> Columns:
        return read_holdings_file(data, origin, source, firm, notes)

    return parse_files("positions", sources, base, parse, cache)


def _positions(files: Sequence[ParsedFile], firm: FirmDefaults) -> Table:
    table = joined_files(files, _POSITION_COLUMNS)
    return replace(table, rows=accumulated(table.rows, firm.books))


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
