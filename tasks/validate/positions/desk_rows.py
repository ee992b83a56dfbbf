"""From rows of positions to each desk's snapshots: first batch by batch, then over all time."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Floats, Integers
from tasks.portfolio.books import Snapshots
from tasks.portfolio.contract_positions import ContractList, ContractPositions
from tasks.quality.findings import Finding
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import dates_of, day_of
from tasks.validate.gate.places import Places
from tasks.validate.positions.desk import Desk


@dataclass(frozen=True)
class DeskRows:
    """One desk's part of a batch. The tables have a row for each of the `dates`."""

    dates: Dates
    instruments: Integers  # each column's, among the batch's names
    quantity: Floats | None  # None if it is zero throughout
    value: Floats | None
    source_row: np.ndarray  # among the batch's rows, or -1
    is_from_trades: bool
    contracts: np.ndarray  # of each position in a contract: its snapshot, its name and its row
    contract_quantity: Floats


@dataclass(frozen=True)
class RowsByDesk:
    names: Sequence[str]  # of the instruments, sorted
    desks: dict[str, DeskRows]
    places: Places

    @classmethod
    def of(cls, rows: pd.DataFrame, contracts: Collection[str]) -> "RowsByDesk":
        names = rows["instrument"].cat.reorder_categories(sorted(rows["instrument"].cat.categories)).cat
        dates = dates_of(rows)
        code = np.asarray(names.codes, np.int64)
        is_trade = rows["is_trade"].to_numpy()
        amounts = np.nan_to_num([rows["quantity"].to_numpy(), rows["value"].to_numpy()])
        is_contract = names.categories.isin(list(contracts))

        def desk(own: Integers) -> DeskRows:
            own = own[~np.isnat(dates[own])]
            snapshots = np.unique(dates[own].view(np.int64)).view(dates.dtype)
            own = own[code[own] >= 0]
            plain = own[~is_contract[code[own]]]
            priced = own[is_contract[code[own]]]
            columns, column = np.unique(code[plain], return_inverse=True)
            cell = (np.searchsorted(snapshots, dates[plain]), column)
            quantity, value = np.zeros((2, len(snapshots), len(columns)))
            quantity[cell], value[cell] = amounts[:, plain]
            source_row = np.full(quantity.shape, -1, np.int32)
            source_row[cell] = plain
            return DeskRows(
                snapshots,
                columns,
                quantity if quantity.any() else None,
                value if value.any() else None,
                source_row,
                bool(is_trade[own].any()),
                np.array([np.searchsorted(snapshots, dates[priced]), code[priced], priced], np.int32),
                # A position that is wrongly given by value is rejected, and still shows what the book holds.
                np.where(amounts[0, priced] != 0, amounts[0, priced], amounts[1, priced]),
            )

        by_book = rows.groupby("book", observed=True).indices
        desks = {str(book): desk(np.asarray(own)) for book, own in by_book.items()}
        return cls(list(map(str, names.categories)), desks, Places.of(rows))


def join_desks(
    batches: Sequence[RowsByDesk], findings: Sequence[Finding], days: Dates, contracts: ContractList
) -> dict[str, Desk]:
    """The batches are emptied on the way, to spare memory. A finding rejects its book's snapshot."""
    if not batches:
        return {}
    joiner = _Joiner(batches, days, contracts)
    desks = {}
    for book in sorted({book for batch in batches for book in batch.desks}):
        parts = {at: batch.desks.pop(book) for at, batch in enumerate(batches) if book in batch.desks}
        desks[book] = joiner.desk(parts, [each for each in findings if each.book == book])
    return desks


class _Joiner:
    """A desk's `parts` are by the number of their batch."""

    def __init__(self, batches: Sequence[RowsByDesk], days: Dates, contracts: ContractList) -> None:
        self._days = days
        self._contracts = contracts
        self._places = Places.joined([batch.places for batch in batches])
        self._offsets = np.cumsum([0, *(batch.places.count for batch in batches)]).tolist()
        self._names = sorted({name for batch in batches for name in batch.names})
        code_of = {name: code for code, name in enumerate(self._names)}
        self._codes = [np.array([code_of[name] for name in batch.names], np.int64) for batch in batches]
        self._numbers = np.array([contracts.index.get(name, -1) for name in self._names], np.int64)

    def desk(self, parts: dict[int, DeskRows], findings: Sequence[Finding]) -> Desk:
        dates = np.concatenate([part.dates for part in parts.values()])
        dates = dates if len(dates) else self._days[:1]
        codes = np.unique(np.concatenate([self._codes[at][part.instruments] for at, part in parts.items()]))
        shape = (len(dates), len(codes))
        first = 0
        # Most desks give only one of the two, and the other then takes no memory.
        quantity, value = (
            np.zeros(shape)
            if any(getattr(part, name) is not None for part in parts.values())
            else np.broadcast_to(0.0, shape)
            for name in ("quantity", "value")
        )
        source_row = np.full(shape, -1, np.int32 if self._places.count < 2**31 else np.int64)
        in_contracts = []
        for at, part in parts.items():
            columns = np.searchsorted(codes, self._codes[at][part.instruments])
            cells = (
                slice(first, first + len(part.dates)),
                slice(None) if len(columns) == len(codes) else columns,
            )
            for whole, own in ((quantity, part.quantity), (value, part.value)):
                if own is not None:
                    whole[cells] = own
            source_row[cells] = np.where(
                part.source_row < 0, -1, part.source_row + np.int64(self._offsets[at])
            )
            snapshot, name, row = part.contracts.astype(np.int64)
            in_contracts.append(
                [snapshot + first, self._numbers[self._codes[at][name]], row + self._offsets[at]]
            )
            first += len(part.dates)
        amounts = np.concatenate([part.contract_quantity for part in parts.values()])
        contracts, contract_rows = self._in_contracts(np.hstack(in_contracts), amounts, len(dates))

        rejected = np.full(len(dates), "", object)
        for finding in reversed(findings):
            rejected[dates == np.datetime64(finding.date) if finding.date else slice(None)] = finding.message
        snapshots = Snapshots(
            day_of(self._days, dates),
            tuple(self._names[code] for code in codes.tolist()),
            quantity,
            value,
            source_row >= 0,
            rejected,
            is_from_trades=any(part.is_from_trades for part in parts.values()),
            contracts=contracts,
        )
        return Desk(snapshots, dates, source_row, self._places, contract_rows)

    def _in_contracts(
        self, positions: Integers, quantity: Floats, snapshots: int
    ) -> tuple[ContractPositions | None, Integers]:
        """A desk's positions in contracts, and their rows in that order.

        One that stands twice counts once.
        """
        snapshot, number, row = positions
        if not len(row):
            return None, row
        _, order = np.unique(snapshot * len(self._contracts.instruments) + number, return_index=True)
        bounds = np.searchsorted(snapshot[order], np.arange(snapshots + 1))
        held = ContractPositions(self._contracts, bounds[:-1], bounds[1:], number[order], quantity[order])
        return held, row[order]
