"""Reverse stress: the run of days, in the whole history, in which a book would have lost most."""

import numpy as np

from riskmodels.capital.stress import STRESS_DAYS
from riskmodels.numerics.arrays import Integers
from tasks.portfolio.factor_history import FactorHistory
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.market import Market
from tasks.portfolio.revaluation import revalue


class WorstPeriods:
    """One book's search, over the days on which every one of its factors has a move."""

    def __init__(self, holdings: Holdings, market: Market) -> None:
        self._holdings = holdings
        self._history = FactorHistory.of(holdings.legs, market, 0, holdings.days.last)
        self._known_from = self._history.daily.is_known().argmax(axis=1)

    def worst(self, length: int, days: Integers) -> Integers:
        """The last day of the worst run for each day's positions, or −1 if none is known."""
        holdings = self._holdings
        first = int(days[0])
        last = int(days[-1])
        runs = self._history.daily if length == 1 else self._history.over(length, 0)
        revalued = revalue(holdings.positions(first, last), runs.between(length, last))
        return revalued.worst_until(days - first, days)

    def cut_short_at(self, days: Integers) -> Integers:
        """Where each day's search begins if one factor costs it a year or more of history, and else −1."""
        is_exposed = self._holdings.is_exposed[days - self._holdings.days.first]
        latest = np.where(is_exposed, self._known_from, -1).max(axis=1, initial=-1)
        earliest = np.where(is_exposed, self._known_from, days[-1]).min(axis=1, initial=days[-1])
        return np.where(latest > earliest + STRESS_DAYS, latest, -1)
