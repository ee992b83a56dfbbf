"""Reads one file of instruments. The columns of contracts are read where it lists any."""

from dataclasses import replace

from tasks.ingest.cells.columns import Columns
from tasks.ingest.faults import Fault, Notes
from tasks.ingest.origins import Content
from tasks.ingest.records.file import blank_column, read_record_file
from tasks.ingest.records.layout import Schema
from tasks.portfolio.contract_terms import CONTRACT_TERMS, terms_of_form
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES
from tasks.settings.sources import Source

_PLAIN = Schema(
    columns=(
        *("instrument", "currency", "multiplier", "type", "returns"),
        *("proxy", "risk_class", "liquidity_horizon", "calendar"),
    ),
    numbers=("multiplier", "liquidity_horizon"),
    required=("instrument",),
    lower_case=("type", "returns"),
    may_be_empty=True,
)
CONTRACT_COLUMNS = tuple(CONTRACT_TERMS)
WITH_CONTRACTS = replace(
    _PLAIN,
    columns=(*_PLAIN.columns, *CONTRACT_COLUMNS),
    numbers=(*_PLAIN.numbers, *terms_of_form("number", "count", "percent")),
    lower_case=(*_PLAIN.lower_case, *terms_of_form("word")),
    other_dates=terms_of_form("date"),
    percentages=terms_of_form("percent"),
)


def read_instruments_file(data: Content, source: Source, notes: Notes) -> Columns:
    """In a list of shares and futures, a `maturity` or a `spread` means something else."""
    own = Notes(notes.file)
    fault = None
    try:
        rows = read_record_file(data, WITH_CONTRACTS, source, own)
        if _lists_contracts(rows) or source.columns.keys() & set(CONTRACT_COLUMNS):
            notes.items += own.items
            return rows
    except Fault as error:
        fault = error
    if fault and source.columns.keys() & set(CONTRACT_COLUMNS):
        raise fault
    rows = read_record_file(data, _PLAIN, source, notes)
    if fault and _lists_contracts(rows):
        raise fault
    return rows | {name: blank_column(name, WITH_CONTRACTS, len(rows["row"])) for name in CONTRACT_COLUMNS}


def _lists_contracts(rows: Columns) -> bool:
    return bool(rows["type"].where(CONTRACT_TYPES.__contains__).any())
