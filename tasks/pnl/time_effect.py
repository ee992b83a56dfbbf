"""The time effect: what a book's contracts gain or pay as a day passes, with the market standing still.

Scenarios and hypothetical P&L freeze the date, and the front office's P&L does not.
"""

import math
from collections.abc import Mapping

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.portfolio.books import Book
from tasks.portfolio.held_contracts import contract_quantities
from tasks.portfolio.holdings import Holdings
from tasks.settings.business_days import DayRange


def time_effects(
    book: Book, holdings: Holdings, days: DayRange, has_interest: Mapping[str, Booleans], is_known: Booleans
) -> tuple[Floats, Floats]:
    """Each day's, and the part of it that is still in the front office's P&L once net interest is taken out.

    Net interest is the carry of everything but options, for the desks and days that `has_interest` picks.
    """
    whole = np.where(is_known, 0.0, np.nan)
    left = np.zeros(len(days))
    if (contracts := holdings.levels.contracts) is None:
        return whole, left
    eves = days.each() - 1
    quantity, is_held = contract_quantities(book.parts.values(), contracts.numbers, eves, eves)
    without_interest = {
        name: part.except_on(np.roll(has_interest[name], -1)) if name in has_interest else part
        for name, part in book.parts.items()
    }
    remaining = np.where(
        holdings.legs.is_option,
        quantity,
        contract_quantities(without_interest.values(), contracts.numbers, eves, eves)[0],
    )
    for row in np.flatnonzero(is_known & is_held.any(axis=1)).tolist():
        held = np.flatnonzero(is_held[row])
        unit = contracts.time_effect(days.first + row, held)
        whole[row] = math.fsum(quantity[row, held] * unit)
        left[row] = math.fsum(remaining[row, held] * unit)
    return whole, np.nan_to_num(left)
