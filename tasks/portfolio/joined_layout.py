"""Each desk's snapshots over all time, from its share of each batch of rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from tasks.book_parts import BookPart
from tasks.portfolio.attributes import AttributeCodes, Attributes, SnapshotAttributes
from tasks.portfolio.batch_layout import BatchLayout, DeskRows, RowAttributes
from tasks.portfolio.contract_positions import ContractList, ContractPositions
from tasks.portfolio.snapshots import Snapshots
from tasks.settings.calendars import Dates


class LaidOut(NamedTuple):
    """One part's snapshots, and the rows that they came from, counted through all the batches."""

    snapshots: Snapshots
    dates: Dates  # each snapshot's, as the file gives it
    source_row: np.ndarray  # laid out like the snapshots' quantities; -1 where there is none
    contract_rows: Integers  # of each position in a contract


def join_batches(
    batches: Sequence[BatchLayout],
    part_of: Callable[[str], BookPart],
    days: Dates,
    contracts: ContractList,
    instrument_attributes: Mapping[str, Attributes],
) -> Iterator[LaidOut]:
    """The part that each desk of the batches stands for. They are emptied on the way, to spare memory."""
    joiner = _Joiner(batches, days, contracts, instrument_attributes)
    for desk in sorted({desk for batch in batches for desk in batch.desks}):
        yield joiner.take(desk, part_of(desk))


class _Piece(NamedTuple):
    """A desk's share of one batch, and where that falls in the whole."""

    rows: DeskRows
    snapshots: slice  # among all of the desk's
    first_row: int  # the batch's, among all rows
    codes: Integers  # of each of the batch's instruments, among all the names


class _Joiner:
    """What all the desks of some batches share: the names, and the numbering of the rows."""

    def __init__(
        self,
        batches: Sequence[BatchLayout],
        days: Dates,
        contracts: ContractList,
        instrument_attributes: Mapping[str, Attributes],
    ) -> None:
        self._batches = batches
        self._days = days
        self._contracts = contracts
        self._first_rows = np.cumsum([0, *(batch.count for batch in batches)]).tolist()
        self._names = sorted({name for batch in batches for name in batch.names})
        code_of = {name: code for code, name in enumerate(self._names)}
        self._codes = [np.array([code_of[name] for name in batch.names], np.int64) for batch in batches]
        self._contract_numbers = np.array([contracts.index.get(name, -1) for name in self._names], np.int64)
        self._instrument_attributes = instrument_attributes
        self._row_attributes = _joined_attributes(batches)

    def take(self, desk: str, part: BookPart) -> LaidOut:
        pieces = self._take_pieces(desk)
        dates = np.concatenate([piece.rows.dates for piece in pieces])
        is_from_trades = np.concatenate([piece.rows.is_from_trades for piece in pieces])
        if not len(dates):
            # None of its rows has a date. They need a snapshot to reject.
            dates = self._days[:1]
            is_from_trades = np.zeros(1, bool)
        codes = np.unique(np.concatenate([piece.codes[piece.rows.instruments] for piece in pieces]))
        quantity, value, source_row = self._tables(pieces, len(dates), codes)
        contracts, contract_rows = self._in_contracts(pieces, len(dates))
        snapshots = Snapshots(
            part=part,
            days=np.searchsorted(self._days, dates),
            instruments=tuple(self._names[code] for code in codes.tolist()),
            quantity=quantity,
            value=value,
            is_listed=source_row >= 0,
            rejected=np.full(len(dates), "", object),
            contracts=contracts,
            attributes=self._attributes_of(source_row, contract_rows),
            is_from_trades=is_from_trades,
        )
        if (dates[1:] < dates[:-1]).any():
            # A correction in the files is older than some snapshots that are taken from the record.
            order = np.argsort(dates)
            return LaidOut(snapshots.of_snapshots(order), dates[order], source_row[order], contract_rows)
        return LaidOut(snapshots, dates, source_row, contract_rows)

    def _take_pieces(self, desk: str) -> list[_Piece]:
        pieces = []
        first = 0
        for at, batch in enumerate(self._batches):
            if rows := batch.desks.pop(desk, None):
                snapshots = slice(first, first + len(rows.dates))
                pieces.append(_Piece(rows, snapshots, self._first_rows[at], self._codes[at]))
                first = snapshots.stop
        return pieces

    def _tables(
        self, pieces: Sequence[_Piece], snapshots: int, codes: Integers
    ) -> tuple[Floats, Floats, np.ndarray]:
        """The quantity, the value and the row of each linear position: a column for each of the `codes`."""
        shape = (snapshots, len(codes))
        quantity = _zeros(shape, is_written=any(piece.rows.quantity is not None for piece in pieces))
        value = _zeros(shape, is_written=any(piece.rows.value is not None for piece in pieces))
        source_row = np.full(shape, -1, np.int32 if self._first_rows[-1] < 2**31 else np.int64)
        for rows, own_snapshots, first_row, own_codes in pieces:
            columns = np.searchsorted(codes, own_codes[rows.instruments])
            # A slice is much quicker to fill.
            cells = (own_snapshots, slice(None) if len(columns) == len(codes) else columns)
            if rows.quantity is not None:
                quantity[cells] = rows.quantity
            if rows.value is not None:
                value[cells] = rows.value
            source_row[cells] = np.where(rows.source_row < 0, -1, rows.source_row + np.int64(first_row))
        return quantity, value, source_row

    def _in_contracts(
        self, pieces: Sequence[_Piece], snapshots: int
    ) -> tuple[ContractPositions | None, Integers]:
        """The positions in contracts, and their rows in that order. One that stands twice counts once."""
        row = np.concatenate([each.rows.contracts.source_row + np.int64(each.first_row) for each in pieces])
        if not len(row):
            return None, row
        snapshot = np.concatenate(
            [each.rows.contracts.snapshot + np.int64(each.snapshots.start) for each in pieces]
        )
        codes = np.concatenate([each.codes[each.rows.contracts.instrument] for each in pieces])
        quantity = np.concatenate([each.rows.contracts.quantity for each in pieces])
        number = self._contract_numbers[codes]
        _, order = np.unique(snapshot * len(self._contracts.instruments) + number, return_index=True)
        bounds = np.searchsorted(snapshot[order], np.arange(snapshots + 1))
        held = ContractPositions(self._contracts, bounds[:-1], bounds[1:], number[order], quantity[order])
        return held, row[order]

    def _attributes_of(self, source_row: np.ndarray, contract_rows: Integers) -> SnapshotAttributes | None:
        of_rows = None
        if rows := self._row_attributes:
            # A cell without a row holds nothing, so its code is never read.
            of_rows = AttributeCodes(rows.by_code, rows.codes[source_row], rows.codes[contract_rows])
        if of_rows or self._instrument_attributes:
            return SnapshotAttributes(self._instrument_attributes, of_rows)
        return None


def _joined_attributes(batches: Sequence[BatchLayout]) -> RowAttributes | None:
    """Those of all the rows, if any batch has some. The rows of one that has none get the code 0."""
    if not any(batch.attributes for batch in batches):
        return None
    by_code: list[Attributes] = [{}]
    codes = []
    for batch in batches:
        if batch.attributes:
            codes.append(batch.attributes.codes + len(by_code))
            by_code += batch.attributes.by_code
        else:
            codes.append(np.zeros(batch.count, np.int32))
    return RowAttributes(by_code, np.concatenate(codes))


def _zeros(shape: tuple[int, int], is_written: bool) -> Floats:
    """Most desks give only quantities or only values, and the other table then takes no memory."""
    return np.zeros(shape) if is_written else np.broadcast_to(0.0, shape)
