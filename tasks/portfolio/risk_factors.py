"""Risk factors: what an instrument's value depends on, and how each has moved.

A *leg* is one instrument's dependence on one factor. A share has a leg on its price, and if it is foreign
a second one on its exchange rate. A book's contracts share their legs, which are their factors.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.capital.frtb import DEFAULT_HORIZONS
from riskmodels.numerics.arrays import Booleans, Floats, Integers, kernel
from tasks.portfolio.contract_terms import currency_series
from tasks.portfolio.factor_classes import RiskFactor, price_factor
from tasks.portfolio.instruments import Contract, Instrument
from tasks.portfolio.market import Market

_LEAST_LEFT = 0.01


@dataclass(frozen=True)
class Legs:
    """The legs of a book's instruments: each one's price, then exchange rates, then the contracts'.

    Wherever there is a column an instrument, the `contracts` follow the `instruments`.
    """

    instruments: tuple[Instrument, ...]
    owner: Integers  # each leg's instrument, but for the contracts' legs
    is_absolute: Booleans  # whether its factor moves by differences, and not by returns
    rate_horizons: Mapping[str, int]  # by currency: the liquidity horizon of its exchange rate
    contracts: tuple[Contract, ...] = ()
    contract_factors: tuple[RiskFactor, ...] = ()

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

    def with_contracts(
        self, contracts: Sequence[Contract], factors: Sequence[RiskFactor], is_absolute: Booleans
    ) -> "Legs":
        is_absolute = np.append(self.is_absolute, is_absolute)
        return replace(
            self, is_absolute=is_absolute, contracts=tuple(contracts), contract_factors=tuple(factors)
        )

    @cached_property
    def has_value(self) -> Booleans:
        """Which contracts have a value and a size, as a sensitivity has not."""
        return np.array([each.type.has_value for each in self.contracts], bool)

    @cached_property
    def days_compound(self) -> Booleans:
        """Which contracts leave a book's returns to compound over days."""
        return np.array([each.type.days_compound for each in self.contracts], bool)

    @property
    def is_option(self) -> Booleans:
        """Which contracts count as options."""
        return np.array([each.is_option for each in self.contracts], bool)

    @cached_property
    def names(self) -> list[str]:
        """Those that positions are published under.

        An instrument's sensitivities are several columns with one name.
        """
        return list(dict.fromkeys(self._column_names))

    def by_name(self, by_column: Floats) -> Floats:
        """Add up, along the last axis, the columns of each name."""
        if len(self.names) == len(self._column_names):
            return by_column
        totals = np.zeros((len(self.names), *by_column.shape[:-1]))
        place = {name: at for at, name in enumerate(self.names)}
        np.add.at(totals, [place[name] for name in self._column_names], np.moveaxis(by_column, -1, 0))
        return np.ascontiguousarray(np.moveaxis(totals, 0, -1))

    @cached_property
    def _column_names(self) -> list[str]:
        return [each.published_name for each in (*self.instruments, *self.contracts)]

    @property
    def currency_owners(self) -> Integers:
        """The instrument of each leg on an exchange rate."""
        return self.owner[len(self.instruments) :]

    @cached_property
    def factors(self) -> list[RiskFactor]:
        currencies = (str(self.instruments[owner].currency) for owner in self.currency_owners)
        rates = (
            RiskFactor(currency_series(name), "fx", self.rate_horizons.get(name, DEFAULT_HORIZONS["fx"]))
            for name in currencies
        )
        return [*map(price_factor, self.instruments), *rates, *self.contract_factors]

    def by_instrument(self, by_leg: Floats) -> Floats:
        """Add up, along the last axis, the legs of each instrument.

        After them, each contract has one entry.
        """
        totals = by_leg[..., : len(self.instruments)].copy()
        totals[..., self.currency_owners] += by_leg[..., len(self.instruments) : len(self.owner)]
        if not self.contracts:
            return totals
        return self.by_name(np.concatenate([totals, by_leg[..., len(self.owner) :]], axis=-1))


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
    currencies: Sequence[str] = ()

    @classmethod
    def of(
        cls, legs: Legs, market: Market, series: Integers, factors: Integers, first: int, last: int
    ) -> "FactorHistory":
        """`series` are the instruments' rows of the market, and `factors` those of the contracts' factors."""
        days = slice(first, last + 1)
        currency = market.currency[series]
        exchange_moves = market.growth[currency[legs.currency_owners], days] - 1
        of_contracts = [market.contracts.moves[factors, days]] if market.contracts else []
        moves = market.moves[series, days]
        return cls(
            first,
            np.concatenate([moves, exchange_moves, *of_contracts])
            if len(moves) < len(legs.is_absolute)
            else moves,
            legs.is_absolute,
            np.concatenate([currency, np.zeros(len(exchange_moves) + len(factors), np.int64)]),
            np.ascontiguousarray(market.growth[:, days]),
            market.currencies,
        )

    @property
    def last(self) -> int:
        return int(self.first + self.local_moves.shape[1] - 1)

    @cached_property
    def daily(self) -> Scenarios:
        moves = self.local_moves * self.growth[self.currency] if self.currency.any() else self.local_moves
        return Scenarios(moves, self.first, self.first, self.last)

    def scaled(self, factor: float, first: int, last: int) -> "FactorHistory":
        """Some days, with each move so many times as large."""
        first = max(first, self.first)
        days = slice(first - self.first, last + 1 - self.first)
        moves = factor * self.local_moves[:, days]
        growth = 1 + factor * (self.growth[:, days] - 1)
        return replace(self, first=first, local_moves=moves, growth=growth).above_zero()

    def above_zero(self) -> "FactorHistory":
        """No move that has been made larger may take a price to zero."""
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
