"""What a finding is about."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from tasks.book_parts import BookPart


class SubjectKind(Enum):
    """The kinds of thing that a finding can be about. Each value is how a message calls it."""

    INSTRUMENT = "an instrument"
    POSITIONS = "a book's positions"
    BOOK = "a book"
    SOURCE = "an input"
    RUN = "the run"


@dataclass(frozen=True, slots=True)
class Subject:
    """What a finding is about. Its `book` and `instrument` are the columns of `data_quality`."""

    kind: SubjectKind
    book: str | None = None
    instrument: str | None = None
    part: BookPart | None = None  # whose positions, of which kind. It stays when the book is renamed.

    @classmethod
    def of_instrument(cls, name: str) -> "Subject":
        """An instrument's prices or terms, whichever book holds it."""
        return cls(SubjectKind.INSTRUMENT, instrument=name)

    @classmethod
    def of_instruments(cls, names: Sequence[str]) -> "Subject":
        """Instruments that share a finding. If there are several, only its message names them."""
        return cls(SubjectKind.INSTRUMENT, instrument=names[0] if len(names) == 1 else None)

    @classmethod
    def of_positions(cls, part: BookPart, book: str | None, instrument: str | None = None) -> "Subject":
        """A desk's positions, or just that in `instrument`. `book` is None if desks share the finding."""
        return cls(SubjectKind.POSITIONS, book, instrument, part)

    @classmethod
    def of_book(cls, name: str) -> "Subject":
        """A book's name, limits, P&L or figures."""
        return cls(SubjectKind.BOOK, book=name)

    @classmethod
    def of_source(cls, book: str | None = None, instrument: str | None = None) -> "Subject":
        """An input, with the book or the instrument that all the rows in question have, if they do."""
        return cls(SubjectKind.SOURCE, book, instrument)

    @classmethod
    def of_row(cls, book: str | None) -> "Subject":
        """The book of a row of P&L or of limits, or the input if the row names none."""
        return cls.of_source() if book is None else cls.of_book(book)

    @classmethod
    def of_run(cls) -> "Subject":
        """The run itself: its configuration, its calendar or its record."""
        return cls(SubjectKind.RUN)

    @property
    def name(self) -> str | None:
        """What a status calls it."""
        return self.book or self.instrument
