"""What only a file of trades has: dates that are booked late, and perhaps a side that is not read."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.header import find_column
from tasks.ingest.cells.picking import where_columns
from tasks.ingest.formats.sheet import Cells, Flags, Floats, Integers, Sheet
from tasks.ingest.holdings.hidden_sides import check_no_side_is_hidden
from tasks.ingest.holdings.layout import HoldingsLayout
from tasks.ingest.holdings.sides import amounts_of
from tasks.settings.sources import Source

_ROWS_LOOKED_AT = 1000


def dated_as_of(cells: Cells, date: int) -> Cells:
    """The cells, with the second date alone of each like "08/26/2024 as of 08/23/2024"."""
    column = cells.columns[date]
    if not column.is_text or not pc.any(pc.match_substring(column.cells, " as of ")).as_py():
        return cells
    as_of = pc.replace_substring_regex(column.cells, r"^[0-9][^ ]* as of ", "")
    return replace(cells, columns=cells.columns | {date: replace(column, cells=as_of)})


def check_signs_are_known(
    rows: Columns, is_left_out: Flags, sheet: Sheet, layout: HoldingsLayout, body: Body, source: Source
) -> None:
    """Refuse trades without a column of sides, if another column could be that."""
    amounts = np.where(is_left_out, 0, amounts_of(rows))
    if layout.side is not None or not amounts.any():
        return
    header = layout.columns.header
    picking = [
        at
        for at, values in where_columns(header, source).items()
        if isinstance(values, dict) or len(values) > 1
    ]
    unread = {*layout.columns.unknown, *picking} - {layout.trade_id, *layout.columns.found.values()}
    unread -= {at for title in source.last_row_of for at in find_column(header, title)}
    if "quantity" in layout.columns.found and "value" in layout.columns.found:
        unread.add(layout.columns.found["value"])
    if not unread:
        return
    cells = sheet.load(layout.columns.at + 1, sorted(unread), header)
    places = np.flatnonzero(amounts)
    cells = cells.take(np.searchsorted(cells.rows, body.rows[places]))
    if (amounts < 0).any() and not source.sides:
        telling = _telling_rows(cells, amounts[places])
        cells = cells.take(telling)
        places = places[telling]
    columns = {}
    for at in sorted(unread):
        codes, texts = cells.columns[at].distinct()
        columns[header[at]] = Labels(codes, texts.to_pylist()).map(str)
    check_no_side_is_hidden(columns, rows["instrument"][places], amounts[places], source)


def _telling_rows(cells: Cells, amounts: Floats) -> Integers:
    """Of signed trades, which may be millions: the first rows, and the first with each word or a minus."""
    chosen = [np.arange(min(len(amounts), _ROWS_LOOKED_AT)), np.flatnonzero(amounts < 0)[:1]]
    for column in cells.columns.values():
        codes, texts = column.distinct()
        if len(texts) <= _ROWS_LOOKED_AT:
            chosen.append(np.unique(codes, return_index=True)[1])
    return np.unique(np.concatenate(chosen))
