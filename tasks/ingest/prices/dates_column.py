"""Finds a price table's column of dates, and its first row of data."""

from collections.abc import Sequence
from typing import NamedTuple

from tasks.ingest.cells.date_text import is_date, is_unix_time, lacks_day
from tasks.ingest.cells.header import absent_column, find_column, holds_dates, preferred, sample
from tasks.ingest.cells.numbers import is_missing, is_number
from tasks.ingest.cells.vocabulary import DATE, key
from tasks.ingest.faults import Fault, NoTable, listing, quote
from tasks.ingest.formats.sheet import Sheet

# A wide table's later cells are not searched for a date.
_CELLS_SEARCHED = 50
_ROWS_SHOWN_FROM = 20


class DatesColumn(NamedTuple):
    """Where the dates are. Rows are positions in the sheet's head."""

    column: int
    first_row: int
    title_row: int | None  # None if no title is a known word for a date


class _Cell(NamedTuple):
    row: int
    column: int


def find_dates(sheet: Sheet, wanted: str | None, candidates: Sequence[int]) -> DatesColumn:
    """By the title `wanted` or a known one, and failing that by the cells."""
    title = _title_of_dates(sheet, wanted, candidates)
    if title is None and wanted:
        raise NoTable(*absent_column(wanted, max(sheet.head[:_ROWS_SHOWN_FROM], key=len), 0).args)
    if title is None:
        first = _first_date(sheet, candidates)
        return DatesColumn(first.column, first.row, title_row=None)
    column = title.column if wanted else _column_with_the_dates(sheet, title)
    below = range(title.row + 1, len(sheet.head))
    first_row = next((at for at in below if is_date(sheet.cell(at, column))), title.row + 1)
    return DatesColumn(column, first_row, title.row)


def _title_of_dates(sheet: Sheet, wanted: str | None, candidates: Sequence[int]) -> _Cell | None:
    """The last cell above the data that names the dates. A heading such as "Date, 2024-03-01" does not."""
    found = None
    for at in candidates:
        if found and _ends_the_header(sheet, at, found):
            break
        column = _column_titled_date(sheet.head[at], wanted)
        if column is not None and (found is None or _is_dated_below(sheet, _Cell(at, column))):
            found = _Cell(at, column)
    return found


def _column_titled_date(row: list[str], wanted: str | None) -> int | None:
    if len(row) < 2 or any(map(is_date, row[:_CELLS_SEARCHED])):
        return None
    columns = find_column(row, wanted) if wanted else preferred(row, DATE, range(len(row)))
    return columns[0] if columns else None


def _ends_the_header(sheet: Sheet, at: int, title: _Cell) -> bool:
    """Whether a row is the first of the data, or the header once more."""
    row = sheet.head[at]
    if any(map(is_date, row[:_CELLS_SEARCHED])):
        return is_date(sheet.cell(at, title.column))
    return list(map(key, row)) == list(map(key, sheet.head[title.row]))


def _column_with_the_dates(sheet: Sheet, title: _Cell) -> int:
    """A column "Day" may hold weekdays, beside the dates under a title that is not known."""
    if _is_dated_below(sheet, title):
        return title.column
    columns = range(len(sheet.head[title.row]))
    return next((at for at in columns if holds_dates(sample(sheet, title.row + 1, at))), title.column)


def _is_dated_below(sheet: Sheet, cell: _Cell) -> bool:
    return any(map(is_date, sample(sheet, cell.row + 1, cell.column)))


def _first_date(sheet: Sheet, candidates: Sequence[int]) -> _Cell:
    for at in range(candidates[0], len(sheet.head)):
        if (column := _date_of_data(sheet, at)) is not None:
            return _Cell(at, column)
    _check_is_daily(sheet, candidates)
    widest = max(sheet.head[:_ROWS_SHOWN_FROM], key=lambda row: sum(map(bool, row)))
    raise NoTable(
        f"has no column of dates; its columns seem to be {listing(filter(None, widest))}. Dates must run "
        'down a column. Name it "date" or set `columns` to { date = "..." }, and `date_format` if need be.'
        + (" If a row has several columns, set `separator`." if len(widest) == 1 else "")
        + " If it is no file of prices but of holdings, give it as positions."
    )


def _date_of_data(sheet: Sheet, at: int) -> int | None:
    """The column of a row's date, if it is a row of data."""
    row = sheet.head[at]
    searched = row[:_CELLS_SEARCHED]
    column = next((column for column, cell in enumerate(searched) if is_date(cell)), None)
    if _begins_unix_times(sheet, at):
        return 0 if column is None or row[column].isdigit() else column
    dates_run_across = sum(map(is_date, searched)) > max(len(searched) / 2, 2)
    if column is None or dates_run_across or not _has_values(row, column):
        return None
    below = sample(sheet, at + 1, column)
    return column if not below or any(map(is_date, below[:2])) else None


def _begins_unix_times(sheet: Sheet, at: int) -> bool:
    row = sheet.head[at]
    return len(row) > 1 and is_unix_time(row[0]) and all(map(is_unix_time, sample(sheet, at, 0)))


def _has_values(row: list[str], date: int) -> bool:
    """Whether a row has a price beside its date, or a gap for one. After a first date, a blank is one."""
    others = row[:date] + row[date + 1 :]
    return any(is_number(cell) or is_missing(cell) for cell in others if cell or date == 0)


def _check_is_daily(sheet: Sheet, candidates: Sequence[int]) -> None:
    for at in candidates:
        row = sheet.head[at]
        if len(row) > 1 and lacks_day(row[0]) and not row[0].isdigit() and any(map(is_number, row[1:])):
            raise Fault(
                f"the date {quote(row[0])} has no day, so the data is not daily. Export daily data.",
                sheet.rows[at],
            )
