"""When a desk holds each instrument, and by which rows of its files."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Integers
from tasks.quality.findings import Span
from tasks.validate.positions.desk import Desk


class HeldRows:
    """One desk's positions that are not zero, in linear instruments and in contracts alike."""

    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self._holds = desk.snapshots.holds[:-1]
        self._columns = {name: column for column, name in enumerate(desk.snapshots.instruments)}

    def first(self) -> dict[str, int]:
        """For each instrument, the source row of its first position."""
        columns = np.flatnonzero(self._holds.any(axis=0))
        rows = self.desk.source_row[self._holds.argmax(axis=0)[columns], columns]
        names = [self.desk.snapshots.instruments[column] for column in columns.tolist()]
        first = dict(zip(names, rows.tolist(), strict=True))
        if contracts := self.desk.snapshots.contracts:
            _, rows = self._in_contracts
            numbers, at = np.unique(contracts.contract[rows], return_index=True)
            names = [contracts.listed.instruments[number].name for number in numbers.tolist()]
            first.update(zip(names, self.desk.contract_rows[rows[at]].tolist(), strict=True))
        return first

    def of(self, name: str) -> tuple[Integers, Integers]:
        """The snapshots that hold an instrument, and its source row in each."""
        if name in self._columns:
            snapshots = np.flatnonzero(self._holds[:, self._columns[name]])
            return snapshots, self.desk.source_row[snapshots, self._columns[name]]
        contracts = self.desk.snapshots.contracts
        assert contracts, "whatever is not linear is a contract"
        snapshots, rows = self._in_contracts
        is_own = contracts.contract[rows] == contracts.listed.index[name]
        return snapshots[is_own], self.desk.contract_rows[rows[is_own]]

    def spells(self, name: str, snapshots: Integers) -> Iterator[Span]:
        """The unbroken runs of days on which these snapshots hold an instrument, until it expires."""
        days = self.desk.snapshots.days
        contracts = self.desk.snapshots.contracts
        end = len(self.desk.business_days)
        if contracts and name in contracts.listed.index:
            end = int(contracts.listed.expiry[contracts.listed.index[name]])
        for run in np.split(snapshots, np.flatnonzero(np.diff(snapshots) > 1) + 1):
            if len(run) and days[run[0]] < end:
                yield Span(int(days[run[0]]), min(self.desk.last_day_of(int(days[run[-1]])), end - 1))

    @cached_property
    def _in_contracts(self) -> tuple[Integers, Integers]:
        """The snapshot of each position in a contract, and its row among the desk's."""
        contracts = self.desk.snapshots.contracts
        assert contracts
        snapshots, rows = contracts.rows_of(np.arange(len(self.desk.dates)))
        is_held = contracts.quantity[rows] != 0
        return snapshots[is_held], rows[is_held]
