"""Finds the header of a price table, which may be several rows or none."""

import re
from dataclasses import dataclass, replace

from tasks.ingest.cells.numbers import is_missing, is_number
from tasks.ingest.cells.vocabulary import DATE, FIELD_WORDS, INSTRUMENT, PRICE_WORDS, key
from tasks.ingest.faults import Fault
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.prices.dates_column import find_dates
from tasks.ingest.prices.shapes import close_by_shape
from tasks.ingest.prices.title_rules import RowsAbove, title_row
from tasks.settings.sources import Source

_PANDAS_BLANK = re.compile(r"Unnamed: \d+(_level_\d)?")

# Rows of the sheet's head, by their positions in it.
_Rows = dict[int, list[str]]


@dataclass(frozen=True)
class Header:
    """The header of a price table. Rows are positions in the sheet's head."""

    titles: list[str]
    date: int  # the column
    used: list[int]  # the rows that were read as header
    start: int  # the row at which the body begins
    owners: list[str] | None = None  # each column's instrument, where a second row names it


def find_header(sheet: Sheet, source: Source) -> Header:
    candidates = sheet.header_candidates(source.header_row)
    date, first_row, names_date = find_dates(sheet, source.columns.get("date"), candidates)
    width = max(map(len, sheet.head[: first_row + 1]))
    above = {at: _padded(sheet.head[at], width) for at in range(first_row) if any(sheet.head[at])}
    merged = {at: _spread(row, date) for at, row in above.items() if _has_merged_fields(at, above, date)}
    sheet = replace(sheet, head=[merged.get(at, row) for at, row in enumerate(sheet.head)])
    above |= merged
    if source.header_row is not None:
        return _with_owners(_single_row(sheet, candidates[0], date), above, source)
    if not above:
        return _headerless(sheet, first_row, date)
    first_data = _padded(_first_with_a_price(sheet, first_row, date), width)
    header = _single_row(sheet, title_row(RowsAbove(above, date, names_date, first_data)), date)
    if names_date is None and _lacks_row_name(sheet, header):
        return replace(header, titles=["", *header.titles])
    return _with_owners(header, above, source)


def _first_with_a_price(sheet: Sheet, first_row: int, date: int) -> list[str]:
    """The first row of data that shows which columns have numbers. A table may begin on a holiday."""
    rows = sheet.head[min(first_row, len(sheet.head) - 1) :]
    return next((row for row in rows if any(map(is_number, row[:date] + row[date + 1 :]))), rows[0])


def _padded(row: list[str], width: int) -> list[str]:
    return ["" if _PANDAS_BLANK.fullmatch(cell) else cell for cell in row] + [""] * (width - len(row))


def _has_merged_fields(at: int, above: _Rows, date: int) -> bool:
    """Whether a field's name above several instruments stands only in the first of its merged cells."""
    cells = above[at][date + 1 :]
    below = above.get(at + 1, [])[date + 1 :]
    return (
        any(name and not cell for cell, name in zip(cells, below, strict=False))
        and bool(cells[0])
        and _are_fields(cells)
        and not _are_fields(below)
    )


def _are_fields(cells: list[str]) -> bool:
    return all(key(cell) in FIELD_WORDS for cell in cells if cell)


def _single_row(sheet: Sheet, at: int, date: int) -> Header:
    return Header(_padded(sheet.head[at], date + 1), date, used=[at], start=at + 1)


def _headerless(sheet: Sheet, first_row: int, date: int) -> Header:
    """Titles for a file that has none: of a date and a price, or of bars."""
    row = sheet.head[first_row]
    if len(row) == 2 and all(row):
        return Header(["date", "price"] if date == 0 else ["price", "date"], date, used=[], start=first_row)
    close = close_by_shape(sheet, first_row, date, [at for at in range(len(row)) if at != date])
    if close is None or not all(is_number(cell) or is_missing(cell) for cell in row[date + 1 :]):
        raise Fault('has no header. Add a first row that names the columns, such as "date,instrument,price".')
    titles = [f"number {at + 1}" for at in range(len(row))]
    titles[date] = "date"
    titles[close] = "close"
    return Header(titles, date, used=[], start=first_row)


def _lacks_row_name(sheet: Sheet, header: Header) -> bool:
    """Whether R wrote the file. It puts no name above its row names, nor a separator for one."""
    rows = [row for row in sheet.head[header.start :] if any(row)]
    is_one_short = all(len(row) == len(header.titles) + 1 and row[-1] for row in rows)
    begins_with_a_price = len(header.titles) == 1 or key(header.titles[0]) in FIELD_WORDS
    return header.date == 0 and is_one_short and begins_with_a_price


def _with_owners(header: Header, above: _Rows, source: Source) -> Header:
    """The header, with the nearest row that says whose each field is, if there is one."""
    at = header.used[0]
    prices = _keys_of_prices(header, source)
    if not prices:
        return header
    for other in sorted(above.keys() - {at}, key=lambda other: (abs(other - at), other)):
        if _names_owners(header, above[other], prices, is_adjacent=abs(other - at) == 1):
            owners = _spread(above[other], header.date)
            return replace(header, used=[at, other], start=max(at, other) + 1, owners=owners)
    return header


def _keys_of_prices(header: Header, source: Source) -> list[str]:
    chosen = {key(title) for role, title in source.columns.items() if role in ("price", "close")}
    keys = [key(title) for column, title in enumerate(header.titles) if column != header.date]
    return [word for word in keys if word in PRICE_WORDS or word in chosen]


def _names_owners(header: Header, row: list[str], prices: list[str], is_adjacent: bool) -> bool:
    """Whether a row tells repeated fields apart, or else is labelled "Ticker" and fills every column."""
    columns = zip(_spread(row, header.date), map(key, header.titles), strict=False)
    owned_prices = [(owner, word) for owner, word in columns if word in prices]
    if not all(owner for owner, _ in owned_prices):
        return False
    if len(set(prices)) < len(prices) and len(set(owned_prices)) == len(owned_prices):
        return True
    is_full = all(cell for cell, title in zip(row, header.titles, strict=False) if title)
    return is_adjacent and is_full and key(row[header.date]) in INSTRUMENT


def _spread(row: list[str], date: int) -> list[str]:
    """The row, with each merged cell's text in the columns to its right too."""
    spread = []
    current = ""
    for column, cell in enumerate(row):
        is_label = column == date and (key(cell) in INSTRUMENT or key(cell) in DATE)
        current = "" if is_label else cell or current
        spread.append(current)
    return spread
