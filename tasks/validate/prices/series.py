"""Checks on each instrument's prices over time: gaps, stale runs, spikes, splits and changes of unit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskmodels.numerics.arrays import Booleans, Integers, kernel, narrowest_integer
from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import MAX_CARRY_DAYS, PriceCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.quality.materiality import BAD_DAY, MATERIAL_SHARE
from tasks.quality.price_flags import PriceState
from tasks.settings.calendars import Dates
from tasks.settings.tables import QualitySettings
from tasks.validate.gate.input_rows import dates_of
from tasks.validate.gate.judging import Gate
from tasks.validate.prices.odd_cells import OddCells, find_odd_cells
from tasks.validate.prices.odd_moves import ACCEPT, record_odd_moves
from tasks.validate.prices.overrides import Override
from tasks.validate.prices.rows import PriceGrid

# A volatility model has recovered from a stale run after so many days.
_RECOVERY_DAYS = 20
_IF_CASH = "If it is cash, give it the `type` balance in the instruments file."
_CARRIED = "and is carried. If the exchange was closed, add the day to extra_holidays."
_TOO_OLD = f"over {MAX_CARRY_DAYS} business days ago. Supply the prices, or close the position."


def check_price_series(
    grid: PriceGrid, days: Dates, overrides: Sequence[Override], gate: Gate, window: int = 1000
) -> CheckedPrices:
    quality = gate.quality
    has_price = np.isfinite(grid.price)
    latest = np.where(has_price, np.arange(len(days), dtype=narrowest_integer(len(days))), -1)
    np.maximum.accumulate(latest, axis=1, out=latest)
    shares = np.ones_like(grid.price) if grid.splits else np.broadcast_to(1.0, grid.price.shape)
    for (series, day), ratio in sorted(grid.splits.items()):
        shares[series, day:] *= ratio
    expected = _trading_days(grid, days)
    missed = _days_missed(has_price, expected)

    is_balance = np.array([instrument.is_balance for instrument in grid.instruments], bool)
    last_priced = _last_in_files(grid, days) if is_balance.all() else int(latest[:, -1].max())
    is_due = expected & (missed <= MAX_CARRY_DAYS + 1) & (np.arange(len(days)) <= last_priced)
    odd = find_odd_cells(grid, shares, latest, missed * is_due, days, gate)
    state = np.full(latest.shape, PriceState.PRICED, np.int8)
    state[(latest < 0) & ~is_balance[:, None]] = PriceState.UNPRICED
    result = CheckedPrices(
        grid.instruments, grid.price, grid.close, latest, shares, state, [], [], last_priced
    )
    _record_gaps(result, grid, days, odd.failing[PriceCheck.PRICE_GAP], missed, expected)
    _record_sparse(result, grid, days, odd.failing[PriceCheck.NOT_DAILY], quality)
    accepted = {(o.instrument, o.day) for o in overrides if o.action == "accept"}
    _record_stale(result, grid, days, odd, accepted, quality, window)
    record_odd_moves(result, grid, days, odd, accepted)
    return result


@kernel
def _days_missed(has_price: Booleans, expected: Booleans) -> np.ndarray:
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


def _cells(found: Integers, days: Dates) -> Iterator[tuple[int, int]]:
    return (divmod(cell, len(days)) for cell in found.tolist())


def _last_in_files(grid: PriceGrid, days: Dates) -> int:
    """A firm that holds nothing but its own currency still has the days of its price files."""
    dates = dates_of(grid.rows)
    return int(np.searchsorted(days, dates[~np.isnat(dates)].max(), side="right")) - 1


def _trading_days(grid: PriceGrid, days: Dates) -> Booleans:
    expected = np.ones(grid.price.shape, bool)
    for name, calendar in grid.calendars.items():
        theirs = [instrument.calendar == name for instrument in grid.instruments]
        expected[theirs] = np.isin(days, calendar.days(days[0], days[-1]))
    return expected


def _record_gaps(
    result: CheckedPrices, grid: PriceGrid, days: Dates, found: Integers, missed: Integers, expected: Booleans
) -> None:
    result.state[expected & (missed > 0)] = PriceState.CARRIED
    result.state[missed > MAX_CARRY_DAYS] = PriceState.LONG_GAP
    last_priced = result.last_priced
    for series, day in _cells(found, days):
        name = grid.instruments[series].name
        last = int(result.latest[series, day])
        check, remedy = (
            (PriceCheck.PRICE_GAP, _CARRIED)
            if missed[series, day] <= MAX_CARRY_DAYS
            else (PriceCheck.LONG_GAP, _TOO_OLD)
        )
        message = (
            f"{name} has no price for {days[day]}; its last is of {days[last]} "
            f"({grid.place(series, last)}), {remedy}"
        )
        until = (
            int(np.searchsorted(result.latest[series], last, side="right")) - 1
            if check == PriceCheck.LONG_GAP
            else day
        )
        result.findings.append(
            Finding(check, message, Subject.of_instrument(name), Span(day, until), days[day].item())
        )
    is_closed = (
        ~expected & np.isnan(grid.price) & (result.latest >= 0) & (np.arange(len(days)) <= last_priced)
    )
    for series, day in _cells(np.flatnonzero(is_closed), days):
        name = grid.instruments[series].name
        calendar = grid.instruments[series].calendar
        message = f"{calendar} was closed on {days[day]}, so the last price of {name} stands."
        result.findings.append(
            Finding(
                PriceCheck.MARKET_CLOSED, message, Subject.of_instrument(name), Span(day), days[day].item()
            )
        )


def _record_sparse(
    result: CheckedPrices, grid: PriceGrid, days: Dates, found: Integers, quality: QualitySettings
) -> None:
    sparse = np.zeros(result.latest.shape, bool)
    sparse.ravel()[found] = True
    for series, day in _cells(found, days):
        name = grid.instruments[series].name
        message = (
            f"{grid.place(series, day)}: the prices of {name} up to {days[day]} are not daily, and a one-day "
            "VaR cannot be had from them. Export daily prices."
        )
        finding = Finding(
            PriceCheck.NOT_DAILY, message, Subject.of_instrument(name), Span(day), days[day].item()
        )
        if not sparse[series, result.latest[series, day - 1]]:
            is_over = ~sparse[series, day:] & np.isfinite(grid.price[series, day:])
            result.findings.append(
                replace(finding, span=Span(day, day + int(np.append(is_over, True).argmax()) - 1))
            )
        if quality.severity_of(PriceCheck.NOT_DAILY) == "critical":
            result.state[series, result.latest[series] == day] = PriceState.NOT_DAILY
        else:
            result.marks.append(finding.mark(Span(day, FOR_EVER, price_day=day)))


def _record_stale(
    result: CheckedPrices,
    grid: PriceGrid,
    days: Dates,
    odd: OddCells,
    accepted: set[tuple[str, int]],
    quality: QualitySettings,
    window: int,
) -> None:
    """One finding a run. Accepting any day of the run lifts the doubt from that day on."""
    found = odd.failing[PriceCheck.STALE_PRICE]
    for run in np.split(found, np.flatnonzero(odd.days_unchanged(found) == quality.stale_days))[1:]:
        series, known = divmod(int(run[0]), len(days))
        name = grid.instruments[series].name
        last = int(run[-1]) % len(days)
        start = np.flatnonzero(np.isfinite(grid.price[series, : known + 1]))[-quality.stale_days - 1]
        until = min(
            (day for other, day in accepted if other == name and start <= day <= last), default=len(days)
        )
        if until <= known:
            continue
        message = (
            f"{grid.place(series, known)}: {name} has stood at {grid.price[series, known]:.10g} from "
            f"{days[start]} to {days[known]}. A stale price understates risk. {ACCEPT} "
            f"{_IF_CASH if grid.price[series, known] == 1 else ''}"
        )
        finding = Finding(
            PriceCheck.STALE_PRICE,
            message.rstrip(),
            Subject.of_instrument(name),
            Span(known),
            days[known].item(),
        )
        result.findings.append(finding)
        doubted = run[run % len(days) < until]
        for (_, day), unchanged in zip(_cells(doubted, days), odd.days_unchanged(doubted), strict=True):
            # Zeros on 2% of a window's days lower its volatility by 1%.
            is_long = unchanged >= 2 * MATERIAL_SHARE * window
            end = until if is_long else min(until, day + _RECOVERY_DAYS + 1)
            result.marks.append(finding.mark(Span(day, end - 1, price_day=day), BAD_DAY))
