"""How the columns of a file are declared. What a column holds decides how its cells are read."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property


class Holds(Enum):
    """What the cells of a column are. Each value is how the manual puts it."""

    DATE = "the row's date"
    OTHER_DATE = "a date"
    NAME = "a name"  # taken as it is written, even if that is "n/a"
    NAME_OR_NONE = "a name, or none"  # "n/a" is none, while NA is a ticker
    TEXT = "text"  # "n/a", "NA" and the like are an empty cell
    WORD = "a word, in any case"  # the same, and read in lower case
    REMARK = "free text"  # even what looks like a spreadsheet's error
    NUMBER = "a number"
    MONEY = "an amount in the base currency"
    PERCENT = "a number in percent"  # 5% is 5
    SHARE = "a share, like 80%"  # 80% is 0.8


_NUMERIC = (Holds.NUMBER, Holds.MONEY, Holds.PERCENT, Holds.SHARE)


@dataclass(frozen=True)
class Column:
    """One column. A required one must be in the header and, unless it is numeric, be filled in each row."""

    name: str
    holds: Holds
    meaning: str
    is_required: bool

    @property
    def is_numeric(self) -> bool:
        return self.holds in _NUMERIC


def required(name: str, holds: Holds, meaning: str) -> Column:
    return Column(name, holds, meaning, is_required=True)


def optional(name: str, holds: Holds, meaning: str) -> Column:
    return Column(name, holds, meaning, is_required=False)


@dataclass(frozen=True, kw_only=True)
class Schema:
    """The columns of a file, in the order in which its rows are given, and what the reader may assume."""

    columns: tuple[Column, ...]
    may_be_empty: bool
    # People who type a file leave out the separators of empty last cells. From a program, that is a cut line.
    may_be_typed: bool
    # Columns of numbers, of which each row fills exactly one.
    one_of: tuple[str, ...] = ()
    # Cells that only a row of data would hold, and so show that it is no remark.
    keywords: tuple[str, ...] = ()
    # Columns that are known, and not read in this file.
    passed_over: tuple[str, ...] = ()
    # For a column that none of its usual words names: patterns for other titles' keys, the best first.
    other_titles: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @cached_property
    def required(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if column.is_required)

    @cached_property
    def numbers(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if column.is_numeric)

    @cached_property
    def money(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if column.holds is Holds.MONEY)

    def requiring(self, names: Collection[str]) -> "Schema":
        """The same columns, with these and no others required."""
        columns = tuple(replace(column, is_required=column.name in names) for column in self.columns)
        return replace(self, columns=columns)

    def without(self, names: Collection[str]) -> "Schema":
        return replace(self, columns=tuple(column for column in self.columns if column.name not in names))
