"""A book's linear P&L in the windows of several days at once. It saves time, and changes no bit.

A large book's moves do not fit the processor's cache, and each day needs them twice: for its positions, and
for those of the day before, which explain the change in VaR.
"""

import numpy as np

from riskmodels.numerics.arrays import Floats
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.linear_sums import total_pnl_of_each
from tasks.portfolio.revaluation import Revaluation
from tasks.settings.business_days import DayRange

_DAYS_AT_ONCE = 8
_FEWEST_LEGS = 50


class PnlAhead:
    """For `days` that are asked for in order, each with a window of `length` daily moves."""

    def __init__(self, holdings: Holdings, days: DayRange, length: int) -> None:
        self._holdings = holdings
        self._last = days.last
        self._length = length
        self._ready = range(days.first, days.first)
        self._sensitivities = self._pnl = np.empty((0, 0))
        self._first_scenario = 0

    def linear(self, day: int, revaluation: Revaluation) -> Floats | None:
        """The linear part of `revaluation.total()`, or None if that is not among the sums."""
        scenarios = revaluation.scenarios
        wanted = revaluation.positions.sensitivity[0]
        history = self._holdings.history
        if len(wanted) < _FEWEST_LEGS or scenarios.moves is not history.daily.moves:
            return None
        if self._ready.stop <= day <= self._last:
            self._work_out(day, min(day + _DAYS_AT_ONCE - 1, self._last))
        if day not in self._ready or scenarios[1:] != history.daily.ending(day, self._length)[1:]:
            return None
        for row in range(day - self._ready.start, len(self._pnl), len(self._ready)):
            if np.array_equal(self._sensitivities[row], wanted):
                start = scenarios.first - self._first_scenario
                return self._pnl[row, start : day + 1 - self._first_scenario].copy()
        return None

    def _work_out(self, first: int, last: int) -> None:
        holdings = self._holdings
        moves, origin, self._first_scenario, _ = holdings.history.daily.ending(first, self._length)
        both = holdings.positions(first, last), holdings.positions_if_untraded(first, last)
        self._sensitivities = np.vstack([each.sensitivity for each in both])
        self._pnl = total_pnl_of_each(
            self._sensitivities, moves, self._first_scenario - origin, last + 1 - origin
        )
        self._ready = range(first, last + 1)
