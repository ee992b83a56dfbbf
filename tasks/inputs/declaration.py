"""What is declared of a kind of input. Nothing here has a default, so nothing can be forgotten."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal, Protocol

from tasks.inputs.columns import Schema
from tasks.inputs.expectations import NULL, Expectation
from tasks.quality.checks import Effect
from tasks.quality.subjects import SubjectKind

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

    NO_FIGURE = "is left out if the check is critical, and withholds no VaR"
    ITS_BOOK = "touches its book and that book's parents"
    HOLDERS = "touches the books that hold its instrument"


@dataclass(frozen=True, kw_only=True)
class Checks:
    """How the rows are judged."""

    suite: tuple[Expectation, ...]
    touches: Touches
    # A stage of `tasks/validate` derives more columns for the suite, and makes a record of its own.
    # Without one, the input is *plain*: the rows that pass are `RunInputs.plain[declaration]`.
    has_own_stage: bool

    def __post_init__(self) -> None:
        if self.touches is not Touches.ITS_BOOK or not self.has_own_stage:
            return
        for check in (each.check.declared for each in self.suite):
            if check.severity != "critical" or check.is_adjustable:
                raise ValueError(
                    f"A row that fails {check.name} withholds its book, so that check must be critical and "
                    "not adjustable. One that only flags is a finding of the input's feed in tasks/validate."
                )


@dataclass(frozen=True, kw_only=True)
class OpenToSuites:
    """That the user's own suites may judge the input."""

    # A suite that uses one of these is taken to be for this input, so no other input may list them.
    known_by: tuple[str, ...]


class Reach(Enum):
    """The days that a row touches. Each value is how the manual puts it."""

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
    recognised_by: Callable[[Header], bool]  # the inputs that are declared later are asked first
    checks: Checks
    user_suites: OpenToSuites | None
    kept: Kept | KeptWith

    def __post_init__(self) -> None:
        if not self.checks.has_own_stage and (lack := next(_lacks_of_a_plain_input(self), None)):
            raise ValueError(f"The input {self.name!r} has no stage of its own, so {lack}.")

    def __repr__(self) -> str:
        return f"<the input {self.name}>"


def _lacks_of_a_plain_input(kind: InputKind) -> Iterator[str]:
    """What a declaration must change before the general checks can be trusted with it."""
    touches = kind.checks.touches
    if touches is Touches.ITS_BOOK:
        yield "a row cannot touch its book"
    if not isinstance(kind.kept, Kept):
        yield "it must be kept in a table of its own"
        return
    for name in (*kind.kept.key, *(["instrument"] if touches is Touches.HOLDERS else [])):
        if name not in kind.schema.required:
            yield f"it must require the column {name}"
    on_rows = [each for each in kind.checks.suite if each.is_about_rows]
    if not any(each.type == NULL and each.arguments["column"] == "problem" for each in on_rows):
        yield "its suite must expect each row to be `readable`"
    for expectation in on_rows:
        if not expectation.fault:
            yield f"{expectation.meaning!r} needs an `else_say`"
        yield from _disagreements(expectation, touches)


def _disagreements(expectation: Expectation, touches: Touches) -> Iterator[str]:
    """Where a check's own declaration differs from what the input says of a failing row."""
    check = expectation.check.declared
    if touches is Touches.HOLDERS:
        effect = Effect.BY_SEVERITY
        subjects = [SubjectKind.INSTRUMENT]
    else:
        effect = Effect.NONE
        subjects = [SubjectKind.BOOK, SubjectKind.SOURCE]
    if check.effect is not effect or not set(subjects) <= set(check.touches):
        names = " and ".join(subject.name for subject in subjects)
        yield f"the check {check.name} must have the effect {effect.name}, and touch {names}"
