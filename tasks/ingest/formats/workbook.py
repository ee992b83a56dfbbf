"""Opens the sheets of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, time
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from tasks.ingest import limits
from tasks.ingest.faults import Fault, listing, quote
from tasks.ingest.formats.percent_cells import column_index, percent_cells
from tasks.ingest.formats.sheet import BLANKS, HEAD_ROWS, Cells, Column, Sheet

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

# Cells in a sheet's XML: each that is filled, each error, and each formula without a result.
_FILLED = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(rb'<c\b(?=[^>]*\bt="e")[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?<v>([^<]*)</v>', re.S)
_UNCALCULATED = re.compile(
    rb'<c\b(?![^>]*\bt="str")[^>]*?\br="([A-Z]+)(\d+)"[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


class _Percentage(float):
    """A cell's number as it is shown: 4.25, where 0.0425 is stored and 4.25% shown."""


def workbook_sheets(data: bytes, name: str | None) -> list[Sheet]:
    """The named sheet, or else every visible one."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [_open_sheet(book, data, title) for title in _titles_to_read(book, name)]
    except (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError) as error:
        raise Fault(
            f"is not a workbook that can be opened ({error}). Save it again, without a password."
        ) from None
    except BaseException as error:
        # The library is written in Rust, whose panic is no `Exception` and cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise Fault("is a workbook that is damaged or cut short. Fetch or save it again.") from None


def _titles_to_read(book: "CalamineWorkbook", name: str | None) -> list[str]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    known = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if name is None:
        titles = [sheet.name for sheet in known if sheet.visible == SheetVisibleEnum.Visible]
    else:
        titles = [sheet.name for sheet in known if sheet.name.strip().lower() == name.strip().lower()]
    if not titles:
        raise Fault(
            f"has no {'visible sheet' if name is None else 'sheet ' + quote(name)}. "
            f"Set `sheet` to one of {listing(sheet.name for sheet in known)}."
        )
    return titles


def _open_sheet(book: "CalamineWorkbook", data: bytes, title: str) -> Sheet:
    xml = _sheet_xml(data, title)
    hidden_errors = _inspect(xml)
    found = book.get_sheet_by_name(title)
    last_row, last_column = found.end or (0, 0)
    limits.WORKBOOK_CELLS.check((last_row + 1) * (last_column + 1))
    rows: list[list[Any]] = found.to_python(skip_empty_area=False) if found.end else []
    for row, column in percent_cells(data, title, xml):
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            # By way of its digits, since 100 times 0.07 is not 7.
            rows[row][column] = _Percentage(Decimal(repr(rows[row][column])).scaleb(2))
    return _sheet(title, rows, hidden_errors)


def _inspect(xml: bytes) -> dict[tuple[int, int], str]:
    """Check an .xlsx sheet's extent before it is loaded, and find the cells that would pass for empty.

    The library allocates the whole rectangle at once, and gives errors and formulas without a result as "".
    """
    last_row = 0
    letters = set()
    for cell in _FILLED.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    limits.WORKBOOK_CELLS.check(last_row * (max(map(column_index, letters), default=0) + 1))
    found: dict[tuple[int, int], str] = {}
    if b't="e"' in xml:
        found |= {(int(row) - 1, column_index(at)): text.decode() for at, row, text in _ERROR.findall(xml)}
    if b"<f" in xml:
        found |= {(int(row) - 1, column_index(at)): "#UNCALCULATED" for at, row in _UNCALCULATED.findall(xml)}
    return found


def _sheet_xml(data: bytes, title: str) -> bytes:
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return b""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        try:
            sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            attributes = {sheet.get("name"): sheet.attrib for sheet in sheets}[title]
            link = next((value for key, value in attributes.items() if key.endswith("}id")), None)
            target = {item.get("Id"): item.get("Target", "") for item in links}[link]
            return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        except KeyError:  # Another format.
            return b""


def _sheet(title: str, rows: list[list[Any]], errors: dict[tuple[int, int], str]) -> Sheet:
    for (row, column), text in errors.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text
    return _rows_from(title, rows, 1)


def _rows_from(title: str, rows: list[list[Any]], first_row: int) -> Sheet:
    def texts(row: list[Any]) -> list[str]:
        return [_text(cell).strip(BLANKS) for cell in row]

    def wordy_rows() -> Iterator[tuple[int, list[str]]]:
        for number, row in enumerate(rows, first_row):
            if all(isinstance(cell, str) for cell in row) and not re.search(r"\d", "".join(row)):
                yield number, texts(row)

    def part(first: int, end: int | None) -> Sheet:
        stop = None if end is None else end - first_row
        return _rows_from(title, rows[first - first_row : stop], first)

    head = list(map(texts, rows[:HEAD_ROWS]))
    numbers = range(first_row, first_row + len(head))
    return Sheet(head, numbers, partial(_load, rows, first_row), name=title, wordy_rows=wordy_rows, part=part)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0") + ("%" if isinstance(cell, _Percentage) else "")
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def _load(
    rows: list[list[Any]], first_row: int, start: int, chosen: Sequence[int], header: Sequence[str]
) -> Cells:
    columns = {}
    for index in chosen:
        cells = [row[index] if index < len(row) else "" for row in rows[start:]]
        stored = np.array(
            [cell if type(cell) in (int, float, _Percentage) else np.nan for cell in cells], np.float64
        )
        columns[index] = Column(pa.chunked_array([list(map(_text, cells))], pa.string()), stored)
    return Cells(columns, np.arange(start, len(rows)) + first_row)
