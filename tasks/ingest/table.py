"""What reading returns."""

import datetime
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd

from tasks.errors import DataError
from tasks.ingest.layouts import FileLayout
from tasks.ingest.row_account import RowAccount

Term = Literal["currency", "multiplier", "amounts", "valued_in"]


class MissingFile(DataError):
    """A path or glob matches no file."""


class UnavailableFile(DataError):
    """A file is there, and the system will not hand it over."""


@dataclass(frozen=True)
class Note:
    """Something left out or assumed, that the user should know."""

    kind: str
    message: str
    instrument: str | None = None
    date: datetime.date | None = None
    may_pass: bool = False  # another attempt may read the file
    file: str = ""


@dataclass(frozen=True)
class Statement:
    """A currency or a multiplier that a file of prices, positions or P&L gives, where it first does.

    `amounts` is the currency of values or of P&L, whatever the instrument's own. `valued_in` is that of
    the market values that stand beside quantities.
    """

    term: Term
    text: str
    instrument: str | None
    place: str
    date: datetime.date
    books: tuple[str, ...] | None = None  # whose rows say so, unless all the file's of the instrument do

    @property
    def file(self) -> str:
        return self.place.rpartition(", row ")[0]


@dataclass(frozen=True)
class Table:
    """The rows of one input, with the SHA-256 of each file or query that they came from.

    Beside the input's own columns, `rows` has `file`, `row` (as the user sees it) and `problem`: null, or
    why a cell of the row could not be read, in which case that cell is null. Columns may share
    their memory, so the rows are never changed in place.
    """

    rows: pd.DataFrame
    notes: tuple[Note, ...]
    digests: dict[str, str]
    statements: tuple[Statement, ...] = ()
    indices: frozenset[str] = frozenset()  # the series that were compounded from returns
    contracts: pd.DataFrame | None = (
        None  # of positions: the lines that are bonds or options, with their terms
    )
    attributes: tuple[str, ...] = ()  # further columns of the rows, of text: the user's own attributes
    absent_columns: dict[str, list[str]] = field(
        default_factory=dict
    )  # the optional ones that each file lacks
    account: RowAccount | None = None  # of all its files; prices have none
    layouts: tuple[FileLayout, ...] = ()
