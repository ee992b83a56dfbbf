"""Checks on each instrument's prices over time: gaps, stale runs, spikes, splits and changes of unit."""

from collections.abc import Sequence

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, narrowest_integer
from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import MAX_CARRY_DAYS, PriceCheck
from tasks.quality.price_flags import PriceState
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import dates_of
from tasks.validate.gate.judging import Gate
from tasks.validate.prices.frozen_files import frozen_cells
from tasks.validate.prices.gaps import (
    days_missed,
    record_closed_markets,
    record_gaps,
    record_sparse_prices,
    trading_days,
)
from tasks.validate.prices.grid import PriceGrid
from tasks.validate.prices.odd_cells import find_odd_cells
from tasks.validate.prices.odd_moves import record_odd_moves
from tasks.validate.prices.overrides import Override
from tasks.validate.prices.stale_runs import record_stale_runs
from tasks.validate.prices.stray_closes import record_stray_closes


def check_price_series(
    grid: PriceGrid, days: Dates, overrides: Sequence[Override], gate: Gate, window: int = 1000
) -> CheckedPrices:
    """The prices of the grid, with the state of each, and the findings and marks of their series."""
    has_price = np.isfinite(grid.price)
    prices = _unjudged(grid, days, has_price)
    expected = trading_days(grid, days)
    missed = days_missed(has_price, expected)
    # Each day of a gap is reported, up to the one on which it becomes a long gap.
    is_reported = expected & (missed <= MAX_CARRY_DAYS + 1) & (np.arange(len(days)) <= prices.last_priced)
    frozen = frozen_cells(grid, expected)
    odd = find_odd_cells(grid, prices.shares, prices.latest, missed * is_reported, frozen, days, gate)
    accepted = {(each.instrument, each.day) for each in overrides if each.action == "accept"}

    record_gaps(prices, grid, days, odd.failing[PriceCheck.PRICE_GAP], missed, expected)
    record_closed_markets(prices, grid, days, expected)
    record_sparse_prices(prices, grid, days, odd.failing[PriceCheck.NOT_DAILY], gate.quality)
    record_stale_runs(prices, grid, days, odd, accepted, stale_days=gate.quality.stale_days, window=window)
    record_odd_moves(prices, grid, days, odd, accepted)
    record_stray_closes(prices, grid, days, accepted)
    return prices


def _unjudged(grid: PriceGrid, days: Dates, has_price: Booleans) -> CheckedPrices:
    """The prices before any series is checked, with room for what the checks find."""
    latest = np.where(has_price, np.arange(len(days), dtype=narrowest_integer(len(days))), -1)
    np.maximum.accumulate(latest, axis=1, out=latest)
    is_balance = np.array([instrument.is_balance for instrument in grid.instruments], bool)
    state = np.full(latest.shape, PriceState.PRICED, np.int8)
    state[(latest < 0) & ~is_balance[:, None]] = PriceState.UNPRICED
    return CheckedPrices(
        instruments=grid.instruments,
        price=grid.price,
        close=grid.close,
        latest=latest,
        shares=_shares(grid),
        state=state,
        marks=[],
        findings=[],
        last_priced=_last_in_files(grid, days) if is_balance.all() else int(latest[:, -1].max()),
    )


def _shares(grid: PriceGrid) -> Floats:
    """What one share of the first day has become through the recorded splits."""
    if not grid.splits:
        return np.broadcast_to(1.0, grid.price.shape)
    shares = np.ones_like(grid.price)
    for (series, day), ratio in sorted(grid.splits.items()):
        shares[series, day:] *= ratio
    return shares


def _last_in_files(grid: PriceGrid, days: Dates) -> int:
    """The last day in the price files, which is all that a firm of nothing but its own currency has."""
    dates = dates_of(grid.rows)
    return int(np.searchsorted(days, dates[~np.isnat(dates)].max(), side="right")) - 1
