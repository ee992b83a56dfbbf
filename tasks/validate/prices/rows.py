"""Checks on single price rows, and the grid of prices that pass them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Floats, Integers, kernel
from tasks.inputs import PRICES
from tasks.portfolio.instruments import Instrument
from tasks.quality.checks import Check, Effect, OverrideCheck, PriceCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Calendar, Dates
from tasks.validate.gate.input_rows import columns_of, date_of, dates_of, day_of, each_row, place, stretches
from tasks.validate.gate.judging import Gate
from tasks.validate.prices.overrides import Override

_ROW_CHECKS = (
    PriceCheck.UNREADABLE_PRICE,
    PriceCheck.NON_POSITIVE_PRICE,
    PriceCheck.CONFLICTING_DUPLICATE,
    PriceCheck.DUPLICATE,
    PriceCheck.CLOSED_DAY,
)


@dataclass(frozen=True)
class PriceGrid:
    """A row an instrument, a column a business day; NaN where there is no usable price."""

    instruments: Sequence[Instrument]
    price: Floats
    close: Floats
    splits: dict[tuple[int, int], float]
    source_row: np.ndarray
    rows: pd.DataFrame  # of every series in the files
    calendars: Mapping[str, Calendar]  # the instruments' own
    # Series in the files that say nothing of how the market of shares has moved, such as yields.
    apart: frozenset[str] = frozenset()

    def place(self, instrument: int, day: int) -> str:
        position = self.source_row[instrument, day]
        if position < 0:
            return "the overrides file"
        files, file_codes, row_numbers = self._places
        return f"{files[file_codes[position]]}, row {row_numbers[position]}"

    @cached_property
    def _places(self) -> tuple[list[str], np.ndarray, np.ndarray]:
        files = self.rows["file"].cat
        return list(files.categories), files.codes.to_numpy(), self.rows["row"].to_numpy()


def check_price_rows(
    rows: pd.DataFrame,
    instruments: Sequence[Instrument],
    days: Dates,
    overrides: Sequence[Override],
    gate: Gate,
    calendar_named: Callable[[str], Calendar] = Calendar,
) -> tuple[PriceGrid, list[Finding]]:
    index = {
        instrument.name: position
        for position, instrument in enumerate(instruments)
        if not instrument.is_balance
    }
    overrides = [each for each in overrides if each.instrument in index and each.action != "confirm"]
    dates, price, close = (rows[name].to_numpy() for name in ("date", "price", "close"))
    in_use, series = _rows_in_use(rows, index, days, overrides)
    day = np.empty(len(rows), np.int32)
    is_open = np.empty(len(rows), bool)
    is_readable = in_use & rows["problem"].isna().to_numpy()
    for stretch, own_dates in stretches(rows):
        day[stretch] = own_days = day_of(days, own_dates)
        is_open[stretch] = np.append(days, np.datetime64("NaT"))[own_days] == own_dates
        is_readable[stretch] &= ~np.isnat(own_dates) & np.isfinite(price[stretch] + close[stretch])

    source_row = np.full((len(instruments), len(days)), -1, np.int32)
    first = _lay_out(series, day, is_open & is_readable, source_row)
    repeats = np.flatnonzero(first != np.arange(len(rows), dtype=np.int32))
    is_repeat, disagrees = np.zeros((2, len(rows)), bool)
    is_repeat[repeats] = True
    disagrees[repeats] = (price[repeats] != price[first[repeats]]) | (close[repeats] != close[first[repeats]])
    is_relative = np.array([*(not instrument.is_absolute for instrument in instruments), False])[series]
    off_calendar = np.flatnonzero(~is_open & is_readable)
    calendars = {each.calendar: calendar_named(each.calendar) for each in instruments if each.calendar}
    abroad = _open_elsewhere(
        instruments, calendars, series[off_calendar], dates[off_calendar].astype(days.dtype)
    )
    closed = np.zeros(len(rows), bool)
    closed[_worth_reporting(off_calendar[~abroad], series, day, price, source_row)] = True
    repeated = is_repeat.copy()
    repeated[first[repeats]] = True
    derived = {
        "needs_positive_price": is_relative & is_open & is_readable,
        "differs_from_first": disagrees,
        "is_on_closed_day": closed,
    }
    verdict = gate.judge("prices", PRICES.checks.suite, columns_of(rows) | derived, repeated, among=in_use)
    failing = {check: verdict.rows(check) for check in _ROW_CHECKS}
    # Of rows with one key the first counts, and one that differs from it is worse than a duplicate.
    failing[PriceCheck.DUPLICATE] = failing[PriceCheck.DUPLICATE][
        (is_repeat & ~disagrees)[failing[PriceCheck.DUPLICATE]]
    ]
    findings = []
    for check, positions in failing.items():
        pairs = zip(each_row(rows, positions), each_row(rows, first[positions]), strict=True)
        for position, (row, earlier) in zip(positions, pairs, strict=True):
            known = None if row.date is None else int(day[position])
            recent = source_row[series[position], : day[position]][-5:]
            is_mirrored = bool(is_sign_slip(price[recent[recent >= 0]], price[position]).any())
            message = f"{place(row)}: {_cause(check, row, earlier, is_mirrored)}"
            findings.append(
                Finding(check, message, Subject.of_instrument(row.instrument), Span(known), date_of(row))
            )
        if check.declared.effect is Effect.BY_SEVERITY:
            cells = positions[is_open[positions]]
            source_row[series[cells], day[cells]] = -1

    # A market that was open while ours was closed gives the latest price, if it has none on our next day.
    for position in sorted(off_calendar[abroad], key=lambda at: dates[at], reverse=True):
        if source_row[series[position], day[position]] < 0 and price[position] > 0:
            source_row[series[position], day[position]] = position

    del series, day, first
    prices = _on_grid(price, source_row)
    # Where the two agree, all that is written to them later agrees too.
    closes = (
        prices if np.array_equal(price.view(np.int64), close.view(np.int64)) else _on_grid(close, source_row)
    )
    grid = PriceGrid(instruments, prices, closes, {}, source_row, rows, calendars)
    for override in sorted(overrides, key=lambda override: override.day):
        findings += _apply(override, grid, index[override.instrument], days)
    return grid, findings


def _on_grid(values: Floats, source_row: np.ndarray) -> Floats:
    grid = np.empty(source_row.shape)
    for own, rows in zip(grid, source_row, strict=True):
        own[:] = np.where(rows < 0, np.nan, values[rows])
    return grid


@kernel
def _lay_out(series: np.ndarray, day: np.ndarray, is_usable: Booleans, source_row: np.ndarray) -> np.ndarray:
    """Puts the first usable row of each cell into the grid, and returns that row for each row."""
    first = np.empty(len(day), np.int32)
    for row in range(len(day)):
        first[row] = row
        if is_usable[row]:
            if source_row[series[row], day[row]] < 0:
                source_row[series[row], day[row]] = row
            first[row] = source_row[series[row], day[row]]
    return first


def _rows_in_use(
    rows: pd.DataFrame, index: dict[str, int], days: Dates, overrides: Sequence[Override]
) -> tuple[Booleans, np.ndarray]:
    """Which rows are of the wanted instruments and not set aside, with each row's instrument."""
    names = rows["instrument"].cat
    series = np.array([*(index.get(name, -1) for name in names.categories), -1], np.int32)[
        names.codes.to_numpy()
    ]
    wanted = (series >= 0) & ~(rows["date"].to_numpy() > days[-1].astype(rows["date"].dtype))
    set_aside = {(index[o.instrument], o.date) for o in overrides if o.action in ("replace", "drop")}
    if set_aside:
        dates = dates_of(rows)
        candidates = np.isin(dates, np.array([when for _, when in set_aside], "datetime64[D]"))
        for position in np.flatnonzero(wanted & candidates):
            wanted[position] = (series[position], dates[position].item()) not in set_aside
    return wanted, series


def _open_elsewhere(
    instruments: Sequence[Instrument], calendars: Mapping[str, Calendar], series: np.ndarray, dates: Dates
) -> Any:
    is_open = np.zeros(len(series), bool)
    for name, calendar in calendars.items():
        theirs = np.array([instrument.calendar == name for instrument in instruments])[series]
        if theirs.any():
            sessions = calendar.days(dates[theirs].min(), dates[theirs].max())
            is_open[theirs] = np.isin(dates[theirs], sessions)
    return is_open


def _worth_reporting(
    closed: Integers, series: np.ndarray, day: np.ndarray, price: Floats, source_row: np.ndarray
) -> Integers:
    """Vendors pad closed days with the last close. That loses nothing, so it is reported once."""
    previous = source_row[series[closed], np.maximum(day[closed] - 1, 0)]
    is_padding = (previous >= 0) & (price[previous] == price[closed])
    padding = closed[is_padding]
    padding = padding[np.argsort(day[padding], kind="stable")]
    return np.concatenate([closed[~is_padding], padding[np.unique(series[padding], return_index=True)[1]]])


def is_sign_slip(before: Any, price: Any) -> Any:
    """A negative price of about the size of the one before, as a price that passes through zero has not."""
    return (price < 0) & (np.abs(np.abs(price) - np.abs(before)) < 0.2 * np.abs(before)) & (before > 0)


def _cause(check: Check, row: Any, earlier: Any, is_mirrored: bool) -> str:
    subject = f"{row.instrument} on {date_of(row)}"
    if check == PriceCheck.UNREADABLE_PRICE:
        return f"{row.instrument}: {row.problem or 'the date or the price is empty. Fill it in.'}"
    if check == PriceCheck.NON_POSITIVE_PRICE and is_mirrored:
        return (
            f"{subject} has the price {row.price:g}, whose size is about that of the day before, so only its "
            "sign seems wrong. Correct it. If a minus sign marks a midpoint of bid and ask, name the column "
            "PRC."
        )
    if check == PriceCheck.NON_POSITIVE_PRICE:
        return (
            f"{subject} has the price {min(row.price, row.close):g}, which gives no relative return. Correct "
            "it, or set returns = absolute for it in the instruments file."
        )
    if check == PriceCheck.CONFLICTING_DUPLICATE:
        return (
            f"{subject} is {row.price:.10g} here and {earlier.price:.10g} in a duplicate at "
            f"{place(earlier)}. Remove one, or settle it with a `replace` override."
        )
    if check == PriceCheck.DUPLICATE:
        return f"{subject} is a duplicate of {place(earlier)}, and counts once."
    return (
        f"{subject} is priced on a closed day, and is left out. If it trades elsewhere, give its `calendar` "
        "in the instruments file."
    )


def _apply(override: Override, grid: PriceGrid, series: int, days: Dates) -> list[Finding]:
    day = override.day
    fault = None
    if override.action == "split":
        grid.splits[series, day] = override.value
    elif override.action == "replace":
        if days[day].item() != override.date:
            fault = f"{override.date} is no business day"
        elif override.value <= 0 and not grid.instruments[series].is_absolute:
            fault = "a price that is not positive needs returns = absolute"
        else:
            # The value is a close. An adjusted close keeps the ratio of the last good day.
            good = np.flatnonzero(np.isfinite(grid.close[series, :day]) & (grid.close[series, :day] != 0))
            ratio = grid.price[series, good[-1]] / grid.close[series, good[-1]] if len(good) else 1.0
            grid.price[series, day] = override.value * ratio
            grid.close[series, day] = override.value
    if fault is None:
        return []
    message = f"{override.place}: {override.instrument}: {fault}. Correct the row."
    return [
        Finding(
            OverrideCheck.INVALID_OVERRIDE,
            message,
            Subject.of_instrument(override.instrument),
            Span(day),
            override.date,
        )
    ]
