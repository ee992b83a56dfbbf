"""A book's P&L on each basis: computed from its positions, and cleaned from the front office's figures."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Booleans, Floats
from tasks.books import Book
from tasks.checks import PENDING_DAYS
from tasks.config import CAPITAL_HORIZON
from tasks.doubts import OK, Doubts, status, withheld
from tasks.holdings import Holdings, Standing
from tasks.store.rows import Column

FILE_COLUMNS = ("reported", "fees", "commissions", "net_interest", "reserves", "intraday")
FRONT_OFFICE_COLUMNS = (*FILE_COLUMNS, "actual", "clean", "front_office")
BASES = ("hypothetical", "actual", "clean", "reported")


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
            is_complete &= ~is_due(books[child], len(days)) | (child in result and result[child].has_come)
        total = np.full_like(reporting[0].amounts, np.nan)
        for rows in reporting:
            total = np.where(np.isnan(total), rows.amounts, total + np.nan_to_num(rows.amounts))
        total[~is_complete] = np.nan
        first_day = int(is_complete.argmax()) if is_complete.any() else len(days)
        if mine := result.get(name):
            total[mine.has_come], first_day = mine.amounts[mine.has_come], min(first_day, mine.first_day)
        result[name] = FrontOffice(first_day, total)
    return result


def is_due(book: Book, length: int) -> Booleans:
    """A book that held nothing overnight owes no P&L."""
    return book.is_open(np.arange(length) - 1)


def cleaned(amounts: Floats, is_expected: Booleans, age: Column) -> dict[str, Column]:
    """The front office's columns. A component that is not given counts as zero."""
    reported = amounts[:, 0]
    fees, commissions, net_interest, reserves, intraday = np.nan_to_num(amounts[:, 1:]).T
    actual = reported - fees - commissions - net_interest
    state = np.full(len(reported), None, object)
    state[is_expected] = np.where(age < PENDING_DAYS, "pending", "missing")[is_expected].tolist()
    state[np.isfinite(reported)] = "received"
    columns = dict(zip(FILE_COLUMNS, amounts.T, strict=True))
    return {**columns, "actual": actual, "clean": actual - intraday - reserves, "front_office": state}


def hypothetical(
    holdings: Holdings, standing: Standing, doubts: Doubts, first: int, born: int
) -> dict[str, Column]:
    """Yesterday's positions under today's moves, and those of ten days ago under the ten days' moves."""
    one_day, ten_days = holdings.realised(1, first), holdings.realised(CAPITAL_HORIZON, first)
    days = first + np.arange(len(one_day))
    one_day[days - 1 < born], ten_days[days - CAPITAL_HORIZON < born] = np.nan, np.nan

    overnight = np.pad(standing.held, ((0, 0), (1, 0)))[:, first - standing.first : -1]
    carried = doubts.carried(standing.series, overnight, first)
    suspect = doubts.suspicions(standing.series, overnight, first, window=1)
    rejected = doubts.withheld(standing.series, overnight, first, window=1)
    one_day[rejected != ""] = np.nan
    frozen = np.pad(standing.held, ((0, 0), (CAPITAL_HORIZON, 0)))[
        :, first - standing.first : -CAPITAL_HORIZON
    ]
    ten_days[doubts.withheld(standing.series, frozen, first, CAPITAL_HORIZON) != ""] = np.nan
    statuses = np.full(len(days), OK, object)
    for day in np.flatnonzero((carried != "") | (suspect != "") | np.isnan(one_day)):
        if days[day] <= born:
            statuses[day] = "first_day"
        elif np.isnan(one_day[day]):
            statuses[day] = withheld(rejected[day] or "the day before has no usable positions or prices")
        else:
            statuses[day] = status(carried[day], suspect[day])
    return {"hypothetical": one_day, "hypothetical_10d": ten_days, "status": statuses}
