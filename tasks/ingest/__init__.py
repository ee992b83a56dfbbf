"""The ingest step: reads the input files, as people and vendors save them, into typed rows."""

from tasks.ingest.input_tables import InputTables, read_inputs
from tasks.ingest.prices.daily_closes import read_prices
from tasks.ingest.readers import (
    instrument_calendars,
    read_dated_numbers,
    read_instruments,
    read_positions,
    read_rows,
    read_trades,
)
from tasks.ingest.table import MissingFile, Note, Statement, Table, UnavailableFile
from tasks.settings.sources import Source

__all__ = [
    "InputTables",
    "MissingFile",
    "Note",
    "Source",
    "Statement",
    "Table",
    "UnavailableFile",
    "instrument_calendars",
    "read_dated_numbers",
    "read_inputs",
    "read_instruments",
    "read_positions",
    "read_prices",
    "read_rows",
    "read_trades",
]
