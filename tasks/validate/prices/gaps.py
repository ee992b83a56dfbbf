"""The days on which a series has no price: gaps, closed markets, and prices that are not daily."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from riskmodels.numerics.arrays import Booleans, Integers, kernel
from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import MAX_CARRY_DAYS, PriceCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.quality.price_flags import PriceState
from tasks.settings.calendars import Dates
from tasks.settings.tables import QualitySettings
from tasks.validate.prices.grid import PriceGrid

_CARRIED = "and is carried. If the exchange was closed, add the day to extra_holidays."
_TOO_OLD = f"over {MAX_CARRY_DAYS} business days ago. Supply the prices, or close the position."


def trading_days(grid: PriceGrid, days: Dates) -> Booleans:
    """The cells in which a price is expected: the days on which the instrument's own market is open."""
    expected = np.ones(grid.price.shape, bool)
    for name, calendar in grid.calendars.items():
        theirs = [instrument.calendar == name for instrument in grid.instruments]
        expected[theirs] = np.isin(days, calendar.days(days[0], days[-1]))
    return expected


@kernel
def days_missed(has_price: Booleans, expected: Booleans) -> np.ndarray:
    """The days on which a price was expected since each cell's latest, up to 100. 0 before the first."""
    missed: np.ndarray = np.zeros(has_price.shape, np.int8)
    for series in range(len(missed)):
        count = 0
        has_begun = False
        for day in range(missed.shape[1]):
            has_begun |= has_price[series, day]
            count = 0 if has_price[series, day] or not has_begun else min(count + expected[series, day], 100)
            missed[series, day] = count
    return missed


def record_gaps(
    prices: CheckedPrices, grid: PriceGrid, days: Dates, cells: Integers, missed: Integers, expected: Booleans
) -> None:
    """Set the state of each missing price, and add a finding for each of the `cells`."""
    prices.state[expected & (missed > 0)] = PriceState.CARRIED
    prices.state[missed > MAX_CARRY_DAYS] = PriceState.LONG_GAP
    for series, day in _series_and_days(cells, days):
        name = grid.instruments[series].name
        last = int(prices.latest[series, day])
        if missed[series, day] <= MAX_CARRY_DAYS:
            check = PriceCheck.PRICE_GAP
            ending = _CARRIED
            gap_end = day
        else:
            check = PriceCheck.LONG_GAP
            ending = _TOO_OLD
            gap_end = int(np.searchsorted(prices.latest[series], last, side="right")) - 1
        message = (
            f"{name} has no price for {days[day]}; its last is of {days[last]} "
            f"({grid.place(series, last)}), {ending}"
        )
        prices.findings.append(
            Finding(check, message, Subject.of_instrument(name), Span(day, gap_end), days[day].item())
        )


def record_closed_markets(prices: CheckedPrices, grid: PriceGrid, days: Dates, expected: Booleans) -> None:
    has_begun = prices.latest >= 0
    is_closed = ~expected & np.isnan(grid.price) & has_begun & (np.arange(len(days)) <= prices.last_priced)
    for series, day in _series_and_days(np.flatnonzero(is_closed), days):
        instrument = grid.instruments[series]
        message = (
            f"{instrument.calendar} was closed on {days[day]}, so the last price of {instrument.name} stands."
        )
        subject = Subject.of_instrument(instrument.name)
        prices.findings.append(
            Finding(PriceCheck.MARKET_CLOSED, message, subject, Span(day), days[day].item())
        )


def record_sparse_prices(
    prices: CheckedPrices, grid: PriceGrid, days: Dates, cells: Integers, quality: QualitySettings
) -> None:
    """Add a finding for each run of prices that are not daily, and withhold or mark each of them."""
    is_sparse = np.zeros(prices.latest.shape, bool)
    is_sparse.ravel()[cells] = True
    for series, day in _series_and_days(cells, days):
        name = grid.instruments[series].name
        message = (
            f"{grid.place(series, day)}: the prices of {name} up to {days[day]} are not daily, and a one-day "
            "VaR cannot be had from them. Export daily prices."
        )
        finding = Finding(
            PriceCheck.NOT_DAILY, message, Subject.of_instrument(name), Span(day), days[day].item()
        )
        begins_a_run = not is_sparse[series, prices.latest[series, day - 1]]
        if begins_a_run:
            is_daily_again = ~is_sparse[series, day:] & np.isfinite(grid.price[series, day:])
            run_length = int(np.append(is_daily_again, True).argmax())
            prices.findings.append(replace(finding, span=Span(day, day + run_length - 1)))
        if quality.severity_of(PriceCheck.NOT_DAILY) == "critical":
            prices.state[series, prices.latest[series] == day] = PriceState.NOT_DAILY
        else:
            prices.marks.append(finding.mark(Span(day, FOR_EVER, price_day=day)))


def _series_and_days(cells: Integers, days: Dates) -> Iterator[tuple[int, int]]:
    """The row and the column of each cell of the flattened grid."""
    return (divmod(cell, len(days)) for cell in cells.tolist())
