"""What is declared of a kind of input. Nothing here has a default, so nothing can be forgotten."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal, Protocol

from tasks.inputs.columns import Schema
from tasks.inputs.expectations import Expectation

# `input_changes` keeps the replaced rows of every input, under these keys.
_KEYS = ("date", "book", "instrument")


class Header(Protocol):
    """A row of titles, in a file of which `tailrun read` is not told the input."""

    def names(self, column: str) -> bool:
        """Whether a title is one of the usual words for a column."""

    def shows(self, column: str) -> bool:
        """The same for a column of positions, which a broker's export may title in many more ways."""

    @property
    def is_of_bars(self) -> bool:
        """Whether it has an open, a high, a low or a volume."""


class Touches(Enum):
    """What a row that fails a check does to the figures. Each value is how the manual puts it."""

    NO_FIGURE = "It is left out, and no VaR is withheld."
    ITS_BOOK = "It touches its book and that book's parents."
    HOLDERS = "It touches the books that hold its instrument."


@dataclass(frozen=True, kw_only=True)
class Checks:
    """How the rows are judged."""

    suite: tuple[Expectation, ...]
    touches: Touches
    # A stage of `tasks/validate` derives more columns for the suite, and makes a record of its own.
    # Without one, the rows that pass are in `plain_inputs`, under the declaration.
    has_own_stage: bool


@dataclass(frozen=True, kw_only=True)
class OpenToSuites:
    """That the user's own suites may judge the input."""

    # A suite that uses one of these is taken to be for this input, so no other input may list them.
    known_by: tuple[str, ...]


class Reach(Enum):
    """The published days that a revised row touches."""

    ITS_DAY = "its own day"
    UNTIL_NEXT_SNAPSHOT = "each day until the book's next rows"
    EVERY_LATER_DAY = "each day from then on"


@dataclass(frozen=True)
class InColumns:
    """Numbers that are kept in columns, by name, with their units.

    `input_changes` has each of these columns too, so a new one is a new format of the output folder.
    """

    units: Mapping[str, str]


@dataclass(frozen=True)
class AsJson:
    """All the rows of one key are kept as one, with a JSON list of their other cells.

    `named_values` gives what one such row says, under the names that a revision's message uses.
    """

    named_values: Callable[[Mapping[str, Any]], Mapping[str, Any]]


def named_by(*columns: str) -> AsJson:
    """For rows of one key that these columns tell apart. By `measure`, a `limit` is named "var limit"."""

    def named_values(row: Mapping[str, Any]) -> dict[str, Any]:
        label = [str(row[column]) for column in columns]
        return {" ".join([*label, name]): value for name, value in row.items() if name not in columns}

    return AsJson(named_values)


@dataclass(frozen=True, kw_only=True)
class Kept:
    """The table that keeps the input as it was used, and what a change to it revises."""

    table: str
    meaning: str
    key: tuple[str, ...]
    cells: InColumns | AsJson
    filed_by: Literal["M", "Y"]
    noun: str  # as in "The position of AAPL in firm was revised"
    reach: Reach
    # A row that comes after its day is taken in, and is no revision. Nor is a file that ends early.
    may_come_late: bool

    def __post_init__(self) -> None:
        if not self.table.startswith("input_"):
            raise ValueError(f"The name of the table {self.table!r} must begin with input_.")
        if "date" not in self.key or not set(self.key) <= set(_KEYS):
            raise ValueError(f"The key of {self.table} must be date, and any of book and instrument.")


@dataclass(frozen=True)
class KeptWith:
    """The rows are kept in another input's table."""

    kind: "InputKind"


@dataclass(frozen=True, kw_only=True, eq=False)
class InputKind:
    """One kind of input."""

    name: str  # its key under [inputs]
    meaning: str
    guide: str  # the page of the manual that explains it
    is_required: bool
    schema: Schema
    recognised_by: Callable[[Header], bool]
    checks: Checks
    user_suites: OpenToSuites | None
    kept: Kept | KeptWith

    def __post_init__(self) -> None:
        needed = {Touches.ITS_BOOK: ["book"], Touches.HOLDERS: ["instrument"]}.get(self.checks.touches, [])
        if not self.checks.has_own_stage:
            needed += self.kept.key if isinstance(self.kept, Kept) else ["date"]
        if lacking := [name for name in needed if name not in self.schema.required]:
            raise ValueError(f"The input {self.name!r} must require the columns {', '.join(lacking)}.")

    def __repr__(self) -> str:
        return f"<the input {self.name}>"
