"""Risk factors: what an instrument's value depends on, and how each has moved.

A *leg* is one instrument's dependence on one factor. A share has a leg on its price, and if it is foreign
a second one on its exchange rate. A book's contracts share their legs, which are their factors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers, kernel
from tasks.portfolio.factor_table import FactorTable, RiskFactor
from tasks.portfolio.instruments import Contract, Instrument
from tasks.portfolio.market import Market

# The share of a price that is left after the worst move that has been made larger.
_LEAST_LEFT = 0.01


@dataclass(frozen=True, kw_only=True)
class Legs:
    """The legs of a book: each linear instrument's price, then their exchange rates, then the contracts'.

    Wherever there is a column an instrument, the `contracts` follow the `instruments`.
    """

    instruments: tuple[Instrument, ...]  # the linear ones
    contracts: tuple[Contract, ...] = ()
    owner: Integers  # each linear leg's instrument
    rows: Integers  # each leg's row of the firm's `FactorTable`
    factors: tuple[RiskFactor, ...]  # what the table has there
    is_absolute: Booleans  # whether each moves by differences, and not by returns

    @classmethod
    def of(cls, instruments: Sequence[Instrument], series: Integers, table: FactorTable) -> "Legs":
        """The legs of linear instruments, which are these `series` of the market."""
        prices = table.of_series[series]
        is_paid_for = np.array([instrument.is_paid_for for instrument in instruments], bool)
        foreign = np.flatnonzero((table.currency[prices] > 0) & is_paid_for)
        rows = np.concatenate([prices, table.exchange_rates(prices[foreign])])
        return cls(
            instruments=tuple(instruments),
            owner=np.concatenate([np.arange(len(instruments)), foreign]),
            rows=rows,
            factors=tuple(table.factors[row] for row in rows.tolist()),
            is_absolute=table.is_absolute[rows],
        )

    def with_contracts(self, contracts: Sequence[Contract], factors: Integers, table: FactorTable) -> "Legs":
        """These legs, and those of some contracts. `factors` are numbered as the firm's pricers know them."""
        rows = table.of_contracts[factors]
        return replace(
            self,
            contracts=tuple(contracts),
            rows=np.append(self.rows, rows),
            factors=(*self.factors, *(table.factors[row] for row in rows.tolist())),
            is_absolute=np.append(self.is_absolute, table.is_absolute[rows]),
        )

    @cached_property
    def on_prices(self) -> slice:
        """The legs on the linear instruments' own prices, one each."""
        return slice(0, len(self.instruments))

    @cached_property
    def on_currencies(self) -> slice:
        """The legs on the exchange rates of those that are paid for in a foreign currency."""
        return slice(len(self.instruments), len(self.owner))

    @cached_property
    def linear(self) -> slice:
        """The legs on prices and on currencies."""
        return slice(0, len(self.owner))

    @cached_property
    def of_contracts(self) -> slice:
        """The legs that the contracts share. Among the terms of a P&L, the contracts stand here instead."""
        return slice(len(self.owner), None)

    @property
    def contract_factors(self) -> tuple[RiskFactor, ...]:
        return self.factors[self.of_contracts]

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
        """The names that the positions are published under.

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

    def by_instrument(self, terms: Floats) -> Floats:
        """Add up a P&L's terms by position. The last axis has one for each linear leg and each contract."""
        totals = terms[..., self.on_prices].copy()
        totals[..., self.owner[self.on_currencies]] += terms[..., self.on_currencies]
        if not self.contracts:
            return totals
        return self.by_name(np.concatenate([totals, terms[..., self.of_contracts]], axis=-1))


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
