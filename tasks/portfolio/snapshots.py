"""One part of a book over time: its snapshots of positions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.book_parts import BookPart
from tasks.portfolio.attributes import Attributes, SnapshotAttributes
from tasks.portfolio.contract_positions import ContractPositions
from tasks.quality.findings import Finding
from tasks.quality.price_flags import Texts


class Position(NamedTuple):
    """An amount of one instrument, as it was booked."""

    part: BookPart  # whose it is, and of what kind
    instrument: str
    quantity: float
    value: float  # a constant exposure in the base currency, if it is given so
    attributes: Attributes  # the user's own, of its instrument and of its row


@dataclass(frozen=True)
class Snapshots:
    """One part's positions. A snapshot holds from the close of its day until the next one.

    Linear positions are in tables, with a row a snapshot and a column for each of the `instruments`.
    """

    part: BookPart
    days: Integers
    instruments: tuple[str, ...]
    quantity: Floats
    value: Floats
    is_listed: Booleans  # the snapshot has a row for the instrument, if only of zero
    rejected: Texts  # why the snapshot cannot be used, or ""
    is_from_trades: Booleans  # the snapshot is a sum of trades, and so none follows it on a quiet day
    contracts: ContractPositions | None = None
    attributes: SnapshotAttributes | None = None  # None if the user gives none
    marks: Sequence[Finding] = ()
    counts: Booleans | None = None  # the business days on which it is part of a given book, if not all

    @classmethod
    def empty(cls, part: BookPart, days: Integers, rejected: Texts) -> "Snapshots":
        """Snapshots that hold nothing."""
        nothing = np.zeros((len(days), 0))
        return cls(
            part,
            days,
            (),
            quantity=nothing,
            value=nothing,
            is_listed=nothing != 0,
            rejected=rejected,
            is_from_trades=np.zeros(len(days), bool),
        )

    def positions(self, snapshot: int, day: int) -> list[Position]:
        """All that a snapshot holds, but for the contracts that have expired by a day."""
        return [*self._linear_positions(snapshot), *self._contract_positions(snapshot, day)]

    @cached_property
    def first_day(self) -> int:
        """The first day on which a snapshot holds and counts."""
        first = int(self.days[0])
        if self.counts is None:
            return first
        return first + int(np.append(self.counts[first:], True).argmax())

    def in_force(self, days: Integers) -> Integers:
        """The snapshot that holds at each day's close; -1 where none does."""
        snapshot = np.searchsorted(self.days, days, side="right") - 1
        return snapshot if self.counts is None else np.where(self.counts[days], snapshot, -1)

    def is_open(self, days: Integers) -> Booleans:
        """Whether it holds anything at each day's close. A rejected snapshot may."""
        is_open: Booleans = self._holds_linear | np.append(self.rejected != "", False)
        snapshot = self.in_force(days)
        has_contracts = self.contracts is not None and days < self.contracts.open_until[snapshot]
        return np.asarray(is_open[snapshot] | has_contracts)

    def has_options(self, days: Integers) -> Booleans:
        """Whether it holds an option at each day's close."""
        if self.contracts is None:
            return np.zeros(len(days), bool)
        return np.asarray(days < self.contracts.options_until[self.in_force(days)])

    def most_contracts(self, days: Integers) -> int:
        """The most rows of contracts that it has on any of these days."""
        if self.contracts is None:
            return 0
        return int(np.max((self.contracts.end - self.contracts.first)[self.in_force(days)], initial=0))

    @cached_property
    def holds_any(self) -> Booleans:
        """Whether each snapshot holds anything on its own day."""
        has_contracts = self.contracts is not None and self.days < self.contracts.open_until[:-1]
        return np.asarray(self._holds_linear[:-1] | has_contracts)

    def held(self, days: Integers) -> Booleans:
        """Whether each of the `instruments` is held: a row an instrument, a column a day."""
        return self.holds[self.in_force(days)].T

    @cached_property
    def holds(self) -> Booleans:
        """Whether each snapshot holds each of the `instruments`. A last row, of nothing, is snapshot -1."""
        return np.vstack([(self.quantity != 0) | (self.value != 0), np.zeros(len(self.instruments), bool)])

    @cached_property
    def gives_values(self) -> bool:
        """Whether any position is given as a constant exposure."""
        return bool(self.value.any())

    def only_on(self, days: Booleans) -> "Snapshots":
        return self if days.all() else replace(self, counts=days)

    def except_on(self, days: Booleans) -> "Snapshots":
        return replace(self, counts=~days if self.counts is None else self.counts & ~days)

    def of_snapshots(self, snapshots: Integers) -> "Snapshots":
        """Copies of these snapshots, in this order. One may stand twice."""
        return replace(
            self,
            days=self.days[snapshots],
            quantity=self.quantity[snapshots],
            value=self.value[snapshots],
            is_listed=self.is_listed[snapshots],
            rejected=self.rejected[snapshots],
            is_from_trades=self.is_from_trades[snapshots],
            contracts=self.contracts and self.contracts.of_snapshots(snapshots),
            attributes=self.attributes and self.attributes.of_snapshots(snapshots),
        )

    @cached_property
    def _holds_linear(self) -> Booleans:
        return np.asarray(self.holds.any(axis=1))

    def _linear_positions(self, snapshot: int) -> Iterator[Position]:
        quantity = self.quantity[snapshot].tolist()
        value = self.value[snapshot].tolist()
        for column in np.flatnonzero(self.holds[snapshot]).tolist():
            name = self.instruments[column]
            attributes = self.attributes.of_linear(name, snapshot, column) if self.attributes else {}
            yield Position(self.part, name, quantity[column], value[column], attributes)

    def _contract_positions(self, snapshot: int, day: int) -> Iterator[Position]:
        contracts = self.contracts
        if contracts is None:
            return
        rows = contracts.live_rows(snapshot, day)
        numbers = contracts.contract[rows].tolist()
        quantities = contracts.quantity[rows].tolist()
        for row, number, quantity in zip(rows.tolist(), numbers, quantities, strict=True):
            contract = contracts.listed.instruments[number]
            attributes = self.attributes.of_contract(contract.published_name, row) if self.attributes else {}
            yield Position(self.part, contract.name, quantity, 0.0, attributes)
