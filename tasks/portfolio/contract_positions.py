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
    """One desk's. A snapshot has the rows from its `first` to before its `end`, in order of contract."""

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
        return place, np.arange(len(place)) + (first - np.cumsum(counts) + counts)[place]

    def of_snapshots(self, snapshots: Integers) -> "ContractPositions":
        return replace(self, first=self.first[snapshots], end=self.end[snapshots])

    @cached_property
    def open_until(self) -> Integers:
        """By snapshot, with a last entry for none: the day by which all that it holds has expired."""
        return self._last_expiry(self.quantity != 0)

    @cached_property
    def options_until(self) -> Integers:
        return self._last_expiry((self.quantity != 0) & self.listed.is_option[self.contract])

    def amounts(self, snapshot: int, day: int) -> dict[str, float]:
        """What a snapshot holds that has not expired by a day."""
        rows = slice(self.first[snapshot], self.end[snapshot])
        return {
            self.listed.instruments[number].name: quantity
            for number, quantity in zip(
                self.contract[rows].tolist(), self.quantity[rows].tolist(), strict=True
            )
            if quantity and day < self.listed.expiry[number]
        }

    def _last_expiry(self, counts: Booleans) -> Integers:
        snapshot, rows = self.rows_of(np.arange(len(self.first)))
        last = np.zeros(len(self.first) + 1, np.int64)
        np.maximum.at(last, snapshot, np.where(counts, self.listed.expiry[self.contract], 0)[rows])
        return last


class Spells(NamedTuple):
    """Some desk holds each `contract` from the close of `first` until before that of `end`."""

    contract: Integers
    first: Integers
    end: Integers

    def days_of(self, number: int, length: int) -> Integers:
        """With the day of a sale or an expiry, which still has P&L."""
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
    """`days` are the snapshots'. Snapshots that follow each other with one contract make one spell."""
    snapshot, rows = positions.rows_of(np.arange(len(days)))
    contract = positions.contract[rows]
    first = days[snapshot]
    end = np.minimum(np.append(days[1:], closed_from)[snapshot], positions.listed.expiry[contract])
    kept = np.flatnonzero((np.minimum(end, closed_from) > first) & (positions.quantity[rows] != 0))
    kept = kept[np.argsort(contract[kept], kind="stable")]
    contract = contract[kept]
    first = first[kept]
    end = np.minimum(end[kept], closed_from)
    begins = np.ones(len(kept), bool)
    begins[1:] = (contract[1:] != contract[:-1]) | (first[1:] != end[:-1])
    return Spells(contract[begins], first[begins], end[np.roll(begins, -1)])
