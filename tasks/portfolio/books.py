"""Books: their snapshots of positions, and how they nest."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskmodels.arrays import Booleans, Floats, Integers
from tasks.quality.price_flags import Texts


@dataclass(frozen=True)
class Snapshots:
    """The positions booked under one name: a row a snapshot, a column an instrument.

    A snapshot holds from the close of its day until the next one. `rejected` says why it cannot be used.
    """

    days: Integers
    instruments: tuple[str, ...]
    quantity: Floats
    value: Floats
    rejected: Texts

    def in_force(self, days: Integers) -> Integers:
        """The snapshot that holds at each day's close; -1 before the first."""
        return np.searchsorted(self.days, days, side="right") - 1

    def is_open(self, days: Integers) -> Booleans:
        is_open = self._holds.any(axis=1) | np.append(self.rejected != "", False)
        return is_open[self.in_force(days)]

    def held(self, days: Integers) -> Booleans:
        """A row an instrument, a column a day."""
        return self._holds[self.in_force(days)].T

    @cached_property
    def _holds(self) -> Booleans:
        """A row a snapshot, and a last one, of nothing, for the days before the first."""
        return np.vstack([(self.quantity != 0) | (self.value != 0), np.zeros(len(self.instruments), bool)])


@dataclass(frozen=True)
class Book:
    """A named portfolio. Its `parts` are its own positions, if any, and those of every book under it."""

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

    def rejections(self, days: Integers) -> Texts:
        """Why each day's positions cannot be used, or "". One bad part spoils the whole."""
        rejected = np.full(len(days), "", object)
        for part in self.parts.values():
            rejected = np.where(rejected == "", np.append(part.rejected, "")[part.in_force(days)], rejected)
        return rejected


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
