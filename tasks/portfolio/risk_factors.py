"""Risk factors: what an instrument's value depends on, and how each has moved.

A *leg* is one instrument's dependence on one factor. A share has a leg on its price, and if it is foreign
a second one on its exchange rate.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.arrays import Booleans, Floats, Integers, kernel
from riskmodels.capital.frtb import DEFAULT_HORIZONS
from tasks.portfolio.instruments import Instrument
from tasks.portfolio.market import Market
from tasks.settings.currencies import currency_pair, liquidity_horizon


@dataclass(frozen=True, slots=True)
class RiskFactor:
    """A price or an exchange rate, with its FRTB class and liquidity horizon."""

    name: str
    risk_class: str
    liquidity_horizon: int
    has_assumed_class: bool = False


def price_factor(instrument: Instrument) -> RiskFactor:
    risk_class = instrument.risk_class or "equity"
    pair = currency_pair(instrument.name) if risk_class == "fx" else None
    horizon = instrument.liquidity_horizon or (
        liquidity_horizon(*pair) if pair else DEFAULT_HORIZONS[risk_class]
    )
    return RiskFactor(instrument.name, risk_class, horizon, has_assumed_class=not instrument.risk_class)


@dataclass(frozen=True)
class Legs:
    """The legs of a book's instruments: first each one's price, and then the exchange rates."""

    instruments: tuple[Instrument, ...]
    owner: Integers  # each leg's instrument
    is_absolute: Booleans  # whether its factor moves by differences, and not by returns
    rate_horizons: Mapping[str, int]  # by currency: the liquidity horizon of its exchange rate

    @classmethod
    def of(
        cls,
        instruments: Sequence[Instrument],
        is_foreign: Booleans,
        rate_horizons: Mapping[str, int] | None = None,
    ) -> "Legs":
        is_paid_for = np.array([instrument.is_paid_for for instrument in instruments], bool)
        owner = np.concatenate([np.arange(len(instruments)), np.flatnonzero(is_foreign & is_paid_for)])
        is_absolute = np.zeros(len(owner), bool)
        is_absolute[: len(instruments)] = [instrument.is_absolute for instrument in instruments]
        return cls(tuple(instruments), owner, is_absolute, rate_horizons or {})

    @property
    def currency_owners(self) -> Integers:
        """The instrument of each leg on an exchange rate."""
        return self.owner[len(self.instruments) :]

    @property
    def factors(self) -> list[RiskFactor]:
        currencies = (str(self.instruments[owner].currency) for owner in self.currency_owners)
        rates = (
            RiskFactor(name, "fx", self.rate_horizons.get(name, DEFAULT_HORIZONS["fx"]))
            for name in currencies
        )
        return [*map(price_factor, self.instruments), *rates]

    def by_instrument(self, by_leg: Floats) -> Floats:
        """Add up, along the last axis, the legs of each instrument."""
        totals = by_leg[..., : len(self.instruments)].copy()
        totals[..., self.currency_owners] += by_leg[..., len(self.instruments) :]
        return totals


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
        """Up to `length` of them."""
        return Scenarios(self.moves, self.origin, max(last + 1 - length, self.origin), last)

    def is_known(self) -> Booleans:
        """A row a leg, a column a scenario."""
        return np.isfinite(self.moves[:, self.first - self.origin : self.last + 1 - self.origin])


@dataclass(frozen=True)
class FactorHistory:
    """Each leg's daily moves in its own currency: a row a leg, a column a day from `first`."""

    first: int
    local_moves: Floats
    is_absolute: Booleans
    currency: Integers  # each leg's row of `growth`; 0 is the base currency
    growth: Floats  # each currency's value over that of the day before

    @classmethod
    def of(cls, legs: Legs, market: Market, series: Integers, first: int, last: int) -> "FactorHistory":
        days, currency = slice(first, last + 1), market.currency[series]
        exchange_moves = market.growth[currency[legs.currency_owners], days] - 1
        return cls(
            first,
            np.concatenate([market.moves[series, days], exchange_moves]),
            legs.is_absolute,
            np.concatenate([currency, np.zeros(len(exchange_moves), np.int64)]),
            np.ascontiguousarray(market.growth[:, days]),
        )

    @property
    def last(self) -> int:
        return int(self.first + self.local_moves.shape[1] - 1)

    @cached_property
    def daily(self) -> Scenarios:
        moves = self.local_moves * self.growth[self.currency] if self.currency.any() else self.local_moves
        return Scenarios(moves, self.first, self.first, self.last)

    def over(self, horizon: int, first: int) -> Scenarios:
        """The moves over the `horizon` days that end on each day from `first`."""
        start = first - self.first
        moves = _compound(self.local_moves, self.is_absolute, self.growth, self.currency, horizon, start)
        return Scenarios(moves, first, first, self.last)


@kernel
def _compound(
    local: Floats, is_absolute: Booleans, growth: Floats, currency: Integers, horizon: int, start: int
) -> Floats:
    moves = np.zeros((len(local), local.shape[1] - start))
    known = max(horizon - 1 - start, 0)
    for leg in range(len(local)):
        moves[leg, :known] = math.nan
        total, interaction = moves[leg, known:], 0.0 if is_absolute[leg] else 1.0
        for lag in range(horizon):
            row = local[leg, start + known - lag :]
            for t in range(len(total)):
                total[t] += row[t] + interaction * total[t] * row[t]
        for lag in range(horizon if currency[leg] else 0):
            row = growth[currency[leg], start + known - lag :]
            for t in range(len(total)):
                total[t] *= row[t]
    return moves
