"""How a book's risk factors have moved, and the scenarios that are made of those moves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers, kernel
from tasks.portfolio.factor_table import RiskFactor
from tasks.portfolio.legs import Legs
from tasks.portfolio.market import Market

# The share of a price that is left after the worst move that has been made larger.
_LEAST_LEFT = 0.01


class Scenarios(NamedTuple):
    """The moves that ended on each day from `first` to `last`, in terms of the base currency.

    `moves` has a row a leg and a column a day from `origin`, and is NaN where a move is not known.
    """

    moves: Floats
    origin: int
    first: int
    last: int

    def between(self, first: int, last: int) -> "Scenarios":
        return Scenarios(self.moves, self.origin, max(first, self.origin), last)

    def ending(self, last: int, length: int) -> "Scenarios":
        """Up to `length` scenarios, of which the latest ends on the day `last`."""
        return Scenarios(self.moves, self.origin, max(last + 1 - length, self.origin), last)

    def is_known(self) -> Booleans:
        """Whether each move is known: a row a leg, a column a scenario."""
        return np.isfinite(self.moves[:, self.first - self.origin : self.last + 1 - self.origin])

    def with_unknown_as_none(self, legs: Booleans) -> "Scenarios":
        """These scenarios alone, with some legs standing still wherever their moves are not known."""
        moves = self.moves[:, self.first - self.origin : self.last + 1 - self.origin].copy()
        moves[np.isnan(moves) & legs[:, None]] = 0.0
        return Scenarios(moves, self.first, self.first, self.last)


@dataclass(frozen=True)
class FactorHistory:
    """Each leg's daily moves in its own currency: a row a leg, a column a day from `first`."""

    first: int
    local_moves: Floats
    is_absolute: Booleans
    currency: Integers  # each leg's row of `growth`; 0 is the base currency
    growth: Floats  # each currency's value over that of the day before
    currencies: Sequence[RiskFactor] = ()  # of the rows of `growth`

    @classmethod
    def of(cls, legs: Legs, market: Market, first: int, last: int) -> "FactorHistory":
        days = slice(first, last + 1)
        return cls(
            first=first,
            local_moves=market.factors.moves_of(legs.rows, days),
            is_absolute=legs.is_absolute,
            currency=market.factors.currency[legs.rows],
            growth=np.ascontiguousarray(market.growth[:, days]),
            currencies=market.currency_factors,
        )

    @property
    def last(self) -> int:
        return int(self.first + self.local_moves.shape[1] - 1)

    @cached_property
    def daily(self) -> Scenarios:
        """The moves over one day."""
        moves = self.local_moves * self.growth[self.currency] if self.currency.any() else self.local_moves
        return Scenarios(moves, self.first, self.first, self.last)

    def unknown_moves(self, last: int, length: int) -> Integers:
        """How many daily moves each leg lacks, of up to `length` that end on the day `last`."""
        legs, so_far = self._unknown_so_far
        end = last + 1 - self.first
        counts = np.zeros(len(self.local_moves), np.int64)
        counts[legs] = so_far[:, end] - so_far[:, max(end - length, 0)]
        return counts

    @cached_property
    def _unknown_so_far(self) -> tuple[Integers, Integers]:
        """The legs that lack any move, and how many each lacks before each column."""
        is_unknown = np.isnan(self.daily.moves)
        if self.first == 0:  # The first day has no day before it, and so no move to lack.
            is_unknown[:, :1] = False
        legs = np.flatnonzero(is_unknown.any(axis=1))
        return legs, np.pad(is_unknown[legs], ((0, 0), (1, 0))).cumsum(axis=1, dtype=np.int32)

    def scaled(self, factor: float, first: int, last: int) -> "FactorHistory":
        """Some days, with each move so many times as large."""
        first = max(first, self.first)
        days = slice(first - self.first, last + 1 - self.first)
        moves = factor * self.local_moves[:, days]
        growth = 1 + factor * (self.growth[:, days] - 1)
        return replace(self, first=first, local_moves=moves, growth=growth).above_zero()

    def above_zero(self) -> "FactorHistory":
        """The same history, with any move that would take a price to zero cut short."""
        least = np.where(self.is_absolute, -np.inf, _LEAST_LEFT - 1)[:, None]
        return replace(
            self, local_moves=np.maximum(self.local_moves, least), growth=np.maximum(self.growth, _LEAST_LEFT)
        )

    def over(self, horizon: int, first: int) -> Scenarios:
        """The moves over the `horizon` days that end on each day from `first`."""
        start = first - self.first
        moves = _compound(self.local_moves, self.is_absolute, self.growth, self.currency, horizon, start)
        return Scenarios(moves, first, first, self.last)


@kernel
def _compound(
    local: Floats, is_absolute: Booleans, growth: Floats, currency: Integers, horizon: int, start: int
) -> Floats:
    """Each leg's move over the `horizon` that ends on each column from `start`, in the base currency.

    Returns compound and differences add up. The first are NaN if the history is too short for them.
    """
    moves = np.zeros((len(local), local.shape[1] - start))
    known = max(horizon - 1 - start, 0)
    for leg in range(len(local)):
        moves[leg, :known] = math.nan
        total = moves[leg, known:]
        interaction = 0.0 if is_absolute[leg] else 1.0
        for lag in range(horizon):
            row = local[leg, start + known - lag :]
            for t in range(len(total)):
                total[t] += row[t] + interaction * total[t] * row[t]
        for lag in range(horizon if currency[leg] else 0):
            row = growth[currency[leg], start + known - lag :]
            for t in range(len(total)):
                total[t] *= row[t]
    return moves
