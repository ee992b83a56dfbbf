"""Reads all the files of one input into a table. The prices have `prices/daily_closes.py` for that."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from tasks.errors import ConfigError
from tasks.ingest.all_files import contract_lines, joined_files, parse_files, rows_in, table_of
from tasks.ingest.cache import Cache
from tasks.ingest.cells.columns import Columns, concatenate
from tasks.ingest.faults import Notes
from tasks.ingest.holdings.batches import PositionBatches, in_batches
from tasks.ingest.holdings.events import with_maturities_of
from tasks.ingest.holdings.file import FirmDefaults, read_holdings_file
from tasks.ingest.holdings.ledger import Events
from tasks.ingest.holdings.trades import files_to_sum, is_of_trades, notes_on_first_sales, summed
from tasks.ingest.origins import Content, Origin
from tasks.ingest.parsed_file import ParsedFile
from tasks.ingest.records.file import read_record_file
from tasks.ingest.records.instruments_file import WITH_CONTRACTS, read_instruments_file
from tasks.ingest.table import Note, Table
from tasks.inputs import INSTRUMENTS, POSITIONS, InputKind
from tasks.inputs.columns import Column, Holds, Schema
from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.settings.calendars import Calendar
from tasks.settings.sources import Source

Sources = Source | Sequence[Source]

_POSITION_COLUMNS = (*POSITIONS.schema.names, "stated_value", "share", "is_trade")


def read_rows(kind: InputKind, sources: Sources, base: Path, cache: Cache | None = None) -> Table:
    """Read an input by its declared columns alone."""
    return _read_records(kind.name, kind.schema, sources, base, cache or Cache())


def read_positions(
    sources: Sources, base: Path, firm: FirmDefaults | None = None, events: Events | None = None
) -> Table:
    """Read holdings or trades as snapshots. Each sound row of holdings has a quantity or a value.

    `stated_value` and `share` are an export's own valuation of a quantity, and the line's part of its
    snapshot. `is_trade` marks the snapshots that are sums of trades.
    """
    firm = firm or FirmDefaults()
    files = _position_files(sources, base, firm, Cache())
    pieces = [rows_in(file) for file in files if not is_of_trades(file)]
    if needed := files_to_sum(files, firm.books):
        events = with_maturities_of(contract_lines(files), events or Events())
        pieces.append(summed(needed, firm.books, events))
    # A day without trades has only the columns.
    table = table_of(files, concatenate(pieces or [rows_in(files[0])]), _POSITION_COLUMNS)
    return replace(table, notes=(*table.notes, *notes_on_first_sales(table.rows))) if needed else table


def read_position_batches(
    sources: Sources, base: Path, firm: FirmDefaults, events: Events, cache: Cache
) -> PositionBatches:
    """Read the rows of `read_positions`, in batches that are loaded when they are needed."""
    # One desk's empty file is as if it had not come, and holds up no other desk.
    empty: list[Note] = []
    files = _position_files(sources, base, firm, cache, empty)
    sums = None
    if needed := files_to_sum(files, firm.books):
        events = with_maturities_of(contract_lines(files), events)
        moves = firm.books.model_dump_json(include={"moves"})
        key = cache.key("sums", moves, events, [file.key for file in needed])
        sums = cache.remembered(key, partial(summed, needed, firm.books, events))
    positions = in_batches(files, sums, _POSITION_COLUMNS, cache)
    return replace(positions, notes=(*positions.notes, *empty))


def _position_files(
    sources: Sources, base: Path, firm: FirmDefaults, cache: Cache, empty: list[Note] | None = None
) -> list[ParsedFile]:
    def parse(data: Content, origin: Origin, source: Source, notes: Notes) -> Columns:
        return read_holdings_file(data, origin, source, firm, notes)

    return parse_files(POSITIONS.name, sources, base, parse, cache, empty)


def read_trades(sources: Sources, base: Path) -> Table:
    """Read the trades of a `what-if`, which are like positions without dates."""
    return _read_records("trades", POSITIONS.schema.without(["date"]), sources, base, Cache())


def read_instruments(sources: Sources, base: Path, cache: Cache | None = None) -> Table:
    """Read the instruments' terms. The columns of contracts are there only if some row fills any."""

    def parse(data: Content, _: Origin, source: Source, notes: Notes) -> Columns:
        return read_instruments_file(data, source, notes)

    files = parse_files(INSTRUMENTS.name, sources, base, parse, cache or Cache())
    table = joined_files(files, WITH_CONTRACTS.names)
    has_contracts = table.rows[list(CONTRACT_TERMS)].notna().any(axis=None)
    return table if has_contracts else replace(table, rows=table.rows.drop(columns=list(CONTRACT_TERMS)))


def instrument_calendars(
    instruments: Table, named: Callable[[str], Calendar] = Calendar
) -> dict[str, Calendar]:
    """The calendar of each instrument that has its own. Unknown ones are left for validation to report."""
    listed = instruments.rows.dropna(subset=["instrument", "calendar"])
    known = {}
    for name in listed["calendar"].unique():
        with suppress(ConfigError):
            Calendar(name).check()
            known[name] = named(name)
    pairs = zip(listed["instrument"], listed["calendar"], strict=True)
    return {instrument: known[name] for instrument, name in pairs if name in known}


def read_dated_numbers(
    source: Source,
    base: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    other_titles: Mapping[str, Sequence[str]] | None = None,
) -> Table:
    """Read a file of `date` and the named columns of numbers. `other_titles` is as in a `Schema`."""
    numbers = [
        Column(name, Holds.NUMBER, "", is_required=name in required) for name in (*required, *optional)
    ]
    schema = Schema(
        columns=(Column("date", Holds.DATE, "", is_required=True), *numbers),
        may_be_empty=False,
        may_be_typed=False,
        other_titles=other_titles or {},
    )
    return _read_records("dated numbers", schema, source, base, Cache())


def _read_records(name: str, schema: Schema, sources: Sources, base: Path, cache: Cache) -> Table:
    def parse(data: Content, _: Origin, source: Source, notes: Notes) -> Columns:
        return read_record_file(data, schema, source, notes)

    return joined_files(parse_files(name, sources, base, parse, cache), schema.names)
