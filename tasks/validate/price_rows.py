"""Checks on single price rows, and the grid of prices that pass them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.arrays import Floats, Integers
from tasks.portfolio.instruments import Instrument
from tasks.quality.checks import Finding
from tasks.settings.calendars import Calendar, Dates
from tasks.settings.config import QualitySettings
from tasks.validate.gate import Bound, failing_rows
from tasks.validate.input_rows import date_of, dates_of, day_of, each_row, place
from tasks.validate.overrides import Override


@dataclass(frozen=True)
class PriceGrid:
    """A row an instrument, a column a business day; NaN where there is no usable price."""

    instruments: Sequence[Instrument]
    price: Floats
    close: Floats
    splits: dict[tuple[int, int], float]
    source_row: Integers
    rows: pd.DataFrame
    all_rows: pd.DataFrame  # of every series in the files
    calendars: Mapping[str, Calendar]  # the instruments' own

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
    quality: QualitySettings,
    calendar_named: Callable[[str], Calendar] = Calendar,
) -> tuple[PriceGrid, list[Finding]]:
    index = {
        instrument.name: position
        for position, instrument in enumerate(instruments)
        if not instrument.is_balance
    }
    all_rows, overrides = (
        rows,
        [override for override in overrides if override.instrument in index and override.action != "confirm"],
    )
    rows, series = _rows_in_use(rows, index, days, overrides)
    dates = dates_of(rows)
    day = day_of(days, dates)
    price, close = rows["price"].to_numpy(), rows["close"].to_numpy()
    unreadable = rows["problem"].notna().to_numpy() | np.isnat(dates) | ~np.isfinite(price + close)
    is_open = np.append(days, np.datetime64("NaT"))[day] == dates

    source_row = np.full((len(instruments), len(days)), -1)
    usable = np.flatnonzero(is_open & ~unreadable)
    source_row[series[usable[::-1]], day[usable[::-1]]] = usable[::-1]
    first = np.arange(len(rows))
    first[usable] = source_row[series[usable], day[usable]]
    is_repeat = first != np.arange(len(rows))
    disagrees = is_repeat & ((price != price[first]) | (close != close[first]))
    is_relative = np.array([not instrument.is_absolute for instrument in instruments], bool)[series]
    off_calendar = np.flatnonzero(~is_open & ~unreadable)
    calendars = {each.calendar: calendar_named(each.calendar) for each in instruments if each.calendar}
    abroad = _open_elsewhere(instruments, calendars, series[off_calendar], dates[off_calendar])
    closed = np.zeros(len(rows), np.int8)
    closed[_worth_reporting(off_calendar[~abroad], series, day, price, source_row)] = 1

    failing = failing_rows(
        "price_rows",
        {
            "unreadable_price": Bound(unreadable.view(np.int8), at_most=0),
            "non_positive_price": Bound(
                np.where(is_relative & is_open & ~unreadable, np.minimum(price, close), 1.0), above=0
            ),
            "conflicting_duplicate": Bound(disagrees.view(np.int8), at_most=0),
            "duplicate": Bound((is_repeat & ~disagrees).view(np.int8), at_most=0),
            "closed_day": Bound(closed, at_most=0),
        },
        quality,
    )

    findings = []
    for check, positions in failing.items():
        pairs = zip(each_row(rows, positions), each_row(rows, first[positions]), strict=True)
        for position, (row, earlier) in zip(positions, pairs, strict=True):
            known = None if row.date is None else int(day[position])
            message = f"{place(row)}: {_cause(check, row, earlier)}"
            findings.append(Finding(check, message, known, date_of(row), instrument=row.instrument))
        if check not in ("duplicate", "closed_day"):
            cells = positions[is_open[positions]]
            source_row[series[cells], day[cells]] = -1

    # A market that was open while ours was closed gives the latest price, if it has none on our next day.
    for position in sorted(off_calendar[abroad], key=lambda at: dates[at], reverse=True):
        if source_row[series[position], day[position]] < 0 and price[position] > 0:
            source_row[series[position], day[position]] = position

    prices, closes = (np.append(values, np.nan)[source_row] for values in (price, close))
    grid = PriceGrid(instruments, prices, closes, {}, source_row, rows, all_rows, calendars)
    for override in sorted(overrides, key=lambda override: override.day):
        findings += _apply(override, grid, index[override.instrument], days)
    return grid, findings


def _rows_in_use(
    rows: pd.DataFrame, index: dict[str, int], days: Dates, overrides: Sequence[Override]
) -> tuple[pd.DataFrame, Integers]:
    """The rows of the wanted instruments that no override sets aside, and each one's instrument."""
    names = rows["instrument"].cat
    series = np.array([*(index.get(name, -1) for name in names.categories), -1])[names.codes.to_numpy()]
    dates = dates_of(rows)
    wanted = (series >= 0) & ~(dates > days[-1])
    set_aside = {(index[o.instrument], o.date) for o in overrides if o.action in ("replace", "drop")}
    if set_aside:
        candidates = np.isin(dates, np.array([when for _, when in set_aside], "datetime64[D]"))
        for position in np.flatnonzero(wanted & candidates):
            wanted[position] = (series[position], dates[position].item()) not in set_aside
    return (rows, series) if wanted.all() else (rows[wanted].reset_index(drop=True), series[wanted])


def _open_elsewhere(
    instruments: Sequence[Instrument], calendars: Mapping[str, Calendar], series: Integers, dates: Dates
) -> Any:
    is_open = np.zeros(len(series), bool)
    for name, calendar in calendars.items():
        theirs = np.array([instrument.calendar == name for instrument in instruments])[series]
        if theirs.any():
            sessions = calendar.days(dates[theirs].min(), dates[theirs].max())
            is_open[theirs] = np.isin(dates[theirs], sessions)
    return is_open


def _worth_reporting(
    closed: Integers, series: Integers, day: Integers, price: Floats, source_row: Integers
) -> Integers:
    """Vendors pad closed days with the last close. That loses nothing, so it is reported once."""
    previous = source_row[series[closed], np.maximum(day[closed] - 1, 0)]
    is_padding = (previous >= 0) & (price[previous] == price[closed])
    padding = closed[is_padding]
    padding = padding[np.argsort(day[padding], kind="stable")]
    return np.concatenate([closed[~is_padding], padding[np.unique(series[padding], return_index=True)[1]]])


def _cause(check: str, row: Any, earlier: Any) -> str:
    subject = f"{row.instrument} on {date_of(row)}"
    if check == "unreadable_price":
        return f"{row.instrument}: {row.problem or 'the date or the price is empty. Fill it in.'}"
    if check == "non_positive_price":
        return (
            f"{subject} has the price {min(row.price, row.close):g}, which gives no relative return. Correct "
            "it, or set returns = absolute for it in the instruments file."
        )
    if check == "conflicting_duplicate":
        return (
            f"{subject} is {row.price:.10g} here and {earlier.price:.10g} in a duplicate at "
            f"{place(earlier)}. Remove one, or settle it with a `replace` override."
        )
    if check == "duplicate":
        return f"{subject} is a duplicate of {place(earlier)}, and counts once."
    return (
        f"{subject} is priced on a closed day, and is left out. If it trades elsewhere, give its `calendar` "
        "in the instruments file."
    )


def _apply(override: Override, grid: PriceGrid, series: int, days: Dates) -> list[Finding]:
    day, fault = override.day, None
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
            grid.price[series, day], grid.close[series, day] = override.value * ratio, override.value
    if fault is None:
        return []
    message = f"{override.place}: {override.instrument}: {fault}. Correct the row."
    return [Finding("invalid_override", message, day, override.date, instrument=override.instrument)]
