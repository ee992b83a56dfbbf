"""A book: the parts whose positions it adds up, under one of its names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.book_parts import BookPart
from tasks.portfolio.snapshots import Position, Snapshots
from tasks.quality.price_flags import Texts
from tasks.quality.reasons import Flag


@dataclass(frozen=True)
class Book:
    """A portfolio under one of its names. One that has moved is a `Book` for each, with the same history."""

    name: str
    origin: str
    is_named: Booleans  # the business days on which it is published under this name
    parts: Mapping[BookPart, Snapshots]  # its own, if any, and those of every desk under it
    children: Mapping[str, Booleans]  # by any of their names: the days on which each is directly under it
    # By day: that its model does not describe it as a whole. Only the days of the work in hand are judged.
    model_flags: Mapping[int, Flag] = field(default_factory=dict)

    def positions(self, day: int) -> list[Position]:
        """All that it holds at a day's close, of whatever kind, as each desk booked it.

        `rejections` says whether they can be trusted. `build_holdings` nets them, ready to be revalued.
        """
        positions = []
        for part in self.parts.values():
            snapshot = int(part.in_force(np.array([day]))[0])
            if snapshot >= 0:
                positions += part.positions(snapshot, day)
        return positions

    @cached_property
    def first_day(self) -> int:
        """The day of its first positions, under whichever name."""
        return min(part.first_day for part in self.parts.values())

    @property
    def own(self) -> Snapshots | None:
        """Its own rows of the positions file."""
        return self.parts.get(BookPart.held(self.origin))

    @property
    def own_parts(self) -> list[Snapshots]:
        """What it reports itself: its positions and its sensitivities, as far as it has any."""
        own = (BookPart.held(self.origin), BookPart.sensitivities(self.origin))
        return [self.parts[part] for part in own if part in self.parts]

    def has_own_positions(self, days: Integers) -> Booleans:
        """Whether it holds anything itself at each day's close, and not only through its children."""
        has_own = np.zeros(len(days), bool)
        for part in self.own_parts:
            has_own |= part.is_open(days)
        return has_own

    def is_open(self, days: Integers) -> Booleans:
        """Whether it holds anything at each day's close."""
        is_open: Booleans = np.logical_or.reduce([part.is_open(days) for part in self.parts.values()])
        return is_open

    def has_options(self, days: Integers) -> Booleans:
        """Whether it holds an option at each day's close."""
        has_options: Booleans = np.logical_or.reduce([part.has_options(days) for part in self.parts.values()])
        return has_options

    def rejections(self, days: Integers) -> Texts:
        """Why each day's positions cannot be used, or "". One bad part spoils the whole."""
        rejected = np.full(len(days), "", object)
        for part in self.parts.values():
            rejected = np.where(rejected == "", np.append(part.rejected, "")[part.in_force(days)], rejected)
        return rejected
