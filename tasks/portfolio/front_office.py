"""The P&L that the front office reports for each book."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Booleans, Floats
from tasks.portfolio.books import Book

FILE_COLUMNS = ("reported", "fees", "commissions", "net_interest", "reserves", "intraday")
FRONT_OFFICE_COLUMNS = (*FILE_COLUMNS, "actual", "clean", "front_office")


@dataclass(frozen=True)
class FrontOffice:
    """A book's rows of the P&L file: a row a business day, NaN where none has come."""

    first_day: int
    amounts: Floats

    @property
    def has_come(self) -> Booleans:
        return np.isfinite(self.amounts[:, 0])


def roll_up(own: Mapping[str, FrontOffice], books: Mapping[str, Book]) -> dict[str, FrontOffice]:
    """On a day without a row of its own, a parent has its children's sum, if they all have one."""
    result = {name: rows for name, rows in own.items() if name in books}
    for name in sorted(books, reverse=True):
        book = books[name]
        reporting = [result[child] for child in book.children if child in result]
        if not reporting:
            continue
        days = np.arange(len(reporting[0].amounts))
        is_complete = np.any([rows.has_come for rows in reporting], axis=0) & ~book.has_own_positions(days)
        for child in book.children:
            # A book that held nothing overnight owes no P&L.
            is_complete &= ~books[child].is_open(days - 1) | (child in result and result[child].has_come)
        total = np.full_like(reporting[0].amounts, np.nan)
        for rows in reporting:
            total = np.where(np.isnan(total), rows.amounts, total + np.nan_to_num(rows.amounts))
        total[~is_complete] = np.nan
        first_day = int(is_complete.argmax()) if is_complete.any() else len(days)
        if mine := result.get(name):
            total[mine.has_come], first_day = mine.amounts[mine.has_come], min(first_day, mine.first_day)
        result[name] = FrontOffice(first_day, total)
    return result
