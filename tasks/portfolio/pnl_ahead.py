"""A book's linear P&L in the windows of several days at once. It saves time, and changes no bit.

A large book's moves do not fit the processor's cache, and each day needs them twice: for its positions, and
for those of the day before, which explain the change in VaR.
"""

from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Floats
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.linear_sums import total_pnl_of_each
from tasks.portfolio.revaluation import Revaluation
from tasks.settings.business_days import DayRange

_DAYS_AT_ONCE = 8
_FEWEST_LEGS = 50


class _Sums(NamedTuple):
    """The linear P&L of some days' positions, in all the scenarios of all their windows.

    The arrays have a row for each day's positions, and then one for each day's had nobody traded.
    """

    days: range
    sensitivities: Floats
    first_scenario: int
    pnl: Floats


class PnlAhead:
    """Sums worked out ahead, for `days` that are asked for in order, each with `length` daily moves."""

    def __init__(self, holdings: Holdings, days: DayRange, length: int) -> None:
        self._holdings = holdings
        self._last = days.last
        self._length = length
        self._sums = _Sums(range(days.first, days.first), np.empty((0, 0)), 0, np.empty((0, 0)))

    def linear(self, day: int, revaluation: Revaluation) -> Floats | None:
        """The linear part of `revaluation.total()`, or None if that is not among the sums."""
        scenarios = revaluation.scenarios
        wanted = revaluation.positions.sensitivity[0]
        daily = self._holdings.history.daily
        if len(wanted) < _FEWEST_LEGS or scenarios.moves is not daily.moves:
            return None
        if self._sums.days.stop <= day <= self._last:
            self._sums = self._worked_out(day, min(day + _DAYS_AT_ONCE - 1, self._last))
        sums = self._sums
        window = daily.ending(day, self._length)
        if day not in sums.days or (scenarios.first, scenarios.last) != (window.first, window.last):
            return None
        as_held = day - sums.days.start
        if_untraded = as_held + len(sums.days)
        for row in (as_held, if_untraded):
            if np.array_equal(sums.sensitivities[row], wanted):
                return sums.pnl[
                    row, window.first - sums.first_scenario : day + 1 - sums.first_scenario
                ].copy()
        return None

    def _worked_out(self, first: int, last: int) -> _Sums:
        holdings = self._holdings
        moves, origin, first_scenario, _ = holdings.history.daily.ending(first, self._length)
        both = holdings.positions(first, last), holdings.positions_if_untraded(first, last)
        sensitivities = np.vstack([each.sensitivity for each in both])
        pnl = total_pnl_of_each(sensitivities, moves, first_scenario - origin, last + 1 - origin)
        return _Sums(range(first, last + 1), sensitivities, first_scenario, pnl)
