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
_NAMED_AT_MOST = 3


@dataclass(frozen=True)
class DoubtGroup:
    """Doubts of one kind: a row a source, a column a day. A code is one of the `flags`, or -1 for none."""

    flags: Mapping[int, Flag]
    codes: Integers
    stakes: Floats


@dataclass(frozen=True)
class Doubts:
    """All the doubts about one book's inputs, with a column a day."""

    groups: Sequence[DoubtGroup]

    def status(self, column: int, figure: float) -> Status:
        """The flags that could matter to a one-day figure of this size."""
        stakes: dict[tuple[int, int], float] = {}
        for number, group in enumerate(self.groups):
            rows = np.flatnonzero(group.codes[:, column] >= 0)
            for code, stake in zip(
                group.codes[rows, column].tolist(), group.stakes[rows, column].tolist(), strict=True
            ):
                stakes[number, code] = stakes.get((number, code), 0.0) + stake
        if not stakes:
            return OK

        allowance = MATERIAL_SHARE * abs(figure)
        material = list[tuple[int, int]]()
        for doubt in sorted(stakes, key=lambda doubt: (stakes[doubt], doubt)):
            allowance -= stakes[doubt]
            if not allowance > 0:
                material.append(doubt)
        status = OK
        for number, group in enumerate(self.groups):
            status += first_few(
                [group.flags[code] for of, code in sorted(material, reverse=True) if of == number]
            )
        return status


def first_few(flags: Sequence[Flag]) -> Status:
    rest = [Flag(None, f"and {len(flags) - _NAMED_AT_MOST} more")] if len(flags) > _NAMED_AT_MOST else []
    return Status((*flags[:_NAMED_AT_MOST], *rest))
