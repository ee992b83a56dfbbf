"""How the parts of the reader speak about a file: a fault stops it, and a note does not."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from tasks.errors import DataError
from tasks.ingest.layouts import Layout
from tasks.ingest.row_account import RowAccount
from tasks.ingest.table import Note, Statement, UnavailableFile

EMPTY_RESULT = "the query returned no rows. Check the `query`, or wait until they are loaded."


class Fault(Exception):
    """The whole file is refused. Whoever knows the file's name turns this into a DataError."""

    def __init__(self, cause: str, row: int | None = None) -> None:
        super().__init__(cause)
        self.row = row

    def in_file(self, file: str) -> DataError:
        return DataError(f"{file}, row {self.row}: {self}" if self.row else f"{file}: {self}")


class Unavailable(Fault):
    """The system will not hand the file over, and may do so in a moment."""

    def in_file(self, file: str) -> DataError:
        return UnavailableFile(f"{file}: {self}")


class NoTable(Fault):
    """Nothing here looks like the table, though another sheet or separator may show it."""


class NoRows(Fault):
    """The table has only its header."""


@dataclass
class Notes:
    """The notes on one file."""

    file: str
    items: list[Note] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    contracts: dict[str, Any] = field(default_factory=dict)  # the lines that are bonds or options, by column
    id_titles: list[str] = field(default_factory=list)  # of the columns by which a trade may amend another
    left_out_ids: dict[str, Any] = field(default_factory=dict)  # those columns on the rows that are not read
    absent_columns: list[str] = field(default_factory=list)  # the input's optional ones that it lacks
    account: RowAccount = field(default_factory=RowAccount)
    layout: Layout = field(default_factory=Layout)

    def add(
        self, kind: str, text: str, instrument: str | None = None, date: datetime.date | None = None
    ) -> None:
        note = Note(kind, f"{self.file}: {text}", instrument, date, file=self.file)
        if note not in self.items:
            self.items.append(note)


def quote(text: str, longest: int = 60) -> str:
    """A user's text, short and free of control characters."""
    return repr(text if len(text) <= longest else text[: longest - 3] + "...")


def listing(texts: Iterable[str], most: int = 8) -> str:
    texts = list(texts)
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(map(quote, texts[:most])) + more
