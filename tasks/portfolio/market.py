"""Validated prices as the books need them: values and daily moves, in the base currency."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskmodels.arrays import Floats, Integers
from tasks.portfolio.instruments import Instrument, Rate
from tasks.quality.checks import Finding
from tasks.quality.price_flags import Mark, PriceFlags, PriceState
from tasks.settings.config import QualitySettings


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

    @cached_property
    def index(self) -> dict[str, int]:
        return {instrument.name: position for position, instrument in enumerate(self.instruments)}


@dataclass(frozen=True)
class CheckedPrices:
    """`latest` is the day of each cell's latest price; `shares` is what one first-day share has become."""

    instruments: Sequence[Instrument]
    price: Floats
    close: Floats
    latest: Integers
    shares: Floats
    state: Integers
    marks: list[Mark]
    findings: list[Finding]


def build_market(
    prices: CheckedPrices, conversions: Mapping[str, tuple[Rate, ...]], quality: QualitySettings
) -> Market:
    instruments = prices.instruments
    index = {instrument.name: position for position, instrument in enumerate(instruments)}
    latest, usable = np.maximum(prices.latest, 0), prices.state < PriceState.LONG_GAP
    is_split = (prices.shares != 1).any(axis=1)
    price, close = (np.take_along_axis(values, latest, axis=1) for values in (prices.price, prices.close))
    for series in np.flatnonzero(is_split).tolist():
        # A price carried over a split is restated in the new shares.
        for values in (price, close):
            values[series] *= prices.shares[series, latest[series]] / prices.shares[series]

    before = np.full_like(price, np.nan)
    before[:, 1:] = price[:, :-1]
    before[is_split, 1:] /= prices.shares[is_split, 1:] / prices.shares[is_split, :-1]
    is_absolute = np.array([instrument.is_absolute for instrument in instruments], bool)
    with np.errstate(all="ignore"):
        moves = price / before - 1
    moves[is_absolute] = price[is_absolute] - before[is_absolute]
    moves[~usable], close[~usable] = np.nan, np.nan

    currencies = sorted(conversions)
    rates, growth = np.ones((2, len(currencies) + 1, price.shape[1]))
    for row, currency in enumerate(currencies, 1):
        for name, power in conversions[currency]:
            combine = np.multiply if power == 1 else np.divide
            rates[row] = combine(rates[row], close[index[name]])
            growth[row] = combine(growth[row], 1 + moves[index[name]])

    own_moves = moves.copy() if any(instrument.proxy for instrument in instruments) else moves
    for series, instrument in enumerate(instruments):
        if instrument.proxy and instrument.proxy in index:
            borrowed = slice(0, first_priced_day(prices, series) + 1)
            moves[series, borrowed] = own_moves[index[instrument.proxy], borrowed]

    row_of = {currency: row for row, currency in enumerate(currencies, 1)}
    currency_rows = np.array(
        [row_of.get(instrument.currency or "", 0) for instrument in instruments], np.int64
    )
    flags = _price_flags(prices, index, conversions, quality)
    return Market(instruments, close, moves, prices.shares, currency_rows, rates, growth, flags)


def first_priced_day(prices: CheckedPrices, series: int) -> int:
    return int(np.searchsorted(prices.latest[series], 0))


def _price_flags(
    prices: CheckedPrices,
    index: Mapping[str, int],
    conversions: Mapping[str, tuple[Rate, ...]],
    quality: QualitySettings,
) -> PriceFlags:
    marks = sorted(prices.marks, key=lambda mark: (mark.day, mark.finding.instrument, mark.finding.check))
    mark_days = np.array([*(mark.day for mark in marks), 0], np.int64)
    own = np.full((2, *prices.price.shape), -1, np.int32)
    for number, mark in enumerate(marks):
        severity = quality.severity_of(mark.finding.check)
        if severity != "info":
            series = index[mark.finding.instrument or ""]
            own[int(severity == "critical"), series, mark.known : mark.until] = number
    own_state = prices.state * len(index) + np.arange(len(index))[:, None]

    latest, state = own.copy(), own_state.copy()
    for series, instrument in enumerate(prices.instruments):
        for name, _ in conversions.get(instrument.currency or "", ()):
            latest[:, series] = np.maximum(latest[:, series], own[:, index[name]])
            state[series] = np.maximum(state[series], own_state[index[name]])
        if instrument.proxy and instrument.proxy in index:
            theirs = own[:, index[instrument.proxy]]
            borrowed = np.where(mark_days[theirs] <= first_priced_day(prices, series), theirs, -1)
            latest[:, series] = np.maximum(latest[:, series], np.maximum.accumulate(borrowed, axis=1))
    return PriceFlags(list(index), marks, mark_days, state, latest[0], latest[1])
