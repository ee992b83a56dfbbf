"""Finds the table to read in a file that holds several, such as holdings and then transactions."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from tasks.ingest.cells.header import find_column, sample
from tasks.ingest.cells.numbers import is_number
from tasks.ingest.cells.vocabulary import CURRENCY, DATE, key
from tasks.ingest.faults import Fault, Notes, listing
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.holdings import words
from tasks.ingest.holdings.layout import OWN_FORM, HoldingsLayout, holdings_layout, is_header
from tasks.ingest.holdings.sides import sign_of_trades
from tasks.ingest.records.layout import match_columns
from tasks.ingest.remedies import remedy
from tasks.quality.checks import FileCheck
from tasks.settings.sources import Source

_TITLES = frozenset((*words.NAMES, *words.KINDS, *DATE, *CURRENCY))

# Rows of titles, by their numbers.
_Headers = dict[int, list[str]]


class Chosen(NamedTuple):
    """A table, the rows of text above the file's first one, and the rows at which the others begin."""

    sheet: Sheet
    layout: HoldingsLayout
    title: list[list[str]]
    others: list[int]
    rows_outside: int = 0
    doubtful: Sequence[tuple[int, list[str]]] = ()  # the row and titles of each other that may hold positions


def choose_table(sheet: Sheet, source: Source) -> Chosen:
    starts, sections = _headers(sheet, source)
    if source.header_row and source.header_row not in starts:
        # Its titles are not known, or hold a digit.
        starts[source.header_row] = []
    bounds = sorted({*starts, *sections})
    if sheet.part is None or not bounds or (len(bounds) == 1 and bounds[0] in sheet.rows):
        layout = holdings_layout(sheet, source)
        above = list(_tables_above(sheet, sheet.rows[layout.columns.at], layout))
        return Chosen(sheet, layout, sheet.head[: layout.columns.at], [], doubtful=above)
    title = [cells for row, cells in zip(sheet.rows, sheet.head, strict=True) if row < bounds[0]]
    tables = {
        start: sheet.part(start, end)
        for start, end in pairwise([*bounds, None])
        if start is not None and start in starts
    }
    wanted = _wanted(tables, source)
    if len(wanted) != 1:
        described = "; ".join(
            f"row {start} has {listing(filter(None, starts[start]), 6)}" for start in starts
        )
        raise Fault(
            f"holds {len(starts)} tables: {described}. Set `header_row` to the row at which the right one "
            "begins, or name in `columns` a column that only it has; name the file once for each table to "
            "read several."
        )
    table = tables[wanted[0]]
    if not table.head:
        raise Fault(f"`header_row` is {source.header_row}, which is past the file's last row.")
    layout = holdings_layout(table, source.model_copy(update={"header_row": wanted[0]}))
    others = [start for start in bounds if start != wanted[0]]
    doubtful = list(_tables_above(sheet, bounds[0], layout))
    for start, end in pairwise([*bounds, None]):
        if start in sections and _may_hold_positions(sheet.part(start, end).head, layout):
            doubtful.append((start, sections[start]))
    return Chosen(table, layout, title, others, _length(sheet) - _length(table), doubtful)


def _tables_above(sheet: Sheet, first: int, layout: HoldingsLayout) -> Iterator[tuple[int, list[str]]]:
    """The headers above the first known one that name instruments, as a summary of the account does not."""
    above = [cells for row, cells in zip(sheet.rows, sheet.head, strict=True) if row < first]
    for at, cells in enumerate(above):
        names_them = any(key(cell) in words.NAMES for cell in cells) and not any(map(is_number, cells))
        is_table = names_them and _begins_a_section(cells, layout.columns.header)
        if is_table and _may_hold_positions(above[at : at + 2], layout):
            yield sheet.rows[at], cells


def _may_hold_positions(rows: list[list[str]], layout: HoldingsLayout) -> bool:
    """Whether a table has figures, and is no list of events: those have dates where holdings have none."""
    has_own_dates = "date" not in layout.columns.found and any(key(title) in DATE for title in rows[0])
    return not has_own_dates and any(is_number(cell) for row in rows[1:] for cell in row)


def _wanted(tables: dict[int, Sheet], source: Source) -> list[int]:
    """The tables that may be meant: by `header_row`, by the titles that options name, and by their kind."""
    if source.header_row:
        return [source.header_row]
    named = [*source.columns.values(), *source.where]
    fitting = [
        start for start, table in tables.items() if all(find_column(table.head[0], title) for title in named)
    ]
    if len(fitting) == 1:
        return fitting
    return [start for start in fitting or tables if _is_of_kind(tables[start], source)]


def _length(sheet: Sheet) -> int:
    return len(sheet.load(0, [0], [""]).rows)


def why_trades(sheet: Sheet, layout: HoldingsLayout, source: Source) -> str | None:
    """What shows a table to be a list of trades, if anything."""
    sides = [] if layout.side is None else sample(sheet, layout.columns.at + 1, layout.side)
    return sign_of_trades(layout.columns.header, layout.side, sides, source)


def note_other_tables(chosen: Chosen, source: Source, notes: Notes) -> None:
    notes.account.rows += chosen.rows_outside
    notes.account.leave_out("outside its table", chosen.rows_outside)
    if chosen.others:
        others = ", ".join(map(str, chosen.others))
        notes.add("layout", f"read the table of row {chosen.sheet.rows[0]}, and not that of row {others}.")
    if source.header_row or source.kind == "trades":
        return
    own = chosen.layout.columns.header
    for row, titles in chosen.doubtful:
        if not any(find_column(titles, title) and not find_column(own, title) for title in source.ignore):
            its_own = [title for title in titles if title and not find_column(own, title)][-1:]
            first = chosen.sheet.rows[chosen.layout.columns.at]
            notes.add(
                FileCheck.UNREAD_TABLE,
                f"the table of row {row} ({listing(filter(None, titles), 6)}) is not read, and may hold "
                "positions. To read it, name the file a second time, with its `instrument` and `quantity` in "
                "`columns`."
                + (
                    remedy(source, "it holds none, or is read so", ignore=its_own)
                    if its_own
                    else f" If it holds none, or is read so, set `header_row` to {first}."
                ),
            )


def _headers(sheet: Sheet, source: Source) -> tuple[_Headers, _Headers]:
    """The headers of the tables of positions or trades, and those of the other sections after the first.

    One that is repeated above other books or days starts nothing new.
    """
    head = zip(sheet.rows, sheet.head, strict=True)
    starts = dict(islice(((row, cells) for row, cells in head if is_header(cells, source)), 1))
    sections: _Headers = {}
    for row, cells in sheet.wordy_rows():
        last, before = next(reversed(starts.items()), (0, []))
        if row <= last:
            continue
        if is_header(cells, source):
            is_repeated = [key(cell) for cell in cells if cell] == [key(cell) for cell in before if cell]
            goes_on = is_repeated and max(sections, default=0) < last and _has_date_or_book(cells, source)
            if not goes_on:
                starts[row] = cells
        elif starts and row > last + 1 and _begins_a_section(cells, before):
            # Under nearly the same titles there may be more holdings.
            (starts if _is_like(cells, before) else sections)[row] = cells
    return starts, sections


def _begins_a_section(cells: list[str], header: list[str]) -> bool:
    """Whether a row without a digit is the header of something else, such as dividends."""
    titles = {key(cell) for cell in cells} - {""}
    return len(titles) > 2 and len(titles & {*_TITLES, *map(key, header)}) > 1


def _is_like(cells: list[str], header: list[str]) -> bool:
    alike = sum(bool(one) and key(one) == key(other) for one, other in zip(cells, header, strict=False))
    return 2 * alike > max(sum(map(bool, cells)), sum(map(bool, header)))


def _has_date_or_book(header: list[str], source: Source) -> bool:
    found = match_columns(header, OWN_FORM, source, range(len(header)))
    return "date" in found or "book" in found


def _is_of_kind(table: Sheet, source: Source) -> bool:
    # The options are meant for one table, and may not fit the others.
    plain = Source(path="-", header_row=table.rows[0]).model_copy(update={"sides": source.sides})
    try:
        is_trades = why_trades(table, holdings_layout(table, plain), plain) is not None
    except Fault:
        is_trades = sign_of_trades(table.head[0], None, [], plain) is not None
    return is_trades == (source.kind == "trades")
