"""A scenario as one move for each of the firm's risk factors."""

from dataclasses import dataclass
from typing import NamedTuple

from riskmodels.numerics.arrays import Floats
from tasks.quality.reasons import OK, Flag, Status


class FactorFlag(NamedTuple):
    """What is amiss with one factor's move. It flags the books that are exposed to that factor."""

    row: int  # of the `FactorTable`
    known_from: int  # the first day on which it is known
    flag: Flag


@dataclass(frozen=True, eq=False)
class Moves:
    """One scenario, with an entry for each row of the `FactorTable`. A move of NaN is not known."""

    moves: Floats
    status: Status = OK  # what is amiss with it for every book
    flags: tuple[FactorFlag, ...] = ()
