"""The P&L that the front office reports for each book."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.portfolio.books import Book

PNL_COLUMNS = ("reported", "fees", "commissions", "net_interest", "reserves", "intraday")


@dataclass(frozen=True)
class FrontOffice:
    """A book's rows of the P&L file: a row a business day, NaN where none has come."""

    first_day: int
    amounts: Floats
    # By the origin of each desk within the book: the days on which the amounts have its net interest.
    has_interest: Mapping[str, Booleans] = field(default_factory=dict)

    @property
    def has_come(self) -> Booleans:
        return np.isfinite(self.amounts[:, 0])


def roll_up(own: Mapping[str, FrontOffice], books: Mapping[str, Book]) -> dict[str, FrontOffice]:
    """Each book's P&L, from the rows that are filed by origin.

    On a day without a row of its own, a parent has its children's sum, if they all have one.
    """

    @cache
    def of(name: str) -> FrontOffice | None:
        book = books[name]
        children = [
            (books[child], _overnight(days, books[child].first_day), of(child))
            for child, days in book.children.items()
        ]
        reporting = [np.where(counts[:, None], rows.amounts, np.nan) for _, counts, rows in children if rows]
        if mine := own.get(book.origin):
            is_given = np.nan_to_num(mine.amounts[:, PNL_COLUMNS.index("net_interest")]) != 0
            mine = replace(mine, has_interest=dict.fromkeys(book.parts, is_given))
        if not reporting:
            return mine
        days = np.arange(len(reporting[0]))
        total = np.full_like(reporting[0], np.nan)
        for amounts in reporting:
            total = np.where(np.isnan(total), amounts, total + np.nan_to_num(amounts))
        is_complete = np.isfinite(total[:, 0]) & ~book.has_own_positions(days)
        for child, counts, rows in children:
            # A book that held nothing overnight owes no P&L.
            is_complete &= ~(counts & child.is_open(days - 1)) | (rows is not None and rows.has_come)
        total[~is_complete] = np.nan
        first_day = int(is_complete.argmax()) if is_complete.any() else len(days)
        has_interest: dict[str, Booleans] = {}
        for _, counts, rows in children:
            for desk, given in rows.has_interest.items() if rows else ():
                has_interest[desk] = has_interest.get(desk, False) | (given & counts)
        if mine:
            has_interest = {
                desk: np.where(mine.has_come, given, has_interest.get(desk, False))
                for desk, given in mine.has_interest.items()
            }
            total[mine.has_come] = mine.amounts[mine.has_come]
            first_day = min(first_day, mine.first_day)
        return FrontOffice(first_day, total, has_interest)

    return {name: rows for name in books if (rows := of(name))}


def _overnight(is_child: Booleans, first_day: int) -> Booleans:
    """A day's P&L goes to the parent under which the book spent the night before, or opened."""
    is_before_first_night = np.arange(len(is_child)) <= first_day
    return np.where(is_before_first_night, is_child[min(first_day, len(is_child) - 1)], np.roll(is_child, 1))
