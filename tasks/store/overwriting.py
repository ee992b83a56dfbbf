"""The words in which a table declares what may overwrite its published rows.

A run never changes a published row, except to fill in what was missing or when it is asked for a restatement.
`tasks/plan/overwrite.py` works out which rows these rules come to in a run.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import pyarrow as pa

from tasks.quality.reasons import read_status
from tasks.store.arrays import Column, is_null

Condition = Callable[[pa.Table, pa.Table], Column]
"""Picks among the published rows, given those and the computed rows that pair up with them."""


class Days(Enum):
    """The days of a book on which a rule holds."""

    ANY = auto()
    # Whatever a restatement computes, even if it is dated before the restated days, as a fit can be.
    ANY_IN_A_RESTATEMENT = auto()
    RESTATED = auto()
    # The P&L that follows a restated day is of that day's positions.
    RESTATED_OR_THE_NEXT = auto()
    RESTATED_OR_THE_NEXT_TEN = auto()
    # A file that no longer reaches back to a day does not erase that day's P&L.
    RESTATED_AND_IN_THE_PNL_FILE = auto()
    # A day without a VaR may have values and scenarios, and they follow the inputs until it has one.
    RESTATED_OR_WITHHELD = auto()
    # Those from a restated day on, whose counts and means have it in them, and withheld ones that gain a VaR.
    RESCORED = auto()


@dataclass(frozen=True)
class Replace:
    """A rule: on these days, where all the conditions hold, the `columns` (or the whole row) give way."""

    on: Days
    when: Sequence[Condition] = ()
    columns: Sequence[str] = ()


@dataclass(frozen=True)
class Overwrite:
    """What may happen to a table's published figures. Whatever is replaced is kept in `restatements`."""

    rules: Sequence[Replace]
    # The days from which a row goes if it is not computed again, such as that of a position that never was.
    removes_on: Days | None


@dataclass(frozen=True)
class NoFigures:
    """Stands for `Overwrite` in a table that no plan governs, and says what does change its rows."""

    changed_by: str


def is_filled(column: str) -> Condition:
    """The condition that a column was empty and is computed."""
    return lambda published, computed: is_null(published, column) & ~is_null(computed, column)


def was_withheld(published: pa.Table, computed: pa.Table) -> Column:
    return _is_withheld(published)


def is_no_longer_withheld(published: pa.Table, computed: pa.Table) -> Column:
    return _is_withheld(published) & ~_is_withheld(computed)


def _is_withheld(rows: pa.Table) -> Column:
    return np.array([read_status(text).is_withheld for text in rows["status"].to_pylist()], bool)


FILL_WITHHELD = Replace(Days.ANY, when=[is_no_longer_withheld])
