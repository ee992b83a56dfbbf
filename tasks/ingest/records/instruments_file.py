"""Reads one file of instruments. The columns of contracts are read where it lists any."""

from dataclasses import replace

from riskmodels.pricing.portfolio import PRICERS
from tasks.ingest.cells.columns import Columns
from tasks.ingest.faults import Fault, Notes
from tasks.ingest.origins import Content
from tasks.ingest.records.file import blank_column, read_record_file
from tasks.ingest.records.layout import Schema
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
CONTRACT_COLUMNS = (
    *("maturity", "start", "coupon", "frequency", "day_count", "curve", "spread"),
    *("underlying", "strike", "right", "volatility", "exercise", "dividend_yield"),
)
WITH_CONTRACTS = replace(
    _PLAIN,
    columns=(*_PLAIN.columns, *CONTRACT_COLUMNS),
    numbers=(*_PLAIN.numbers, "coupon", "frequency", "strike", "dividend_yield"),
    lower_case=(*_PLAIN.lower_case, "right", "exercise"),
    other_dates=("maturity", "start"),
    percentages=("coupon", "dividend_yield"),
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
    return bool(rows["type"].where(PRICERS.__contains__).any())
