"""Books: their snapshots of positions, and how they nest."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskmodels.arrays import Booleans, Floats, Integers
from tasks.store.rows import Column


@dataclass(frozen=True)
class Snapshots:
    """The positions booked under one name: a row a snapshot, a column an instrument.

    A snapshot holds from the close of its day until the next one. `rejected` says why it cannot be used.
    """

    days: Integers
    instruments: tuple[str, ...]
    quantity: Floats
    value: Floats
    rejected: Column

    def in_force(self, days: Integers) -> Integers:
        """The snapshot that holds at each day's close; -1 before the first."""
        return np.searchsorted(self.days, days, side="right") - 1

    def is_open(self, days: Integers) -> Booleans:
        any_held = ((self.quantity != 0) | (self.value != 0)).any(axis=1) | (self.rejected != "")
        return np.append(any_held, False)[self.in_force(days)]

    def held(self, days: Integers) -> Booleans:
        """A row an instrument, a column a day."""
        is_open = np.vstack([(self.quantity != 0) | (self.value != 0), np.zeros(len(self.instruments), bool)])
        held: Booleans = is_open[self.in_force(days)].T
        return held


@dataclass(frozen=True)
class Book:
    """`parts` are its own positions, if it has any, and those of every book under it."""

    name: str
    parts: Mapping[str, Snapshots]
    children: tuple[str, ...]

    @cached_property
    def first_day(self) -> int:
        return min(int(part.days[0]) for part in self.parts.values())

    def has_own_positions(self, days: Integers) -> Booleans:
        return self.parts[self.name].is_open(days) if self.name in self.parts else np.zeros(len(days), bool)

    def is_open(self, days: Integers) -> Booleans:
        is_open: Booleans = np.logical_or.reduce([part.is_open(days) for part in self.parts.values()])
        return is_open


def nest(snapshots: Mapping[str, Snapshots]) -> dict[str, Book]:
    """Every named book and all its parents, in order of name."""
    names = sorted({name[:end] for name in snapshots for end in _ends(name)})
    return {
        name: Book(
            name,
            {part: snapshots[part] for part in sorted(snapshots) if f"{part}/".startswith(f"{name}/")},
            tuple(child for child in names if child.rpartition("/")[0] == name),
        )
        for name in names
    }


def _ends(name: str) -> list[int]:
    return [position for position, letter in enumerate(f"{name}/") if letter == "/"]
