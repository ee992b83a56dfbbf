"""Finds the cells of a workbook that show a percentage. They store a hundredth of what they show."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

_BUILT_IN_FORMATS = ("9", "10")
# In a number format, a sign that is quoted or escaped is only printed.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
_STYLED = re.compile(rb'<(?:\w+:)?c\b(?=[^>]*\bs="(\d+)")[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def percent_cells(data: bytes, title: str, sheet_xml: bytes) -> Iterator[tuple[int, int]]:
    """The row and the column of each, from 0. The binary formats, .xls and .xlsb, do not show them."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/styles.xml" in archive.namelist():
            yield from _of_excel(archive.read("xl/styles.xml"), sheet_xml)
        elif "content.xml" in archive.namelist():
            yield from _of_open_document(archive.read("content.xml"), title)


def column_index(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number - 1


def _of_excel(styles_xml: bytes, sheet_xml: bytes) -> Iterator[tuple[int, int]]:
    styles = ElementTree.fromstring(styles_xml)
    is_percent = dict.fromkeys(_BUILT_IN_FORMATS, True)
    for own in styles.iterfind("{*}numFmts/{*}numFmt"):
        is_percent[own.get("numFmtId", "")] = "%" in _LITERAL.sub("", own.get("formatCode", ""))
    of_percentages = {
        number
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if is_percent.get(style.get("numFmtId", ""))
    }
    for style, letters, row in _STYLED.findall(sheet_xml) if of_percentages else ():
        if int(style) in of_percentages:
            yield int(row) - 1, column_index(letters)


def _of_open_document(content_xml: bytes, title: str) -> Iterator[tuple[int, int]]:
    if b'"percentage"' not in content_xml:
        return
    tables = ElementTree.fromstring(content_xml).iter(f"{_TABLE}table")
    table = next(each for each in tables if each.get(f"{_TABLE}name") == title)
    top = 0
    for row in table.iter(f"{_TABLE}table-row"):
        bottom = top + int(row.get(f"{_TABLE}number-rows-repeated", 1))
        left = 0
        for cell in row:
            right = left + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if cell.get(_VALUE_TYPE) == "percentage":
                yield from ((down, across) for down in range(top, bottom) for across in range(left, right))
            left = right
        top = bottom
