"""Hypothetical P&L in the place of the front office's, for a desk that has never sent any.

Without it one silent desk would leave each book above it with no actual P&L, and so with no exceptions in it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.assemble import RunInputs
from tasks.plan.work import Plan
from tasks.pnl.hypothetical import hypothetical_pnl
from tasks.pnl.time_effect import time_effects
from tasks.portfolio.books import Book
from tasks.portfolio.front_office import SilentDesk
from tasks.portfolio.holdings import build_holdings
from tasks.quality.checks import PnlCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.business_days import DayRange
from tasks.settings.config import CAPITAL_HORIZON


class StandIns:
    """The silent desks' P&L. Each desk is valued once, however many books are above it."""

    def __init__(self, inputs: RunInputs, plan: Plan) -> None:
        self._inputs = inputs
        self._plan = plan
        self._valued: dict[tuple[str, str, int, int], tuple[Floats, Floats]] = {}

    def of_book(self, name: str, days: DayRange) -> tuple[Floats, Floats]:
        """The hypothetical P&L of a book's silent desks, and their time effect, which is not in that.

        The P&L is NaN where the record has a desk as reporting: its rows are then lost, and are awaited.
        """
        pnl = np.zeros(len(days))
        time_effect = np.zeros(len(days))
        for desk in self._silent_in(name):
            is_silent = desk.days[days.days]
            if is_silent.any():
                key = (desk.book.name, desk.parent, days.first, days.last)
                if key not in self._valued:
                    self._valued[key] = self._value(desk.book, days)
                own_pnl, own_time_effect = self._valued[key]
                pnl += np.where(is_silent, own_pnl, 0.0)
                pnl[is_silent & self._owes_pnl(desk)[days.days]] = np.nan
                time_effect += np.where(is_silent, own_time_effect, 0.0)
        return pnl, time_effect

    def findings(self, name: str, days: DayRange) -> Iterator[Finding]:
        """One for each of these days on which a desk directly under a book is silent. The first warns."""
        parent = self._plan.books[name]
        for desk in self._silent_in(name):
            if desk.parent != name:
                continue
            stands_in = desk.days & ~self._owes_pnl(desk)
            # A file that holds only the latest P&L does not show the days before. The record does.
            rolled_off = (
                parent.expects_pnl & ~parent.in_pnl_file & desk.book.is_open(np.arange(len(stands_in)) - 1)
            )
            goes_on = np.append(False, (stands_in | rolled_off)[:-1])
            whose = f"the positions that {name} holds itself" if desk.book.name == name else desk.book.name
            message = (
                f"The front office sends no P&L for {whose}, so hypothetical P&L stands in for it in the "
                f"actual P&L of {name} and of any book above. Send rows for {desk.book.name} if it trades."
            )
            for day in np.flatnonzero(stands_in & parent.valued & days.mask(len(stands_in))).tolist():
                yield Finding(
                    PnlCheck.PNL_STAND_IN,
                    message,
                    Subject.of_book(desk.book.name),
                    Span(day),
                    self._plan.days.date(day),
                    is_moot=bool(goes_on[day]),
                )

    def _silent_in(self, name: str) -> Sequence[SilentDesk]:
        front_office = self._inputs.front_office.get(name)
        return front_office.silent if front_office else ()

    def _owes_pnl(self, desk: SilentDesk) -> Booleans:
        if desk.book.name == desk.parent:
            return np.zeros_like(desk.days)
        return self._plan.books[desk.book.name].expects_pnl

    def _value(self, book: Book, days: DayRange) -> tuple[Floats, Floats]:
        recent = DayRange(max(days.first - CAPITAL_HORIZON, 0), days.last)
        holdings, flags = build_holdings(book, self._inputs.market, recent, recent.first)
        columns, _ = hypothetical_pnl(holdings, flags, days, book.first_day)
        pnl = np.asarray(columns["hypothetical"], float)
        _, time_effect = time_effects(book, holdings, days, has_interest={}, is_known=np.isfinite(pnl))
        return pnl, time_effect
