"""For a model that filters by factor: a book's factors, and each day's scenarios."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.models.by_factor import FactorFilter, volatilities
from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.formats import a_few
from tasks.portfolio.factor_history import FactorHistory
from tasks.portfolio.holdings import Holdings
from tasks.quality.reasons import OK, Reason, Status

# By the day on which a period begins: the filter of each of a book's distinct factors.
PeriodFilters = Mapping[int, Sequence[FactorFilter]]


class DistinctFactors:
    """A book's factors, each once, though many of its legs may have one exchange rate.

    `of_leg` and `of_currency` give the place among them of each leg's factor, and of each of `currencies`.
    """

    def __init__(self, holdings: Holdings) -> None:
        history = holdings.history
        legs = holdings.legs
        # Currency 0 is the base, which has no exchange rate.
        self.currencies = np.unique(history.currency[history.currency > 0])
        factors = [*legs.factors, *(history.currencies[row] for row in self.currencies)]
        keys = [factor.history_key for factor in factors]
        # Going backwards, a key's first row is the last to be written.
        first_row = {key: row for row, key in reversed(list(enumerate(keys)))}
        place = {key: at for at, key in enumerate(first_row)}
        self._history = history
        self._rows = list(first_row.values())
        self.factors = [factors[row] for row in self._rows]
        self.keys = list(first_row)
        places = np.array([place[key] for key in keys], np.int64)
        self.of_leg, self.of_currency = np.split(places, [len(legs.factors)])

    @cached_property
    def moves(self) -> Floats:
        """The daily moves, a row a factor."""
        history = self._history
        return np.vstack([history.local_moves, history.growth[self.currencies] - 1])[self._rows]


class _Period(NamedTuple):
    """The factors' history under one period's fits, from the day `first` on."""

    first: int
    shocks: Floats  # each move over its day's volatility
    volatilities: Floats  # before each shock, and after the last


class FilteredHistory:
    """One book's scenarios under one model."""

    def __init__(self, holdings: Holdings, filters: PeriodFilters, window: int) -> None:
        self._holdings = holdings
        self._filters = filters
        self._window = window
        self._distinct = DistinctFactors(holdings)
        self._starts = sorted(filters)
        self._periods: dict[int, _Period] = {}

    def on(self, day: int, fitted_by: int) -> FactorHistory:
        """The day's window, with each move as large as it would be tomorrow, under the fits of a day."""
        history = self._holdings.history
        distinct = self._distinct
        period = self._period(self.start_of(fitted_by))
        first = max(day + 1 - self._window, period.first)
        end = day + 1 - period.first
        moves = period.shocks[:, first - period.first : end] * period.volatilities[:, end, None]
        growth = np.ones((len(history.growth), moves.shape[1]))
        growth[distinct.currencies] += moves[distinct.of_currency]
        return replace(history, first=first, local_moves=moves[distinct.of_leg], growth=growth).above_zero()

    def start_of(self, day: int) -> int:
        """The first day of the period that a day is in."""
        return self._starts[bisect_right(self._starts, day) - 1]

    def in_use(self, day: int) -> list[tuple[str, FactorFilter]]:
        """The day's factors by name, but for those that never move, such as the price of cash."""
        return self._of_legs(self._holdings.is_exposed[self._holdings.row(day)], day)

    def _of_legs(self, legs: Booleans, day: int) -> list[tuple[str, FactorFilter]]:
        filters = self._filters[self.start_of(day)]
        factors = self._distinct.factors
        return [
            (factors[at].name_of_fit, filters[at])
            for at in self._places(legs).tolist()
            if self._has_moved(at, filters[at], day)
        ]

    def status(self, day: int, passed_over: Booleans) -> Status:
        """A flag if the fit of a factor in use has failed, but for the legs that are too small to matter."""
        if not any(each.failure for each in self._filters[self.start_of(day)]):
            return OK
        legs = self._holdings.is_exposed[self._holdings.row(day)] & ~passed_over
        failed = sorted(name for name, each in self._of_legs(legs, day) if each.failure)
        return Status.of(Reason.FALLBACK_EWMA, a_few(failed, 3)) if failed else OK

    def _places(self, legs: Booleans) -> Integers:
        """The places of some legs' factors, and of their exchange rates."""
        distinct = self._distinct
        currencies = np.isin(distinct.currencies, self._holdings.history.currency[legs])
        return np.union1d(distinct.of_leg[legs], distinct.of_currency[currencies])

    def _has_moved(self, factor: int, fit: FactorFilter, day: int) -> bool:
        if not fit.failure:  # Only what moves can be fitted.
            return True
        end = day + 1 - self._holdings.history.first
        moves = self._distinct.moves[factor, max(end - self._window, 0) : end]
        return bool(np.nan_to_num(moves).any())

    def _period(self, start: int) -> _Period:
        if start not in self._periods:
            # Only the newest other period is kept, for the day before's fits.
            self._periods = dict(list(self._periods.items())[-1:])
            first = max(start + 1 - self._window, self._holdings.history.first)
            moves = self._distinct.moves[:, first - self._holdings.history.first :]
            found = volatilities(self._filters[start], moves)
            self._periods[start] = _Period(first, moves / found[:, :-1], found)
        return self._periods[start]
