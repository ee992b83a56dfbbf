"""Validated prices as the books need them: values and daily moves, in the base currency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from riskmodels.numerics.arrays import Booleans, Floats, Integers, narrowest_integer
from tasks.portfolio.contract_market import ContractMarket
from tasks.portfolio.conversion import Route
from tasks.portfolio.instruments import Instrument
from tasks.quality.findings import Finding
from tasks.quality.price_flags import PriceFlags, PriceState
from tasks.settings.currencies import liquidity_horizon
from tasks.settings.tables import QualitySettings


@dataclass(frozen=True)
class Market:
    """A row an instrument (or currency), a column a business day; NaN where a figure is not known.

    `moves` are relative or absolute changes in the instrument's own currency. Row 0 of `rates` and
    `growth` is the base currency.
    """

    instruments: Sequence[Instrument]
    close: Floats
    moves: Floats
    shares: Floats
    currency: Integers
    rates: Floats
    growth: Floats
    flags: PriceFlags
    rate_horizons: Mapping[str, int] = field(default_factory=dict)  # FRTB's, by currency
    currencies: Sequence[str] = ()  # of the rows of `rates`
    contracts: ContractMarket | None = None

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
        own, exchange = (np.isfinite(moves).argmax(axis=1) for moves in (self.moves, self.growth))
        return np.asarray(np.maximum(own, exchange[self.currency]))

    @cached_property
    def proxied(self) -> list[int]:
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
        return int(np.searchsorted(self.latest[series], 0))


def build_market(
    prices: CheckedPrices, conversions: Mapping[str, Sequence[Route]], base: str, quality: QualitySettings
) -> Market:
    instruments = prices.instruments
    index = {instrument.name: position for position, instrument in enumerate(instruments)}
    close, moves = _closes_and_moves(prices)

    currencies = sorted(conversions)
    rates, growth = np.ones((2, len(currencies) + 1, close.shape[1]))
    for row, currency in enumerate(currencies, 1):
        for days, route in conversions[currency]:
            for name, power in route:
                combine = np.multiply if power == 1 else np.divide
                rates[row, days] = combine(rates[row, days], close[index[name], days])
                growth[row, days] = combine(growth[row, days], 1 + moves[index[name], days])

    own_moves = moves.copy() if any(instrument.proxy for instrument in instruments) else moves
    for series, instrument in enumerate(instruments):
        if instrument.proxy and instrument.proxy in index:
            borrowed = slice(0, prices.first_priced(series) + 1)
            moves[series, borrowed] = own_moves[index[instrument.proxy], borrowed]

    row_of = {currency: row for row, currency in enumerate(currencies, 1)}
    currency_rows = np.array(
        [row_of.get(instrument.currency or "", 0) for instrument in instruments], np.int64
    )
    flags = _price_flags(prices, index, conversions, quality)
    horizons = {}
    for currency, routes in conversions.items():
        listed = [
            instruments[index[name]].liquidity_horizon or 0 for route in routes for name, _ in route.rates
        ]
        horizons[currency] = max(listed) or liquidity_horizon(currency, base)
    return Market(
        instruments,
        close,
        moves,
        prices.shares,
        currency_rows,
        rates,
        growth,
        flags,
        horizons,
        (base, *currencies),
    )


def _closes_and_moves(prices: CheckedPrices) -> tuple[Floats, Floats]:
    """Each day's close, carried over short gaps, and its move in the instrument's own currency."""
    close = np.empty(prices.price.shape)
    moves = np.empty(prices.price.shape)
    before = np.full(prices.price.shape[-1], np.nan)
    for series, instrument in enumerate(prices.instruments):
        latest = np.maximum(prices.latest[series], 0, dtype=np.int64)
        shares = prices.shares[series]
        price = prices.price[series].take(latest)
        close[series] = prices.close[series].take(latest)
        if is_split := (shares != 1).any():
            # A price carried over a split is restated in the new shares.
            restated = shares[latest] / shares
            price *= restated
            close[series] *= restated
        if instrument.is_balance:
            price[:] = close[series] = 1.0
        before[1:] = price[:-1] / (shares[1:] / shares[:-1]) if is_split else price[:-1]
        with np.errstate(all="ignore"):
            moves[series] = price - before if instrument.is_absolute else price / before - 1
    unusable = prices.state >= PriceState.LONG_GAP
    moves[unusable] = np.nan
    close[unusable] = np.nan
    return close, moves


def _price_flags(
    prices: CheckedPrices,
    index: Mapping[str, int],
    conversions: Mapping[str, Sequence[Route]],
    quality: QualitySettings,
) -> PriceFlags:
    marks = sorted(prices.marks, key=lambda mark: (mark.span.price_day, mark.instrument, mark.check))
    own: dict[int, list[int]] = {}
    for number, mark in enumerate(marks):
        own.setdefault(index[mark.instrument or ""], []).append(number)
    width = narrowest_integer(len(PriceState) * len(index))
    own_state = prices.state.astype(width) * len(index) + np.arange(len(index), dtype=width)[:, None]

    def of_route(route: Route) -> list[int]:
        # The day before a route's first is the start of its first move. A mark on terms lies beyond all days.
        first = route.days.start - 1
        end = route.days.stop
        length = own_state.shape[1]
        numbers = (number for name, _ in route.rates for number in own.get(index[name], ()))
        return [
            number
            for number in numbers
            if first <= marks[number].span.price_day < end or marks[number].span.price_day >= length
        ]

    of_currency = {
        currency: [number for route in routes for number in of_route(route)]
        for currency, routes in conversions.items()
    }
    state = own_state.copy() if conversions else own_state
    touching = {"warning": dict[int, Integers](), "critical": dict[int, Integers]()}
    for series, instrument in enumerate(prices.instruments):
        numbers = {*own.get(series, ()), *of_currency.get(instrument.currency or "", ())}
        numbers.update(number for node in instrument.nodes for number in own.get(index[node], ()))
        for days, route in conversions.get(instrument.currency or "", ()):
            for name, _ in route:
                state[series, days] = np.maximum(state[series, days], own_state[index[name], days])
        if instrument.proxy and instrument.proxy in index:
            borrowed_until = prices.first_priced(series)
            numbers |= {
                number
                for number in own.get(index[instrument.proxy], ())
                if marks[number].span.price_day <= borrowed_until
            }
        for severity, of_series in touching.items() if numbers else ():
            if chosen := [number for number in numbers if quality.severity_for(marks[number]) == severity]:
                of_series[series] = np.array(sorted(chosen), np.int64)
    return PriceFlags(list(index), marks, state, touching["warning"], touching["critical"])
