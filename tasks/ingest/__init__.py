"""Reads the input files, as people and vendors save them, into typed rows."""

from tasks.ingest.inputs import (
    instrument_calendars,
    read_dated_numbers,
    read_instruments,
    read_overrides,
    read_pnl,
    read_positions,
    read_prices,
    read_trades,
)
from tasks.ingest.source import Source
from tasks.ingest.table import MissingFile, Note, Table

__all__ = [
    "MissingFile",
    "Note",
    "Source",
    "Table",
    "instrument_calendars",
    "read_dated_numbers",
    "read_instruments",
    "read_overrides",
    "read_pnl",
    "read_positions",
    "read_prices",
    "read_trades",
]
