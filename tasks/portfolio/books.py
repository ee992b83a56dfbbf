"""Books: their snapshots of positions, how they nest, and under which name each is published when."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.portfolio.contract_positions import ContractPositions
from tasks.quality.findings import Finding
from tasks.quality.price_flags import Texts
from tasks.settings.books import BookSettings, ancestors
from tasks.settings.calendars import Dates

# What-if puts each trade in a book of this name under its own, which adds them up as any parent does.
TRIAL_TRADES = "(trades)"
# A book's sensitivities have snapshots of their own. They are a part of it, named with this ending, and no
# book.
SENSITIVITIES = "/(sensitivities)"


def is_trial(origin: str) -> bool:
    return f"/{TRIAL_TRADES}/" in origin


@dataclass(frozen=True)
class Snapshots:
    """One desk's positions: a row a snapshot, a column an instrument.

    A snapshot holds from the close of its day until the next one.
    """

    days: Integers
    instruments: tuple[str, ...]
    quantity: Floats
    value: Floats
    is_listed: Booleans  # the snapshot has a row for the instrument, if only of zero
    rejected: Texts  # why the snapshot cannot be used, or ""
    marks: Sequence[Finding] = ()
    is_stray: bool = False  # its rows belong to no book, and spoil the books that would be above it
    is_from_trades: bool = False  # it is the sum of a list of trades, and so has none on a quiet day
    counts: Booleans | None = None  # the business days on which it is part of a given book, if not all
    contracts: ContractPositions | None = None  # these have no column

    @cached_property
    def first_day(self) -> int:
        first = int(self.days[0])
        if self.counts is None:
            return first
        return first + int(np.append(self.counts[first:], True).argmax())

    def in_force(self, days: Integers) -> Integers:
        """The snapshot that holds at each day's close; -1 where none does."""
        snapshot = np.searchsorted(self.days, days, side="right") - 1
        return snapshot if self.counts is None else np.where(self.counts[days], snapshot, -1)

    def is_open(self, days: Integers) -> Booleans:
        is_open: Booleans = self._holds_some | np.append(self.rejected != "", False)
        snapshot = self.in_force(days)
        has_contracts = self.contracts is not None and days < self.contracts.open_until[snapshot]
        return np.asarray(is_open[snapshot] | has_contracts)

    def has_options(self, days: Integers) -> Booleans:
        return days < self.contracts.options_until[self.in_force(days)] if self.contracts else days < 0

    @cached_property
    def holds_any(self) -> Booleans:
        """By snapshot, on its own day."""
        has_contracts = self.contracts is not None and self.days < self.contracts.open_until[:-1]
        return np.asarray(self._holds_some[:-1] | has_contracts)

    def held(self, days: Integers) -> Booleans:
        """A row an instrument, a column a day."""
        return self.holds[self.in_force(days)].T

    @cached_property
    def holds(self) -> Booleans:
        """A row a snapshot, and a last one, of nothing, for the days without any."""
        return np.vstack([(self.quantity != 0) | (self.value != 0), np.zeros(len(self.instruments), bool)])

    @cached_property
    def _holds_some(self) -> Booleans:
        return np.asarray(self.holds.any(axis=1))

    @cached_property
    def gives_values(self) -> bool:
        return bool(self.value.any())

    def only_on(self, days: Booleans) -> "Snapshots":
        return self if days.all() else replace(self, counts=days)

    def except_on(self, days: Booleans) -> "Snapshots":
        return replace(self, counts=~days if self.counts is None else self.counts & ~days)


@dataclass(frozen=True)
class Book:
    """A portfolio under one of its names. One that has moved is a `Book` for each, with the same history."""

    name: str
    origin: str
    is_named: Booleans  # the business days on which it is published under this name
    parts: Mapping[str, Snapshots]  # by origin: its own positions, if any, and those of every desk under it
    children: Mapping[str, Booleans]  # by any of their names: the days on which each is directly under it

    @cached_property
    def first_day(self) -> int:
        """The day of its first positions, under whichever name."""
        return min(part.first_day for part in self.parts.values())

    @property
    def own(self) -> Snapshots | None:
        return self.parts.get(self.origin)

    @property
    def own_parts(self) -> dict[str, Snapshots]:
        """Its positions and its sensitivities, as far as it has any."""
        return {
            name: self.parts[name]
            for name in (self.origin, self.origin + SENSITIVITIES)
            if name in self.parts
        }

    def has_own_positions(self, days: Integers) -> Booleans:
        return np.asarray(
            np.logical_or.reduce(
                [np.zeros(len(days), bool), *(part.is_open(days) for part in self.own_parts.values())]
            )
        )

    def is_open(self, days: Integers) -> Booleans:
        is_open: Booleans = np.logical_or.reduce([part.is_open(days) for part in self.parts.values()])
        return is_open

    def has_options(self, days: Integers) -> Booleans:
        has: Booleans = np.logical_or.reduce([part.has_options(days) for part in self.parts.values()])
        return has

    def rejections(self, days: Integers) -> Texts:
        """Why each day's positions cannot be used, or "". One bad part spoils the whole."""
        rejected = np.full(len(days), "", object)
        for part in self.parts.values():
            rejected = np.where(rejected == "", np.append(part.rejected, "")[part.in_force(days)], rejected)
        return rejected


def nest(desks: Mapping[str, Snapshots], settings: BookSettings, dates: Dates) -> dict[str, Book]:
    """Every desk and all its parents, in order of name. The `desks` are by origin."""
    parts: dict[str, dict[str, Snapshots]] = {}
    for desk, snapshots in sorted(desks.items()):
        is_active = np.ones(len(dates), bool) if snapshots.is_stray else _is_active(desk, settings, dates)
        under = _above(desk, settings, dates) | (
            {} if snapshots.is_stray or desk.endswith(SENSITIVITIES) else {desk: is_active}
        )
        for origin, days in under.items():
            parts.setdefault(origin, {})[desk] = snapshots.only_on(days & is_active)

    named: dict[str, dict[str, Booleans]] = {}
    for origin, own_parts in parts.items():
        if first_days := [part.first_day for part in own_parts.values() if not part.is_stray]:
            exists = (np.arange(len(dates)) >= min(first_days)) & _is_active(origin, settings, dates)
            names = _names(origin, settings, dates)
            named[origin] = {name: days & exists for name, days in names.items() if (days & exists).any()}
            named[origin] = named[origin] or {origin: exists}

    children: dict[str, dict[str, Booleans]] = {origin: {} for origin in named}
    for _, names in sorted(named.items()):
        for name, days in names.items():
            if "/" in name and (parent := settings.origin(name.rpartition("/")[0])) in children:
                child = next(iter(names))
                children[parent][child] = children[parent].get(child, False) | days
    books = (
        Book(name, origin, days, parts[origin], children[origin])
        for origin, names in named.items()
        for name, days in names.items()
    )
    return {book.name: book for book in sorted(books, key=lambda book: book.name)}


def _names(origin: str, settings: BookSettings, dates: Dates) -> dict[str, Booleans]:
    """The days on which a book has each of its names."""
    spells = settings.spells(origin)
    names = dict[str, Booleans]()
    for (since, name), (until, _) in zip(spells, [*spells[1:], (datetime.date.max, "")], strict=True):
        names[name] = names.get(name, False) | (
            (dates >= np.datetime64(since)) & (dates < np.datetime64(until))
        )
    return names


def _above(origin: str, settings: BookSettings, dates: Dates) -> dict[str, Booleans]:
    """The days on which a book is under each other one, by that one's origin."""
    above: dict[str, Booleans] = {}
    for name, days in _names(origin, settings, dates).items():
        for parent in map(settings.origin, ancestors(name)):
            above[parent] = above.get(parent, False) | days
    return above


def _is_active(origin: str, settings: BookSettings, dates: Dates) -> Booleans:
    return dates < np.datetime64(settings.retired_from(origin) or datetime.date.max)
