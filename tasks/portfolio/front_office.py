"""The P&L that the front office reports for each book."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.book_parts import BookPart
from tasks.inputs.pnl import PNL_COLUMNS
from tasks.portfolio.books import Book

_REPORTED = PNL_COLUMNS.index("reported")
_NET_INTEREST = PNL_COLUMNS.index("net_interest")


class SilentDesk(NamedTuple):
    """Positions for which no P&L has been sent yet, in a book whose other desks send it."""

    book: Book
    parent: str  # the book directly above; the `book` itself if they are a parent's own positions
    days: Booleans  # on which their hypothetical P&L stands in


@dataclass(frozen=True)
class FrontOffice:
    """A book's rows of the P&L file. The `amounts` leave out its `silent` desks."""

    first_day: int
    amounts: Floats  # a row a business day, a column for each of `PNL_COLUMNS`; NaN where none has come
    # For each part of the book: the days on which the amounts have its net interest.
    has_interest: Mapping[BookPart, Booleans] = field(default_factory=dict)
    silent: Sequence[SilentDesk] = ()

    @property
    def has_come(self) -> Booleans:
        return np.isfinite(self.amounts[:, _REPORTED])


class _Child(NamedTuple):
    """A book that is directly under another on some days."""

    book: Book
    counts: Booleans  # the days whose P&L goes to that parent
    pnl: FrontOffice | None


def roll_up(own: Mapping[str, FrontOffice], books: Mapping[str, Book]) -> dict[str, FrontOffice]:
    """Each book's P&L, from the rows that are filed by origin.

    On a day without a row of its own, a parent has its children's sum, if all that report have one.
    """

    @cache
    def pnl_of(name: str) -> FrontOffice | None:
        book = books[name]
        children = [
            _Child(books[child], _overnight(days, books[child].first_day), pnl_of(child))
            for child, days in book.children.items()
        ]
        given = _as_given(book, own.get(book.origin))
        summed = _sum_of(book, children)
        if given and summed:
            return _filled_in(given, summed)
        return given or summed

    return {name: pnl for name in books if (pnl := pnl_of(name))}


def _as_given(book: Book, rows: FrontOffice | None) -> FrontOffice | None:
    """A book's own rows. Net interest in one of them is that of all its parts."""
    if rows is None:
        return None
    is_given = np.nan_to_num(rows.amounts[:, _NET_INTEREST]) != 0
    return replace(rows, has_interest=dict.fromkeys(book.parts, is_given))


def _sum_of(book: Book, children: Sequence[_Child]) -> FrontOffice | None:
    """The children's P&L together, on the days on which none is awaited. None if none reports."""
    reporting = [(child.counts, child.pnl) for child in children if child.pnl]
    if not reporting:
        return None
    total = np.full_like(reporting[0][1].amounts, np.nan)
    has_interest: dict[BookPart, Booleans] = {}
    for counts, pnl in reporting:
        amounts = np.where(counts[:, None], pnl.amounts, np.nan)
        total = np.where(np.isnan(total), amounts, total + np.nan_to_num(amounts))
        for part, is_given in pnl.has_interest.items():
            has_interest[part] = has_interest.get(part, False) | (is_given & counts)

    days = np.arange(len(total))
    has_begun = np.zeros(len(days), bool)
    is_complete = np.ones(len(days), bool)
    silent = [SilentDesk(_without_children(book), book.name, book.has_own_positions(days - 1))]
    for child in children:
        # A book that held nothing overnight owes no P&L.
        is_owed = child.counts & child.book.is_open(days - 1)
        reports = days >= (child.pnl.first_day if child.pnl else len(days))
        silent.append(SilentDesk(child.book, book.name, is_owed & ~reports))
        if child.pnl:
            has_begun |= child.counts & reports & (is_owed | child.pnl.has_come)
            is_complete &= ~(is_owed & reports) | child.pnl.has_come
            silent += _only_on(child.pnl.silent, child.counts)
    has_begun = np.logical_or.accumulate(has_begun)

    # A silent desk may be the only one that is still open.
    total[_has_any(silent, len(days)) & np.isnan(total[:, _REPORTED]), _REPORTED] = 0.0
    total[~(is_complete & has_begun)] = np.nan
    first_day = int(np.append(has_begun, True).argmax())
    return FrontOffice(first_day, total, has_interest, _only_on(silent, has_begun))


def _filled_in(given: FrontOffice, summed: FrontOffice) -> FrontOffice:
    """A book's own rows, with its children's sum on the days that have none.

    Once it sends rows of its own, one that lacks is awaited, and nothing stands in.
    """
    has_come = given.has_come
    reports = np.arange(len(has_come)) >= given.first_day
    takes_own = has_come | (reports & _has_any(summed.silent, len(has_come)))
    return FrontOffice(
        first_day=min(given.first_day, summed.first_day),
        amounts=np.where(takes_own[:, None], given.amounts, summed.amounts),
        has_interest={
            part: np.where(has_come, is_given, summed.has_interest.get(part, False))
            for part, is_given in given.has_interest.items()
        },
        silent=_only_on(summed.silent, ~reports),
    )


def _without_children(book: Book) -> Book:
    return replace(book, parts={own.part: own for own in book.own_parts}, children={})


def _only_on(silent: Sequence[SilentDesk], days: Booleans) -> list[SilentDesk]:
    return [desk._replace(days=desk.days & days) for desk in silent if (desk.days & days).any()]


def _has_any(silent: Sequence[SilentDesk], length: int) -> Booleans:
    """The days on which any of the desks is silent."""
    return np.asarray(np.logical_or.reduce([np.zeros(length, bool), *(desk.days for desk in silent)]))


def _overnight(is_child: Booleans, first_day: int) -> Booleans:
    """The days whose P&L goes to a parent: the book spent the night before under it, or opened under it."""
    is_before_first_night = np.arange(len(is_child)) <= first_day
    opened_under_it = is_child[min(first_day, len(is_child) - 1)]
    return np.where(is_before_first_night, opened_under_it, np.roll(is_child, 1))
