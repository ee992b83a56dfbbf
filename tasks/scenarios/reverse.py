"""Reverse stress: the run of days, in the whole history, in which a book would have lost most."""

from itertools import groupby

import numpy as np

from riskmodels.capital.stress import STRESS_DAYS
from riskmodels.numerics.arrays import Integers
from tasks.portfolio.factor_history import FactorHistory
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.market import Market
from tasks.portfolio.revaluation import revalue
from tasks.portfolio.short_histories import ShortHistories


class WorstPeriods:
    """One book's search, over the days on which each factor that matters to it has a move."""

    def __init__(self, holdings: Holdings, market: Market, unmodelled_share: float) -> None:
        self._holdings = holdings
        self._history = FactorHistory.of(holdings.legs, market, 0, holdings.days.last)
        self._known_from = self._history.daily.is_known().argmax(axis=1)
        self._short_histories = ShortHistories(
            holdings, self._history, length=holdings.days.last + 1, unmodelled_share=unmodelled_share
        )

    def worst(self, length: int, days: Integers) -> Integers:
        """The last day of the worst run for each day's positions, or −1 if none is known."""
        runs = self._history.daily if length == 1 else self._history.over(length, 0)
        found = []
        for _, own in groupby(days.tolist(), lambda day: self._short_histories.passed_over(day).tobytes()):
            alike = np.array(list(own))
            first = int(alike[0])
            last = int(alike[-1])
            scenarios = self._short_histories.completed(runs.between(length, last), last)
            revalued = revalue(self._holdings.positions(first, last), scenarios)
            found.append(revalued.worst_until(alike - first, alike))
        return np.concatenate(found)

    def cut_short_at(self, days: Integers) -> Integers:
        """Where each day's search begins if one factor costs it a year or more of history, and else −1."""
        is_exposed = self._holdings.is_exposed[days - self._holdings.days.first]
        is_exposed &= ~np.array([self._short_histories.passed_over(day) for day in days.tolist()])
        latest = np.where(is_exposed, self._known_from, -1).max(axis=1, initial=-1)
        earliest = np.where(is_exposed, self._known_from, days[-1]).min(axis=1, initial=days[-1])
        return np.where(latest > earliest + STRESS_DAYS, latest, -1)
