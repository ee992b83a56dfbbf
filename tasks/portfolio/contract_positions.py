"""Positions in contracts. They are kept as a list of rows, since contracts come and go by the thousand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.portfolio.instruments import Contract


@dataclass(frozen=True)
class ContractList:
    """Every contract in the positions, in order of name. Its place here is its *number*."""

    instruments: Sequence[Contract]
    expiry: Integers  # the first business day at whose close each is gone

    @cached_property
    def index(self) -> dict[str, int]:
        return {instrument.name: number for number, instrument in enumerate(self.instruments)}

    @cached_property
    def is_option(self) -> Booleans:
        return np.array([each.is_option for each in self.instruments], bool)


@dataclass(frozen=True)
class ContractPositions:
    """One desk's positions in contracts.

    A snapshot has the rows from its `first` to before its `end`, in order of contract. `contract` and
    `quantity` have an entry a row.
    """

    listed: ContractList
    first: Integers
    end: Integers
    contract: Integers
    quantity: Floats

    def rows_of(self, snapshots: Integers) -> tuple[Integers, Integers]:
        """All the rows of these snapshots, each with its snapshot's place among them. −1 has none."""
        first = self.first[snapshots]
        counts = np.where(snapshots >= 0, (self.end - self.first)[snapshots], 0)
        place = np.repeat(np.arange(len(snapshots)), counts)
        listed_from = np.cumsum(counts) - counts
        return place, np.arange(len(place)) + (first - listed_from)[place]

    def of_snapshots(self, snapshots: Integers) -> "ContractPositions":
        return replace(self, first=self.first[snapshots], end=self.end[snapshots])

    @cached_property
    def open_until(self) -> Integers:
        """The day by which all that each snapshot holds has expired. A last entry, 0, is snapshot -1's."""
        return self._last_expiry(self.quantity != 0)

    @cached_property
    def options_until(self) -> Integers:
        """The same for its options."""
        return self._last_expiry((self.quantity != 0) & self.listed.is_option[self.contract])

    def live_rows(self, snapshot: int, day: int) -> Integers:
        """The rows of what a snapshot holds that has not expired by a day."""
        rows = np.arange(self.first[snapshot], self.end[snapshot])
        return np.asarray(rows[(self.quantity[rows] != 0) & (day < self.listed.expiry[self.contract[rows]])])

    def _last_expiry(self, counts: Booleans) -> Integers:
        snapshot, rows = self.rows_of(np.arange(len(self.first)))
        last = np.zeros(len(self.first) + 1, np.int64)
        np.maximum.at(last, snapshot, np.where(counts, self.listed.expiry[self.contract], 0)[rows])
        return last


class Spells(NamedTuple):
    """Runs of days on which a desk holds a contract: from the close of `first` to before that of `end`."""

    contract: Integers
    first: Integers
    end: Integers

    def days_of(self, number: int, length: int) -> Integers:
        """The days on which a contract is held, with that of its sale or expiry, which still has P&L."""
        is_held = np.zeros(length, bool)
        own = self.contract == number
        for first, end in zip(self.first[own].tolist(), self.end[own].tolist(), strict=True):
            is_held[first : end + 1] = True
        return np.flatnonzero(is_held)

    def extent(self, count: int, length: int) -> tuple[Integers, Integers]:
        """The first and the last such day of each of `count` contracts.

        One that is never held has none between.
        """
        first = np.full(count, length)
        last = np.full(count, -1)
        np.minimum.at(first, self.contract, self.first)
        np.maximum.at(last, self.contract, self.end)
        return first, last


def spells_of(positions: ContractPositions, days: Integers, closed_from: int) -> Spells:
    """The spells of a desk whose snapshots are of these `days`, until it is closed."""
    snapshot, rows = positions.rows_of(np.arange(len(days)))
    contract = positions.contract[rows]
    first = days[snapshot]
    next_snapshot = np.append(days[1:], closed_from)[snapshot]
    end = np.minimum(np.minimum(next_snapshot, positions.listed.expiry[contract]), closed_from)
    kept = np.flatnonzero((end > first) & (positions.quantity[rows] != 0))
    kept = kept[np.argsort(contract[kept], kind="stable")]
    return _merged(Spells(contract[kept], first[kept], end[kept]))


def _merged(spells: Spells) -> Spells:
    """Those of one contract that follow each other, as one. They are in order of contract and day."""
    contract, first, end = spells
    begins = np.ones(len(contract), bool)
    begins[1:] = (contract[1:] != contract[:-1]) | (first[1:] != end[:-1])
    is_last = np.roll(begins, -1)
    return Spells(contract[begins], first[begins], end[is_last])
