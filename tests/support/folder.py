"""Writes a file and reads it back. All figures in these tests are made up."""

import io
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import openpyxl
import pandas as pd

from tasks import ingest
from tasks.inputs import INPUTS
from tasks.settings.calendars import Calendar

NOW = datetime(2025, 1, 1, tzinfo=UTC)


@dataclass
class Folder:
    path: Path

    def write(self, name, content):
        file = self.path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def prices(self, content, name="X.csv", calendar="XNYS", now=NOW, calendars=None, **options):
        source = ingest.Source(path=self.write(name, content), **options)
        return ingest.read_prices([source], self.path, Calendar(calendar), now, calendars)

    def read(self, kind, content, /, **options):
        source = ingest.Source(path=self.write(f"{kind}.csv", content), **options)
        if own_reader := getattr(ingest, f"read_{kind}", None):
            return own_reader(source, self.path)
        return ingest.read_rows(INPUTS[kind], source, self.path)


def cells(table, *columns):
    """Rows as tuples, with None for null and dates as text."""
    rows = table.rows[list(columns or ("date", "instrument", "price"))].astype(object)
    return [tuple(_plain(cell) for cell in row) for row in rows.itertuples(index=False)]


def _plain(cell):
    if pd.isna(cell):
        return None
    return str(cell.date()) if isinstance(cell, pd.Timestamp) else cell


def sound(table, *columns):
    assert problems(table) == {}
    return cells(table, *columns)


def problems(table):
    return {row: problem for row, problem in cells(table, "row", "problem") if problem}


def notes(table, kind):
    return " ".join(note.message for note in table.notes if note.kind == kind)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book)


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
