"""What the declaration of an output table holds. The declarations themselves are in `tables/`."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Literal

import pyarrow as pa

from tasks.store.fields import BOOK, RUN_ID, Field
from tasks.store.overwriting import NoFigures, Overwrite


class MovedBook(Enum):
    """Which rows are read when the record of a desk that has moved is followed under one name.

    A day that was published before its move was declared has rows under both names, until it is restated.
    """

    # For a table with figures for each book and day, which would otherwise have that day twice.
    ROWS_OF_THE_DAYS_NAME = auto()
    ALL_ROWS = auto()
    HAS_NO_BOOK = auto()


class TakenBack(Enum):
    """When a restatement removes a book's rows because the inputs do not have the book."""

    IF_BOOK_IS_GONE_THAT_DAY = auto()
    # A desk that has moved keeps the rows that it had under its old name.
    IF_BOOK_IS_GONE_ALTOGETHER = auto()
    NEVER = auto()


@dataclass(frozen=True)
class Verified:
    """The columns that `tailrun verify` compares with the day as it is computed again."""

    columns: tuple[str, ...]
    # Those among them that are P&L. Near zero, the rounding of prices can change one by any factor.
    pnl: tuple[str, ...]
    # Those that rest on the count of exceptions, which P&L that comes late moves. Any other is never excused.
    counted: tuple[str, ...] = ()


@dataclass(frozen=True)
class NotVerified:
    """Stands for `Verified` in a table that `tailrun verify` leaves out. The manual prints the reason."""

    because: str


@dataclass(frozen=True, kw_only=True)
class TableSpec:
    """One output table: its columns, its files, and how its rows are treated once they are published."""

    name: str
    meaning: str
    key_fields: tuple[Field, ...]
    other_fields: tuple[Field, ...]
    # Columns that a later format added. They come last, so that the others keep their places.
    added_fields: tuple[Field, ...] = ()
    # There is a file for each month ("M") or year ("Y") of the `dated_by` column.
    period: Literal["M", "Y"]
    dated_by: str
    overwrite: Overwrite | NoFigures
    moved_book: MovedBook
    taken_back: TakenBack
    verify: Verified | NotVerified
    # Whether it tells of the runs themselves. Any other is the same however the days were cut into runs.
    describes_runs: bool

    def __post_init__(self) -> None:
        columns = self.schema.names
        if unknown := sorted(self._columns_named() - set(columns)):
            raise ValueError(f"The declaration of {self.name} names columns that it lacks: {unknown}")
        if (BOOK.name in columns) == (self.moved_book is MovedBook.HAS_NO_BOOK):
            raise ValueError(f"{self.name} must declare HAS_NO_BOOK if, and only if, it has no `book` column")

    @cached_property
    def key(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.key_fields)

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        run_id = () if RUN_ID.name in self.key else (RUN_ID,)
        return (*self.key_fields, *self.other_fields, *run_id, *self.added_fields)

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema({field.name: field.type for field in self.fields})

    def _columns_named(self) -> set[str]:
        named = {self.dated_by}
        if isinstance(self.overwrite, Overwrite):
            named.update(column for rule in self.overwrite.rules for column in rule.columns)
        if isinstance(self.verify, Verified):
            named.update(self.verify.columns, self.verify.pnl, self.verify.counted)
        return named
