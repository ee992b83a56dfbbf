"""What the checks on a desk's history of snapshots ask of it, whatever its positions are in.

`cut_short` and `slips` judge. A `History` only measures, and says how long a doubt lasts and what it puts at
stake. There is one for a desk's linear positions and one for its contracts, and they differ in this:

|                    | linear positions                          | contracts                              |
|--------------------|-------------------------------------------|----------------------------------------|
| snapshots compared | the last of each day, however far apart   | each; for a shortfall, only a day apart |
| fewest that vanish | one                                       | two                                    |
| a position's size  | its worth                                 | its quantity                           |
| its usual size     | the median of the last few snapshots      | that of the last one                   |
| a doubt lasts      | while its cause does, for a few snapshots | as long as its snapshot                |
| its stake          | a bad day of the amount in doubt          | has no bounds                          |
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from tasks.quality.findings import Finding
from tasks.validate.positions.desk import Desk

# A position that is less than this share of its book is too small to be doubted.
MATERIAL_SHARE_OF_BOOK = 0.01
# How many times its usual size a position must be to count as ten, or a hundred, times it.
TENFOLD = 8.0
HUNDREDFOLD = 50.0


class Shortfall(NamedTuple):
    """Positions that a snapshot lacks, with no row of zero, and that outnumber those that it adds."""

    snapshot: int
    gone: Integers
    lost: int  # how many are gone, less how many are new
    held_before: int
    gone_rows: Integers  # where those that are gone stood among the input's rows, in the snapshot before
    kept_rows: Integers  # the same for those that it still lists
    is_daily: bool  # whether the desk was reporting daily


class Sizes(NamedTuple):
    """Positions whose size is worth a look: an entry for each, in order of snapshot. No size is negative."""

    snapshot: Integers
    position: Integers
    size: Floats
    before: Floats  # in the snapshot before
    usual: Floats  # 0 if it is new
    worth: Floats  # in the base currency, as are the next two
    book_before: Floats  # all of the snapshot before
    largest_before: Floats  # its largest position; infinite where that tells nothing

    def only(self, chosen: Integers) -> "Sizes":
        return Sizes._make(each[chosen] for each in self)


class History(Protocol):
    """Some of one desk's positions, snapshot by snapshot. Each history numbers both in its own way."""

    desk: Desk
    fewest_lost: int  # in a snapshot that is cut short
    names_worst_first: bool  # among a snapshot's slips; otherwise they are in order of name

    def shortfalls(self) -> Iterator[Shortfall]: ...

    def sizes_to_judge(self) -> Sizes: ...

    def names(self, positions: Integers) -> list[str]:
        """The instruments of these positions."""

    def place_of_end(self, snapshot: int) -> str:
        """The file and the row at which a snapshot ends."""

    def title(self, snapshot: int) -> str:
        """What follows "the snapshot of" in a message."""

    def describe_slip(self, slips: Sizes) -> tuple[str, str]:
        """The first of a snapshot's slips: its place with what it is now, and what it would usually be."""

    def shortfall_finding(self, shortfall: Shortfall, message: str) -> Finding: ...

    def slip_finding(self, slips: Sizes, message: str) -> Finding: ...


def by_snapshot(chosen: Integers, snapshot: Integers) -> list[Integers]:
    """Some entries, in a group for each snapshot. `snapshot` is that of every entry, and never falls."""
    if not len(chosen):
        return []
    return np.split(chosen, np.flatnonzero(np.diff(snapshot[chosen])) + 1)
