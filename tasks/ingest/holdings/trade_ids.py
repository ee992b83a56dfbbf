"""The ids in a file of trades, by which one row may amend another."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels, select
from tasks.ingest.cells.date_text import NONE, is_date
from tasks.ingest.cells.dates import parse_dates
from tasks.ingest.cells.header import absent_column, find_column
from tasks.ingest.cells.numbers import is_missing
from tasks.ingest.cells.vocabulary import key
from tasks.ingest.faults import Fault, Notes
from tasks.ingest.formats.sheet import Cells, Flags, Integers
from tasks.ingest.holdings.blotter import dated_as_of
from tasks.ingest.holdings.side_words import SideWords, is_in_doubt
from tasks.ingest.holdings.sides import amounts_of
from tasks.ingest.holdings.unread import UnreadColumns

# The titles of ids, but for an order's, which all its fills share.
OF_AN_ID = re.compile(
    "(trade|exec|execution|fill|transaction|ticket|deal)(id|no|number|ref)$|^ref(erence)?$|^id$"
)
# A row's own id, and that of the row to which it points.
IDS = ("own_id", "earlier_id")


def are_codes(cells: list[str]) -> bool:
    return all(re.fullmatch(r"\S*\d\S*", cell) and (cell.isdigit() or not is_date(cell)) for cell in cells)


@dataclass(frozen=True)
class TradeIds:
    """The columns of ids of one table, on all its rows: one that `where` leaves out may cancel another."""

    table: UnreadColumns
    body: Body
    day_of_file: Callable[[], np.int64]

    def added_to(self, rows: Columns, is_read: Flags, notes: Notes) -> Columns:
        """The rows that are read, with `trade_id` and the `IDS`. The other rows' ids go to the notes."""
        layout = self.table.layout
        source = self.table.source
        none = Labels.repeat(None, len(rows["row"]))
        rows = rows | dict.fromkeys(("trade_id", *IDS), none)
        if "trade_id" in source.columns and layout.trade_id is not None:
            # Only the user knows that an id means the same in each download.
            rows["trade_id"] = self.body.names(layout.trade_id).map(_id_or_none)[is_read]
        columns = [self._column(title) for title in source.last_row_of] or self._likely_columns()
        if not columns:
            return rows
        date = layout.columns.found.get("date")
        cells = self._load(*columns, *([] if date is None else [date]))
        ids = {name: Labels.repeat(None, len(cells.rows)) for name in IDS}
        ids |= {name: _ids_in(cells, at) for name, at in zip(IDS, columns, strict=False)}
        rows |= select(ids, np.asarray(np.searchsorted(cells.rows, rows["row"])))
        has_id = (ids["own_id"].codes >= 0) | (ids["earlier_id"].codes >= 0)
        others = np.flatnonzero(has_id & ~np.isin(cells.rows, rows["row"]))
        notes.id_titles = [layout.columns.header[at] for at in columns]
        if len(others):
            days = self._days(cells, date)[others]
            notes.left_out_ids = select(ids | {"row": cells.rows}, others) | {"date": days}
        takes_back = self._takes_back(is_read)
        if not source.last_row_of:
            return rows | self._without_ids_if_taken_back(rows, takes_back)
        _check_oldest_is_first(rows, ids)
        problem = 'The row takes a trade back. Beside `last_row_of`, map its word to "none" in `sides`.'
        return rows | {"trade_id": rows["own_id"], "problem": rows["problem"].fill(takes_back, problem)}

    def _load(self, *columns: int) -> Cells:
        layout = self.table.layout.columns
        return self.table.sheet.load(layout.at + 1, sorted(set(columns)), layout.header)

    def _column(self, title: str) -> int:
        layout = self.table.layout.columns
        if not (found := find_column(layout.header, title)):
            raise absent_column(title, layout.header, self.table.sheet.rows[layout.at])
        return found[0]

    def _likely_columns(self) -> list[int]:
        """The column of the trades' ids, and one that points from some rows to others."""
        layout = self.table.layout
        header = layout.columns.header
        ignored = {at for title in self.table.source.ignore for at in find_column(header, title)}
        titled = [at for at in layout.columns.unknown if OF_AN_ID.search(key(header[at]))]
        titled = [at for at in titled if at not in layout.beside]
        if layout.trade_id is not None:
            titled = [layout.trade_id]
        if not (titled := [at for at in titled if at not in ignored]):
            return []
        cells = self._load(*titled)
        ids = {at: _ids_in(cells, at) for at in titled}
        own = max(titled, key=lambda at: len(ids[at].labels))
        known = set(ids[own].labels)
        # A "Reference" of a few words is no id.
        if own != layout.trade_id and not are_codes(list(ids[own].labels[:100])):
            return []
        for column in self.table.on_rows(cells.rows, lambda _, first_cells: are_codes(first_cells)):
            pointers = column.cells.map(_id_or_none)
            is_sparse = ((pointers.codes < 0) & (ids[own].codes >= 0)).any()
            if column.title == header[own] or not pointers.labels:
                continue
            has_ids = 2 * len(known.intersection(pointers.labels)) > len(pointers.labels)
            # The rows to which it points may all be in earlier files.
            if (has_ids and is_sparse) or (
                OF_AN_ID.search(key(column.title)) and (has_ids or is_sparse or len(known) == 1)
            ):
                return [own, header.index(column.title)]
        return [own]

    def _days(self, cells: Cells, date: int | None) -> Integers:
        if date is None:
            return np.full(len(cells.rows), self.day_of_file())
        column = dated_as_of(cells, date).columns[date]
        return parse_dates(column, None, cells.rows, self.table.source.date_format, Notes("")).days

    def _takes_back(self, is_read: Flags) -> Flags:
        """The rows whose side says that they undo a trade."""
        side = self.table.layout.side
        if side is None:
            return np.zeros(np.count_nonzero(is_read), bool)
        known = SideWords(self.table.source)
        return self.body.names(side)[is_read].where(
            lambda cell: (
                known.stated(cell) == "cancel"
                or (is_in_doubt(cell) and known.stated(cell) in (None, "signed"))
            )
        )

    @staticmethod
    def _without_ids_if_taken_back(rows: Columns, takes_back: Flags) -> Columns:
        """The ids, but for those of a trade and the row that takes it back: it may be booked again."""
        if not takes_back.any():
            return {}
        alike = [rows["book"].codes, rows["instrument"].codes, np.abs(amounts_of(rows))]
        last = pd.Series(np.where(takes_back, rows["row"], 0)).groupby(alike).transform("max").to_numpy()
        return {
            name: Labels(np.where(rows["row"] <= last, -1, rows[name].codes), rows[name].labels)
            for name in IDS
        }


def _id_or_none(text: str) -> str | None:
    return None if is_missing(text) or text == "0" else text


def _ids_in(cells: Cells, column: int) -> Labels:
    codes, texts = cells.columns[column].distinct()
    return Labels(codes, texts.to_pylist()).map(_id_or_none)


def _check_oldest_is_first(rows: Columns, ids: dict[str, Labels]) -> None:
    """Refuse a file in which a trade's last row is probably its first version."""
    is_new = ~pd.Series(rows["own_id"].codes).duplicated().to_numpy() & (rows["earlier_id"].codes < 0)
    own, earlier = (pd.Series(np.array([*ids[name].labels, None], object)[ids[name].codes]) for name in IDS)
    first_place = pd.Series(own.index, own)[~own.duplicated().to_numpy()]
    points_down = (earlier.dropna().map(first_place) > earlier.dropna().index).any()
    runs_back = np.sign(np.diff(rows["date"][is_new & (rows["date"] != NONE)])).sum() < 0
    if points_down or (runs_back and own.dropna().duplicated().any()):
        raise Fault(
            "has its newest rows first, so `last_row_of` would undo its amendments. Export it oldest first."
        )
