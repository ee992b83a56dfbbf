"""What the reader has inferred of a file, in the terms of the options that would have said it."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from tasks.ingest.cells.date_text import resembles_date
from tasks.ingest.cells.vocabulary import fold, key
from tasks.settings.sources import Source

# The form of a text file whose last line has no line break. No option says it.
OPEN_END = "open_end"


@dataclass
class Layout:
    """How one file was read. Each part of the reader enters what it has settled."""

    columns: dict[str, str] = field(default_factory=dict)  # each role's title
    other_columns: list[str] = field(default_factory=list)  # the titles that have no role, and name no series
    # By the name of its option, each form that the file shows. One of whole numbers shows no `decimal`.
    forms: dict[str, str] = field(default_factory=dict)
    # Where each series has several columns: the titles of its price and its close, by its name.
    series: dict[str, list[str]] = field(default_factory=dict)
    is_export: bool = False  # of positions: its titles are not all tailrun's own, so its rules are looser


@dataclass(frozen=True, kw_only=True)
class FileLayout:
    """One file's layout, with where it came from and what it feeds."""

    source: Source
    file: str
    layout: Layout
    first_date: datetime.date | None
    books: Sequence[str]
    instruments: Sequence[str]  # not those of positions


@lru_cache(maxsize=4096)
def has_date(title: str) -> bool:
    """Whether a column's or a sheet's title has a date in it, and so changes from day to day."""
    digits = re.findall(r"\d", title)
    return len(digits) >= 4 or (bool(digits) and any(map(resembles_date, _words(title))))


def lasting_part(title: str) -> str:
    """What two titles share if they are the same but for case, punctuation and a date."""
    if has_date(title):
        return "".join(word for word in _words(title) if not resembles_date(word))
    return key(title)


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", fold(title))
