"""Validated prices as the books need them: values and daily moves, in the base currency."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.portfolio.contract_market import ContractMarket
from tasks.portfolio.factor_table import FactorGroup, FactorTable, RiskFactor
from tasks.portfolio.instruments import Instrument
from tasks.quality.findings import Finding
from tasks.quality.price_flags import PriceFlags


@dataclass(frozen=True, kw_only=True)
class Market:
    """The firm's series, currencies and contracts on each business day.

    An array has a row a series (or currency) and a column a day, and is NaN where a figure is not known.
    """

    instruments: Sequence[Instrument]
    close: Floats  # in the instrument's own currency
    moves: Floats  # the day's return or difference in that
    shares: Floats  # what one share of the first day has become
    currency: Integers  # each instrument's place among the `currencies`
    currencies: Sequence[str]  # the base currency, and then the others
    rates: Floats  # each one's price in the base currency
    growth: Floats  # that price over the day before's
    flags: PriceFlags
    series_factors: Sequence[RiskFactor]
    currency_factors: Sequence[RiskFactor]
    contracts: ContractMarket | None = None

    @cached_property
    def factors(self) -> FactorTable:
        return FactorTable(
            series=FactorGroup(self.series_factors, self.close, self.moves),
            currencies=FactorGroup(self.currency_factors, self.rates, self.growth - 1),
            contracts=self.contracts.factors if self.contracts else None,
        )

    @cached_property
    def index(self) -> dict[str, int]:
        return {instrument.name: position for position, instrument in enumerate(self.instruments)}

    def series_of(self, names: tuple[str, ...]) -> Integers:
        """The rows of a desk's instruments. One that no book needs has none, and is -1."""
        if names not in self._series:
            self._series[names] = np.array([self.index.get(name, -1) for name in names], np.int64)
        return self._series[names]

    @cached_property
    def _series(self) -> dict[tuple[str, ...], Integers]:
        return {}

    @cached_property
    def is_split(self) -> Booleans:
        """Which instruments ever split."""
        return np.asarray((self.shares != 1).any(axis=1))

    @cached_property
    def _multipliers(self) -> Floats:
        return np.array([instrument.multiplier for instrument in self.instruments], np.float64)

    @cached_property
    def is_home_cash(self) -> Booleans:
        """The balances in the base currency, which no factor can move."""
        is_balance = np.array([instrument.is_balance for instrument in self.instruments], bool)
        return np.asarray(is_balance & (self.currency == 0))

    @cached_property
    def first_move(self) -> Integers:
        """The first day on which each instrument's move in the base currency is known."""
        own = np.isfinite(self.moves).argmax(axis=1)
        exchange = np.isfinite(self.growth).argmax(axis=1)
        return np.asarray(np.maximum(own, exchange[self.currency]))

    @cached_property
    def proxied(self) -> list[int]:
        """The series that have a proxy."""
        return [series for series, instrument in enumerate(self.instruments) if instrument.proxy]

    def point_value(self, series: Integers, days: Integers) -> Floats:
        """What a quantity of 1 gains when its price rises by 1: a row a day, a column a series."""
        values: Floats = self.rates[:, days].T[:, self.currency[series]] * self._multipliers[series]
        return values

    def unit_size(self, series: Integers, days: Integers) -> Floats:
        """The exposure of a quantity of 1, laid out in the same way."""
        sizes: Floats = self.point_value(series, days) * self.close[np.ix_(series, days)].T
        return sizes


@dataclass(frozen=True)
class CheckedPrices:
    """The prices that passed the checks: a row an instrument, a column a business day."""

    instruments: Sequence[Instrument]
    price: Floats
    close: Floats
    latest: Integers  # the day of each cell's latest price; -1 before the first, and for a balance
    shares: Floats  # what one share of the first day has become
    state: NDArray[np.int8]
    marks: list[Finding]
    findings: list[Finding]
    last_priced: int  # the last day on which any has a price; no run goes beyond it

    def first_priced(self, series: int) -> int:
        """The day of a series' first price, or the number of days if it has none."""
        return int(np.searchsorted(self.latest[series], 0))
