"""Finds the header of a price table, which may be several rows or none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from tasks.ingest.cells.date_text import is_date, is_unix_time, lacks_day
from tasks.ingest.cells.header import absent_column, find_column, holds_dates, preferred, sample
from tasks.ingest.cells.numbers import is_missing, is_number
from tasks.ingest.cells.vocabulary import ADJUSTED, CLOSE, DATE, INSTRUMENT, NOT_A_CLOSE, key
from tasks.ingest.faults import Fault, NoTable, listing, quote
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.prices.shapes import close_by_shape
from tasks.settings.sources import Source

PRICE_WORDS = frozenset(ADJUSTED + CLOSE)
FIELD_WORDS = PRICE_WORDS | frozenset(NOT_A_CLOSE)
_PANDAS_BLANK = re.compile(r"Unnamed: \d+(_level_\d)?")


@dataclass(frozen=True)
class Header:
    """`titles` name the columns; `owners` name each column's instrument, where a second row does.

    `used` are the rows of the sheet's head that were read as header, and the body begins at `start`.
    """

    titles: list[str]
    date: int
    used: list[int]
    start: int
    owners: list[str] | None = None


def find_header(sheet: Sheet, source: Source) -> Header:
    candidates = sheet.header_candidates(source.header_row)
    named, date = _named_date(sheet, source, candidates)
    if named is not None and date is not None:
        first = next(
            (at for at in range(named + 1, len(sheet.head)) if is_date(sheet.cell(at, date))), named + 1
        )
    else:
        first, date = _first_dated_row(sheet, source, candidates)
    width = max(map(len, sheet.head[: first + 1]))
    above = {at: _padded(sheet.head[at], width) for at in range(first) if any(sheet.head[at])}
    merged = {at: _spread(row, date) for at, row in above.items() if _has_merged_fields(at, above, date)}
    sheet = replace(sheet, head=[merged.get(at, row) for at, row in enumerate(sheet.head)])
    above |= merged
    if source.header_row is not None:
        return _with_owners(_single(sheet, candidates[0], date), above, source)
    if not above:
        return _headerless(sheet, first, date)
    at = _title_row(above, named, date, _padded(sheet.head[min(first, len(sheet.head) - 1)], width))
    header = _single(sheet, at, date)
    if named is None and _lacks_row_name(sheet, header):
        return replace(header, titles=["", *header.titles])
    return _with_owners(header, above, source)


def _padded(row: list[str], width: int) -> list[str]:
    return ["" if _PANDAS_BLANK.fullmatch(cell) else cell for cell in row] + [""] * (width - len(row))


def _has_merged_fields(at: int, above: dict[int, list[str]], date: int) -> bool:
    """A field's name above several instruments stands only in the first of its merged cells."""
    cells = above[at][date + 1 :]
    below = above.get(at + 1, [])[date + 1 :]
    fields = [key(cell) for cell in cells if cell]
    return (
        any(name and not cell for cell, name in zip(cells, below, strict=False))
        and bool(cells[0])
        and FIELD_WORDS.issuperset(fields)
        and not FIELD_WORDS.issuperset(key(name) for name in below if name)
    )


def _single(sheet: Sheet, at: int, date: int) -> Header:
    return Header(_padded(sheet.head[at], date + 1), date, [at], at + 1)


def _named_date(sheet: Sheet, source: Source, candidates: Sequence[int]) -> tuple[int | None, int | None]:
    """The row and column of the date's name. A title such as "Date, 2024-03-01" is not it."""
    wanted = source.columns.get("date")
    found: tuple[int | None, int | None] = (None, None)
    for at in candidates:
        row = sheet.head[at]
        if any(map(is_date, row[:50])):
            if found[1] is not None and is_date(sheet.cell(at, found[1])):
                break
            continue
        columns = find_column(row, wanted) if wanted else preferred(row, DATE, range(len(row)))
        if columns and len(row) > 1:
            if found[0] is not None and list(map(key, row)) == list(map(key, sheet.head[found[0]])):
                break
            if found[0] is None or _is_dated_below(sheet, at, columns[0]):
                found = (at, columns[0])
    if wanted and found[0] is None:
        raise NoTable(*absent_column(wanted, max(sheet.head[:20], key=len), 0).args)
    named, column = found
    if named is not None and column is not None and not wanted and not _is_dated_below(sheet, named, column):
        # "Day" may hold weekdays, beside a column of dates under a name that is not known.
        others = range(len(sheet.head[named]))
        return named, next(
            (other for other in others if holds_dates(sample(sheet, named + 1, other))), column
        )
    return found


def _is_dated_below(sheet: Sheet, at: int, column: int) -> bool:
    return any(map(is_date, sample(sheet, at + 1, column)))


def _first_dated_row(sheet: Sheet, source: Source, candidates: Sequence[int]) -> tuple[int, int]:
    for at in range(candidates[0], len(sheet.head)):
        row = sheet.head[at]
        column = next((column for column, cell in enumerate(row[:50]) if is_date(cell)), None)
        if len(row) > 1 and is_unix_time(row[0]) and all(map(is_unix_time, sample(sheet, at, 0))):
            return at, 0 if column is None or row[column].isdigit() else column
        if column is None or sum(map(is_date, row[:50])) > max(len(row[:50]) / 2, 2):
            continue
        others = row[:column] + row[column + 1 :]
        below = sample(sheet, at + 1, column)
        has_values = any(is_number(cell) or is_missing(cell) for cell in others if cell or column == 0)
        if has_values and (not below or any(map(is_date, below[:2]))):
            return at, column
    for at in candidates:
        row = sheet.head[at]
        if len(row) > 1 and lacks_day(row[0]) and not row[0].isdigit() and any(map(is_number, row[1:])):
            raise Fault(
                f"the date {quote(row[0])} has no day, so the data is not daily. Export daily data.",
                sheet.rows[at],
            )
    widest = max(sheet.head[:20], key=lambda row: sum(map(bool, row)))
    raise NoTable(
        f"has no column of dates; its columns seem to be {listing(filter(None, widest))}. Dates must run "
        'down a column. Name it "date" or set `columns` to { date = "..." }, and `date_format` if need be.'
    )


def _headerless(sheet: Sheet, first: int, date: int) -> Header:
    width = len(sheet.head[first])
    if sum(map(bool, sheet.head[first])) == width == 2:
        return Header(["date", "price"] if date == 0 else ["price", "date"], date, [], first)
    close = close_by_shape(sheet, first, date, [at for at in range(width) if at != date])
    if close is None or not all(
        is_number(cell) or is_missing(cell) for cell in sheet.head[first][date + 1 :]
    ):
        raise Fault('has no header. Add a first row that names the columns, such as "date,instrument,price".')
    titles = [f"number {at + 1}" for at in range(width)]
    titles[date] = "date"
    titles[close] = "close"
    return Header(titles, date, [], first)


def _title_row(above: dict[int, list[str]], named: int | None, date: int, data: list[str]) -> int:
    """The row that says what the columns hold."""

    def others(at: int) -> list[str]:
        return [cell for column, cell in enumerate(above[at]) if column != date]

    def fields(at: int) -> int:
        return sum(key(cell) in FIELD_WORDS for cell in others(at))

    def covers(at: int) -> bool:
        return all(
            cell for column, cell in enumerate(above[at]) if column != date and is_number(data[column])
        )

    if named is not None and any(others(named)):
        # Bloomberg puts the tickers beside "Date", and the fields below.
        below = named + 1
        is_split = below in above and not above[below][date] and covers(below) and not fields(named)
        return (
            below if is_split and all(key(cell) in FIELD_WORDS for cell in others(below) if cell) else named
        )
    full = [at for at in above if covers(at) and any(others(at)) and not any(map(is_date, above[at]))]
    full = [
        at for at in full if not all(is_number(cell) and not cell.isdigit() for cell in others(at) if cell)
    ]
    if not full:
        return max(above) if named is None else named
    with_fields = [at for at in full if fields(at) * 2 >= sum(map(bool, others(at)))]
    labelled = preferred(
        [above.get(at, [""] * (date + 1))[date] for at in range(max(full) + 1)], INSTRUMENT, full
    )
    unlabelled = [at for at in full if not above[at][date]]
    return (with_fields[-1:] or labelled or unlabelled or full[-1:])[0]


def _lacks_row_name(sheet: Sheet, header: Header) -> bool:
    """R writes no name above its row names, nor a separator for one."""
    rows = [row for row in sheet.head[header.start :] if any(row)]
    is_one_short = all(len(row) == len(header.titles) + 1 and row[-1] for row in rows)
    return (
        header.date == 0
        and is_one_short
        and (len(header.titles) == 1 or key(header.titles[0]) in FIELD_WORDS)
    )


def _with_owners(header: Header, above: dict[int, list[str]], source: Source) -> Header:
    """Adds the row that says whose each field is: one labelled "Ticker", or one beside repeated fields."""
    at = header.used[0]
    wanted = {key(name) for role, name in source.columns.items() if role in ("price", "close")}
    keys = [key(title) for column, title in enumerate(header.titles) if column != header.date]
    prices = [word for word in keys if word in PRICE_WORDS or word in wanted]
    if not prices:
        return header
    others = sorted((other for other in above if other != at), key=lambda other: abs(other - at))
    for other in others:
        row = above[other]
        owners = _spread(row, header.date)
        pairs = [pair for pair in zip(owners, map(key, header.titles), strict=False) if pair[1] in prices]
        is_labelled = key(row[header.date]) in INSTRUMENT and abs(other - at) == 1
        is_full = all(cell for cell, title in zip(row, header.titles, strict=False) if title)
        separates = len(set(prices)) < len(prices) and len(set(pairs)) == len(pairs)
        if all(owner for owner, _ in pairs) and (separates or (is_labelled and is_full)):
            return replace(header, used=[at, other], start=max(at, other) + 1, owners=owners)
    return header


def _spread(row: list[str], date: int) -> list[str]:
    """A merged cell names the columns to its right too."""
    owners = []
    current = ""
    for column, cell in enumerate(row):
        is_label = column == date and (key(cell) in INSTRUMENT or key(cell) in DATE)
        current = "" if is_label else cell or current
        owners.append(current)
    return owners
