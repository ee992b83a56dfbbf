"""Reverse stress: the run of days, in the whole history, in which a book would have lost most."""

import numpy as np

from riskmodels.capital.stress import STRESS_DAYS
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.market import Market
from tasks.portfolio.revaluation import revalue
from tasks.portfolio.risk_factors import FactorHistory, Scenarios


class WorstPeriods:
    """The search covers the days on which every factor of the book has a move."""

    def __init__(self, holdings: Holdings, market: Market) -> None:
        self._holdings = holdings
        self._history = FactorHistory.of(holdings.legs, market, *holdings.market_rows, 0, holdings.days.last)
        self._known_from = self._history.daily.is_known().argmax(axis=1)
        self._scenarios: dict[int, Scenarios] = {1: self._history.daily}

    def worst(self, length: int, day: int) -> int | None:
        """The last day of the worst run for a day's positions, if any is known."""
        if length not in self._scenarios:
            self._scenarios[length] = self._history.over(length, 0)
        holdings = self._holdings
        pnl = revalue(
            holdings.positions(day), holdings.market(day), self._scenarios[length].between(length, day)
        ).total()
        pnl[np.isnan(pnl)] = np.inf
        return length + int(pnl.argmin()) if pnl.min(initial=np.inf) < np.inf else None

    def cut_short_at(self, day: int) -> int | None:
        """The day on which the search begins, if one factor keeps it from a year or more of
        the others' history.
        """
        holdings = self._holdings
        begins = self._known_from[holdings.is_exposed[holdings.row(day)]]
        return int(begins.max()) if len(begins) and begins.max() > begins.min() + STRESS_DAYS else None
