"""Finds the table to read in a file that holds several, such as holdings and then transactions."""

from itertools import islice, pairwise
from typing import NamedTuple

from tasks.ingest.cells.header import sample
from tasks.ingest.cells.vocabulary import key
from tasks.ingest.faults import Fault, Notes, listing
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.holdings.layout import OWN_FORM, HoldingsLayout, holdings_layout, is_header
from tasks.ingest.holdings.sides import sign_of_trades
from tasks.ingest.records.layout import match_columns
from tasks.settings.sources import Source


class Chosen(NamedTuple):
    """A table, the rows of text above the file's first one, and the rows at which the others begin."""

    sheet: Sheet
    layout: HoldingsLayout
    title: list[list[str]]
    others: list[int]


def choose_table(sheet: Sheet, source: Source) -> Chosen:
    starts = _starts(sheet, source)
    if len(starts) < 2 or sheet.part is None:
        layout = holdings_layout(sheet, source)
        return Chosen(sheet, layout, sheet.head[: layout.columns.at], [])
    title = [cells for row, cells in zip(sheet.rows, sheet.head, strict=True) if row < min(starts)]
    tables = {start: sheet.part(start, end) for start, end in pairwise([*starts, None]) if start}
    if source.header_row:
        wanted = [source.header_row] if source.header_row in tables else []
    else:
        wanted = [start for start, table in tables.items() if _is_of_kind(table, source)]
    if len(wanted) != 1:
        described = "; ".join(
            f"row {start} has {listing(filter(None, starts[start]), 6)}" for start in starts
        )
        raise Fault(
            f"holds {len(starts)} tables: {described}. Set `header_row` to the row at which the right one "
            "begins; name the file once for each table to read several."
        )
    table = tables[wanted[0]]
    layout = holdings_layout(table, source.model_copy(update={"header_row": wanted[0]}))
    return Chosen(table, layout, title, [start for start in starts if start != wanted[0]])


def why_trades(sheet: Sheet, layout: HoldingsLayout, source: Source) -> str | None:
    """What shows a table to be a list of trades, if anything."""
    sides = [] if layout.side is None else sample(sheet, layout.columns.at + 1, layout.side)
    return sign_of_trades(layout.columns.header, layout.side, sides, source.ignore)


def note_other_tables(chosen: Chosen, notes: Notes) -> None:
    if chosen.others:
        others = ", ".join(map(str, chosen.others))
        notes.add("layout", f"read the table of row {chosen.sheet.rows[0]}, and not that of row {others}.")


def _starts(sheet: Sheet, source: Source) -> dict[int, list[str]]:
    """Each table's header, by its row. One that is repeated above other books or days starts nothing new."""
    first = ((row, cells) for row, cells in zip(sheet.rows, sheet.head, strict=True) if is_header(cells))
    starts = dict(islice(first, 1))
    if not starts:
        return starts
    for row, cells in sheet.wordy_rows():
        last, before = next(reversed(starts.items()))
        if row <= last or not is_header(cells):
            continue
        is_repeated = [key(cell) for cell in cells if cell] == [key(cell) for cell in before if cell]
        if not (is_repeated and _has_date_or_book(cells, source)):
            starts[row] = cells
    return starts


def _has_date_or_book(header: list[str], source: Source) -> bool:
    found = match_columns(header, OWN_FORM, source, range(len(header)))
    return "date" in found or "book" in found


def _is_of_kind(table: Sheet, source: Source) -> bool:
    # The options are meant for one table, and may not fit the others.
    plain = Source(path="-", header_row=table.rows[0])
    try:
        is_trades = why_trades(table, holdings_layout(table, plain), plain) is not None
    except Fault:
        is_trades = sign_of_trades(table.head[0], None, [], ()) is not None
    return is_trades == (source.kind == "trades")
