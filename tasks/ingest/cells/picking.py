"""Loads the rows below a header that the option `where` picks, and opens the account of them."""

from collections.abc import Iterable, Sequence

import numpy as np

from tasks.ingest.cells.header import find_column
from tasks.ingest.cells.vocabulary import fold
from tasks.ingest.faults import Fault, Notes, listing, quote
from tasks.ingest.formats.sheet import Cells, Flags, Sheet
from tasks.settings.sources import Source, Wanted


def picked_cells(
    sheet: Sheet,
    start: int,
    wanted: Iterable[int],
    header: Sequence[str],
    source: Source,
    notes: Notes,
    *,
    may_be_empty: bool,
) -> Cells:
    """The `wanted` columns from `head[start]` on, without the rows that `where` leaves out."""
    wanted = sorted(wanted)
    conditions = where_columns(header, source)
    cells = sheet.load(start, sorted({*wanted, *conditions}), header)
    above = max(start - 1, 0)
    notes.account.rows += above + len(cells.rows)
    notes.account.leave_out("above the header", above)
    if not conditions:
        return cells
    is_picked = np.ones(len(cells.rows), bool)
    for column, values in conditions.items():
        codes, distinct = cells.columns[column].distinct()
        texts = distinct.to_pylist()
        is_picked &= _are_wanted(texts, values)[codes]
        if len(is_picked) and not is_picked.any() and not may_be_empty:
            raise Fault(
                f"has no row that `where` picks. Column {quote(header[column])} holds "
                f"{listing(filter(None, texts))}. Correct `where`, or export it again."
            )
    is_picked |= _may_have_lost_its_place(cells, conditions)
    notes.account.leave_out("by `where`", np.count_nonzero(~is_picked))
    picked = cells.take(np.flatnonzero(is_picked))
    return Cells({at: picked.columns[at] for at in wanted}, picked.rows, picked.widths, picked.open_end)


def where_columns(header: Sequence[str], source: Source) -> dict[int, Wanted]:
    """The values that `where` asks for, by the position of their column."""
    conditions = {}
    for title, values in source.where.items():
        found = find_column(header, title)
        if len(found) != 1:
            raise Fault(
                f"has {'several columns' if found else 'no column'} {quote(title)}, which `where` names. "
                f"It has {listing(filter(None, header), 20)}."
            )
        conditions[found[0]] = values
    return conditions


def _are_wanted(texts: list[str], wanted: Wanted) -> Flags:
    named = set(map(fold, wanted["not"] if isinstance(wanted, dict) else wanted))
    is_named = np.array([fold(text) in named for text in texts], bool)
    return ~is_named if isinstance(wanted, dict) else is_named


def _may_have_lost_its_place(cells: Cells, conditions: dict[int, Wanted]) -> Flags:
    """The rows whose cells are shifted, or end before a column of `where`. They are kept, to be refused."""
    if cells.widths is None:
        return np.zeros(len(cells.rows), bool)
    # A line of one cell is a remark.
    return (cells.widths < 0) | ((cells.widths > 1) & (cells.widths <= max(conditions)))
