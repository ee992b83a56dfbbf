"""A doubt flags a figure only if it could matter to it. Each has a *stake*: what it could amount to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from tasks.quality.reasons import OK, Flag, Status

# The doubts that are passed over must together be unable to move the figure by this much.
MATERIAL_SHARE = 0.01
# What is at stake, as a share of the position, where a price is only old or borrowed: a share's bad day.
BAD_DAY = 0.03
NO_MARK = -1
_NAMED_AT_MOST = 3


@dataclass(frozen=True)
class MarkGrid:
    """Marks laid out for speed: a row a series or a mark on positions, and a column a day."""

    flags: Mapping[int, Flag]  # by code; a later mark has a higher one
    codes: Integers  # of the mark that touches each cell, or `NO_MARK`
    stakes: Floats  # in the base currency

    def a_day_later(self, first_column: int) -> "MarkGrid":
        """The columns from one on, each with the marks of the day before."""
        codes = np.pad(self.codes, ((0, 0), (1, 0)), constant_values=NO_MARK)
        return MarkGrid(self.flags, codes[:, first_column:-1], self.stakes[:, first_column:])


# One mark among several grids: the number of its grid, and its code there.
_MarkKey = tuple[int, int]


@dataclass(frozen=True)
class Doubts:
    """All the marks that may flag one book's figures, with a column a day."""

    grids: Sequence[MarkGrid]

    def status(self, column: int, figure: float) -> Status:
        """The flags that could matter to a one-day figure of this size: each grid's latest few."""
        stakes = self._stakes(column)
        if not stakes:
            return OK
        latest_first = sorted(_material(stakes, figure), reverse=True)
        status = OK
        for number, grid in enumerate(self.grids):
            status += first_few([grid.flags[code] for of_grid, code in latest_first if of_grid == number])
        return status

    def _stakes(self, column: int) -> dict[_MarkKey, float]:
        """What each mark of a day has at stake, over all the rows that it touches."""
        stakes: dict[_MarkKey, float] = {}
        for number, grid in enumerate(self.grids):
            rows = np.flatnonzero(grid.codes[:, column] != NO_MARK)
            codes = grid.codes[rows, column].tolist()
            for code, stake in zip(codes, grid.stakes[rows, column].tolist(), strict=True):
                stakes[number, code] = stakes.get((number, code), 0.0) + stake
        return stakes


def _material(stakes: Mapping[_MarkKey, float], figure: float) -> list[_MarkKey]:
    """The marks that are left when the smallest have been passed over."""
    allowance = MATERIAL_SHARE * abs(figure)
    material = []
    for key in sorted(stakes, key=lambda key: (stakes[key], key)):
        allowance -= stakes[key]
        # Written so that an allowance of NaN passes nothing over.
        if not allowance > 0:
            material.append(key)
    return material


def first_few(flags: Sequence[Flag]) -> Status:
    """A status that names the first few flags, and counts the rest."""
    rest = [Flag(None, f"and {len(flags) - _NAMED_AT_MOST} more")] if len(flags) > _NAMED_AT_MOST else []
    return Status((*flags[:_NAMED_AT_MOST], *rest))
