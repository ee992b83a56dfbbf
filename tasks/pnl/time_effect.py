"""The time effect: what a book's contracts gain or pay as a day passes, with the market standing still.

Scenarios and hypothetical P&L freeze the date, and the front office's P&L does not.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.book_parts import BookPart
from tasks.portfolio.books import Book
from tasks.portfolio.held_contracts import contract_quantities
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.snapshots import Snapshots
from tasks.settings.business_days import DayRange


def time_effects(
    book: Book,
    holdings: Holdings,
    days: DayRange,
    has_interest: Mapping[BookPart, Booleans],
    is_known: Booleans,
) -> tuple[Floats, Floats]:
    """Each day's time effect, and what is left of it in the front office's P&L without net interest.

    Net interest is the carry of everything but options, for the desks and days that `has_interest` picks.
    """
    whole = np.where(is_known, 0.0, np.nan)
    left = np.zeros(len(days))
    contracts = holdings.levels.contracts
    if contracts is None:
        return whole, left
    eves = days.each() - 1
    quantity, is_held = contract_quantities(book.parts.values(), contracts.numbers, eves, alive_on=eves)
    parts = _without_interest(book, has_interest)
    without_interest, _ = contract_quantities(parts, contracts.numbers, eves, alive_on=eves)
    remaining = np.where(holdings.legs.is_option, quantity, without_interest)
    for row in np.flatnonzero(is_known & is_held.any(axis=1)).tolist():
        held = np.flatnonzero(is_held[row])
        of_a_unit = contracts.time_effect(days.first + row, held)
        whole[row] = math.fsum(quantity[row, held] * of_a_unit)
        left[row] = math.fsum(remaining[row, held] * of_a_unit)
    return whole, np.nan_to_num(left)


def _without_interest(book: Book, has_interest: Mapping[BookPart, Booleans]) -> Iterator[Snapshots]:
    """The book's parts, each but for the eves of the days on which its net interest is reported."""
    for part, snapshots in book.parts.items():
        if part in has_interest:
            is_eve = np.roll(has_interest[part], -1)
            yield snapshots.except_on(is_eve)
        else:
            yield snapshots
