"""An absence: rows of one book or instrument that the record has, and the inputs do not."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from tasks.inputs import InputKind
from tasks.inputs.declaration import Kept, KeptWith
from tasks.quality.findings import Finding, Span


@dataclass(frozen=True, kw_only=True)
class Absence:
    """What is gone of one book or instrument. The input's declaration says what that touches."""

    kind: InputKind
    names: tuple[str, ...]  # the instrument, or each name under which the record has the book, latest first
    first: date  # of the rows on the record
    last: date
    what: str  # as in "the prices of {} up to 2009-12-31". Those that are worded alike share a message.
    days: Span  # those whose figures would use the rows
    forget_until: date | None  # what `quality.forget` must say if it is meant. None if that cannot be.
    other_remedy: str = ""  # a sentence
    instruments: tuple[str, ...] = ()  # whose holders it touches, if the input's rows touch holders
    published: tuple[date, date] | None = None  # the days to restate, if the rows were wrong from the start
    changed_layout: str = ""  # the message on the file that has the rows, if they may mean something else

    @property
    def name(self) -> str:
        return self.names[0]


@dataclass(frozen=True)
class Absences:
    """All that one run finds gone."""

    standing: Sequence[Absence] = ()  # the record keeps their rows, so that each run misses them again
    restated: Sequence[Absence] = ()  # this run restates their days without them, and their rows go
    of_layouts: Sequence[Finding] = ()
    # Books outside every firm on the record, which only a file of another layout has. They are not published.
    strange_books: Collection[str] = ()
    layouts_to_keep: Sequence[Mapping[str, str]] = ()  # new rows of the table `layouts`


def kept_as(kind: InputKind) -> Kept:
    """How an input's rows are kept, in its own table or in another's."""
    return kept_as(kind.kept.kind) if isinstance(kind.kept, KeptWith) else kind.kept


def named_in(kept: Kept) -> str | None:
    """The column that says whose a row is. None if the rows are the whole firm's."""
    return next((column for column in ("book", "instrument") if column in kept.key), None)
