"""Reads one file of instruments. The columns of contracts are read where it lists any."""

from dataclasses import replace

from tasks.ingest.cells.columns import Columns
from tasks.ingest.faults import Fault, Notes
from tasks.ingest.origins import Content
from tasks.ingest.records.file import blank_column, read_record_file
from tasks.inputs import INSTRUMENTS
from tasks.inputs.columns import Holds, optional
from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES
from tasks.settings.sources import Source

_HOLDS_BY_FORM = {
    "date": Holds.OTHER_DATE,
    "number": Holds.NUMBER,
    "count": Holds.NUMBER,
    "percent": Holds.PERCENT,
    "word": Holds.WORD,
    "text": Holds.TEXT,
    "series": Holds.TEXT,
}
_OF_CONTRACTS = [
    optional(name, _HOLDS_BY_FORM[term.form], term.meaning) for name, term in CONTRACT_TERMS.items()
]
WITH_CONTRACTS = replace(INSTRUMENTS.schema, columns=(*INSTRUMENTS.schema.columns, *_OF_CONTRACTS))
_WITHOUT_CONTRACTS = replace(INSTRUMENTS.schema, passed_over=tuple(CONTRACT_TERMS))


def read_instruments_file(data: Content, source: Source, notes: Notes) -> Columns:
    """One file's rows. In a list of shares and futures, a `maturity` or a `spread` is something else."""
    names_a_contract_column = not source.columns.keys().isdisjoint(CONTRACT_TERMS)
    notes_with_contracts = Notes(notes.file)
    try:
        rows = read_record_file(data, WITH_CONTRACTS, source, notes_with_contracts)
    except Fault:
        if names_a_contract_column:
            raise
        rows = _read_without_contracts(data, source, notes)
        if _lists_contracts(rows):
            raise
        return rows
    if not (names_a_contract_column or _lists_contracts(rows)):
        return _read_without_contracts(data, source, notes)
    notes.items += notes_with_contracts.items
    notes.absent_columns += notes_with_contracts.absent_columns
    return rows


def _read_without_contracts(data: Content, source: Source, notes: Notes) -> Columns:
    rows = read_record_file(data, _WITHOUT_CONTRACTS, source, notes)
    return rows | {column.name: blank_column(column, len(rows["row"])) for column in _OF_CONTRACTS}


def _lists_contracts(rows: Columns) -> bool:
    return bool(rows["type"].where(lambda name: name in CONTRACT_TYPES).any())
