"""The `[books]` table: which books there are, and when one is moved, renamed or retired.

A desk that moves has several names in turn. The one that it had before any move is its *origin*.
"""

import datetime
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from tasks.settings.section import AsList, Section

DEEPEST_NESTING = 20


def tidy_book(name: str) -> str:
    """A book's name without stray spaces and slashes: `bank / equities/` is `bank/equities`."""
    return "/".join(filter(None, (part.strip() for part in name.split("/"))))


def is_within(name: str, parent: str) -> bool:
    """Whether a book is this one, or under it."""
    return f"{name}/".startswith(f"{parent}/")


def ancestors(name: str) -> list[str]:
    """The books above this one, from the top down."""
    return [name[:end] for end, letter in enumerate(name) if letter == "/"]


def _book_name(name: str) -> str:
    if not tidy_book(name):
        raise ValueError("give the book's name.")
    return tidy_book(name)


BookName = Annotated[str, AfterValidator(_book_name)]


class Move(Section):
    """A change of name: from `date` on, a book and those under it go by another."""

    date: datetime.date
    old: BookName = Field(alias="from")
    new: BookName = Field(alias="to")


class Retirement(Section):
    """A closure: from `date` on, a book and those under it hold nothing, and have no figures."""

    date: datetime.date
    book: BookName


def _by_date(moves: tuple[Move, ...]) -> tuple[Move, ...]:
    return tuple(sorted(moves, key=lambda move: move.date))


class BookSettings(Section):
    known: Annotated[tuple[BookName, ...], AsList] | None = None
    """If this is given, any other name is rejected."""
    opened: Annotated[tuple[BookName, ...], AsList] = ()
    """Real books, however like a typo they look."""
    moves: Annotated[tuple[Move, ...], AfterValidator(_by_date)] = ()
    """Each has a `date`, and the names `from` and `to`."""
    retired: tuple[Retirement, ...] = ()
    """Each has a `date` and a `book`."""

    @model_validator(mode="after")
    def _each_name_is_one_desks(self) -> Self:
        for turn, move in enumerate(self.moves):
            if is_within(move.old, move.new) or is_within(move.new, move.old):
                raise ValueError(f"{move.old!r} cannot move to {move.new!r}, since one holds the other.")
            origin = self.origin(move.old)
            name_by_then = _moved(origin, self.moves[:turn])
            if origin != self.origin(move.new) or name_by_then != move.old:
                raise ValueError(
                    f"the move of {move.old!r} to {move.new!r} does not fit the other moves. A name belongs "
                    "to one desk for good, so give each its own, and move it from the name that it has at "
                    "that date."
                )
        return self

    def origin(self, name: str) -> str:
        """The name that a book had before any move."""
        for move in reversed(self.moves):
            name = _renamed(name, move.new, move.old)
        return name

    def name_on(self, name: str, as_of: datetime.date) -> str:
        """What the book that at some time has this name is called on a date."""
        return _moved(self.origin(name), [move for move in self.moves if move.date <= as_of])

    def spells(self, name: str) -> list[tuple[datetime.date, str]]:
        """Each of the book's names, with the date from which it has it."""
        spells = [(datetime.date.min, self.origin(name))]
        for move in self.moves:
            if (renamed := _renamed(spells[-1][1], move.old, move.new)) != spells[-1][1]:
                spells.append((move.date, renamed))
        return spells

    def retired_from(self, name: str) -> datetime.date | None:
        """The date from which the book, or one above it, is retired."""
        dates = (
            each.date
            for each in self.retired
            if is_within(self.name_on(name, each.date), self.name_on(each.book, each.date))
        )
        return min(dates, default=None)

    def declared(self) -> set[str]:
        """The origins of the books that the configuration vouches for."""
        moved = (move.old for move in self.moves)
        return {self.origin(name) for name in (*(self.known or ()), *self.opened, *moved)}


def _moved(name: str, moves: Sequence[Move]) -> str:
    for move in moves:
        name = _renamed(name, move.old, move.new)
    return name


def _renamed(name: str, old: str, new: str) -> str:
    return new + name[len(old) :] if is_within(name, old) else name
