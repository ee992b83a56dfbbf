"""Building the market of linear positions: closes, daily moves and exchange rates."""

from collections.abc import Mapping, Sequence

import numpy as np

from riskmodels.numerics.arrays import Floats
from tasks.assemble.linear_factors import base_currency_factor, currency_factor, series_factors
from tasks.assemble.series_flags import series_flags
from tasks.portfolio.conversion import Route
from tasks.portfolio.instruments import Instrument
from tasks.portfolio.market import CheckedPrices, Market
from tasks.quality.price_flags import PriceState
from tasks.settings.config import Config
from tasks.settings.currencies import liquidity_horizon


def build_market(prices: CheckedPrices, conversions: Mapping[str, Sequence[Route]], config: Config) -> Market:
    """The market without its contracts. `conversions` has the routes of each foreign currency."""
    base = config.base_currency
    instruments = prices.instruments
    index = {instrument.name: series for series, instrument in enumerate(instruments)}
    close, moves = _closes_and_moves(prices)
    foreign = sorted(conversions)
    # An exchange rate borrows nothing from a proxy, so this comes first.
    rates, growth = _exchange_rates([conversions[code] for code in foreign], index, close, moves)
    _borrow_from_proxies(moves, prices, index)

    currency_factors = [base_currency_factor(base)]
    for code in foreign:
        listed = _listed_horizon(conversions[code], instruments, index)
        currency_factors.append(currency_factor(code, listed or liquidity_horizon(code, base)))
    row_of = {code: row for row, code in enumerate(foreign, 1)}
    return Market(
        instruments=instruments,
        close=close,
        moves=moves,
        shares=prices.shares,
        currency=np.array([row_of.get(each.currency or "", 0) for each in instruments], np.int64),
        currencies=(base, *foreign),
        rates=rates,
        growth=growth,
        flags=series_flags(prices, index, conversions, config.quality),
        series_factors=series_factors(instruments, config.curves),
        currency_factors=currency_factors,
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
            price[:] = 1.0
            close[series] = 1.0
        before[1:] = price[:-1] / (shares[1:] / shares[:-1]) if is_split else price[:-1]
        with np.errstate(all="ignore"):
            moves[series] = price - before if instrument.is_absolute else price / before - 1
    unusable = prices.state >= PriceState.LONG_GAP
    moves[unusable] = np.nan
    close[unusable] = np.nan
    return close, moves


def _exchange_rates(
    foreign: Sequence[Sequence[Route]], index: Mapping[str, int], close: Floats, moves: Floats
) -> tuple[Floats, Floats]:
    """Each currency's price in the base currency, and that over the day before's. Row 0 is the base's own."""
    rates, growth = np.ones((2, len(foreign) + 1, close.shape[1]))
    for row, routes in enumerate(foreign, 1):
        for days, route in routes:
            for name, power in route:
                combine = np.multiply if power == 1 else np.divide
                rates[row, days] = combine(rates[row, days], close[index[name], days])
                growth[row, days] = combine(growth[row, days], 1 + moves[index[name], days])
    return rates, growth


def _borrow_from_proxies(moves: Floats, prices: CheckedPrices, index: Mapping[str, int]) -> None:
    """Fill in each instrument's moves up to its first price with its proxy's own."""
    proxies = {
        series: index[instrument.proxy]
        for series, instrument in enumerate(prices.instruments)
        if instrument.proxy and instrument.proxy in index
    }
    # A proxy may have a proxy too, whose moves it does not pass on.
    own_moves = {proxy: moves[proxy].copy() for proxy in set(proxies.values())}
    for series, proxy in proxies.items():
        borrowed = slice(0, prices.first_priced(series) + 1)
        moves[series, borrowed] = own_moves[proxy][borrowed]


def _listed_horizon(
    routes: Sequence[Route], instruments: Sequence[Instrument], index: Mapping[str, int]
) -> int:
    """The longest liquidity horizon that the instruments file gives to any rate on these routes, or 0."""
    rates = [instruments[index[name]] for route in routes for name, _ in route.rates]
    return max(rate.liquidity_horizon or 0 for rate in rates)
