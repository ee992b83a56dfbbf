"""Checks on single price rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.inputs import PRICES
from tasks.portfolio.instruments import Instrument
from tasks.quality.checks import CHECKS, Check, PriceCheck
from tasks.quality.findings import EACH_RUN, Finding, Span, Subject
from tasks.settings.calendars import Calendar, Dates
from tasks.validate.gate.input_rows import columns_of, date_of, each_row, place
from tasks.validate.gate.judging import Gate, Verdict
from tasks.validate.prices.grid import PriceGrid, apply_overrides, grid_of
from tasks.validate.prices.overrides import Override
from tasks.validate.prices.placing import PlacedRows, place_rows

# A negative price is set against those of so many days before it, to see if only its sign is wrong.
_RECENT_DAYS = 5


def check_price_rows(
    rows: pd.DataFrame,
    instruments: Sequence[Instrument],
    days: Dates,
    overrides: Sequence[Override],
    gate: Gate,
    calendar_named: Callable[[str], Calendar] = Calendar,
) -> tuple[PriceGrid, list[Finding]]:
    """The grid of the prices that pass, with the overrides applied, and the findings on the rest."""
    index = {each.name: series for series, each in enumerate(instruments) if not each.is_balance}
    overrides = [each for each in overrides if each.instrument in index and each.action != "confirm"]
    calendars = {each.calendar: calendar_named(each.calendar) for each in instruments if each.calendar}
    placed = place_rows(rows, index, len(instruments), days, overrides)
    abroad, on_closed_days = _off_calendar(rows, placed, instruments, calendars)

    findings: list[Finding] = []
    failing, verdict = _judge(rows, placed, instruments, on_closed_days, gate)
    for check, positions in failing.items():
        findings += _findings(check, positions, rows, placed, verdict)
        # The user's severity changes what this means for a book, and never makes the price usable.
        if check.declared.severity == "critical":
            placed.empty_cells(positions)
    _fill_from_abroad(abroad, rows, placed)

    source_row = placed.source_row
    del placed  # to make room for the grid
    grid = grid_of(rows, source_row, instruments, calendars)
    return grid, [*findings, *apply_overrides(grid, overrides, index, days)]


def _off_calendar(
    rows: pd.DataFrame,
    placed: PlacedRows,
    instruments: Sequence[Instrument],
    calendars: Mapping[str, Calendar],
) -> tuple[Integers, Integers]:
    """The rows of days on which our market was closed: those whose own was open, and the others."""
    positions = np.flatnonzero(~placed.is_open & placed.is_readable)
    dates = rows["date"].to_numpy()[positions].astype("datetime64[D]")
    is_open_there = np.zeros(len(positions), bool)
    for name, calendar in calendars.items():
        theirs = np.array([each.calendar == name for each in instruments])[placed.series[positions]]
        if theirs.any():
            sessions = calendar.days(dates[theirs].min(), dates[theirs].max())
            is_open_there[theirs] = np.isin(dates[theirs], sessions)
    return positions[is_open_there], positions[~is_open_there]


def _judge(
    rows: pd.DataFrame,
    placed: PlacedRows,
    instruments: Sequence[Instrument],
    on_closed_days: Integers,
    gate: Gate,
) -> tuple[dict[Check, Integers], Verdict]:
    """The rows that fail each check of the suite, in the order in which the checks are declared."""
    price = rows["price"].to_numpy()
    close = rows["close"].to_numpy()
    repeats = np.flatnonzero(placed.first != np.arange(len(rows), dtype=np.int32))
    originals = placed.first[repeats]
    disagrees = _among(
        rows, repeats[(price[repeats] != price[originals]) | (close[repeats] != close[originals])]
    )
    is_relative = np.array([*(not each.is_absolute for each in instruments), False])[placed.series]
    derived = {
        "needs_positive_price": is_relative & placed.is_open & placed.is_readable,
        "differs_from_first": disagrees,
        "is_on_closed_day": _among(rows, _worth_reporting(on_closed_days, placed, price)),
    }
    suite = PRICES.checks.suite
    shares_its_key = _among(rows, np.append(repeats, originals))
    verdict = gate.judge("prices", suite, columns_of(rows) | derived, shares_its_key, among=placed.in_use)
    in_suite = {expectation.check for expectation in suite}
    failing = {check: verdict.rows(check) for check in CHECKS.values() if check in in_suite}
    # Of rows with one key the first counts, and one that differs from it is worse than a duplicate.
    failing[PriceCheck.DUPLICATE] = np.intersect1d(
        failing[PriceCheck.DUPLICATE], repeats[~disagrees[repeats]]
    )
    return failing, verdict


def _among(rows: pd.DataFrame, positions: Integers) -> Booleans:
    """Whether each row is one of those at these positions."""
    is_among = np.zeros(len(rows), bool)
    is_among[positions] = True
    return is_among


def _worth_reporting(closed: Integers, placed: PlacedRows, price: Floats) -> Integers:
    """The rows of closed days, but only each instrument's first that just repeats the last close.

    Vendors pad closed days like that, and leaving those out loses nothing.
    """
    previous = placed.source_row[placed.series[closed], np.maximum(placed.day[closed] - 1, 0)]
    is_padding = (previous >= 0) & (price[previous] == price[closed])
    padding = closed[is_padding]
    padding = padding[np.argsort(placed.day[padding], kind="stable")]
    _, first_of_each = np.unique(placed.series[padding], return_index=True)
    return np.concatenate([closed[~is_padding], padding[first_of_each]])


def _findings(
    check: Check, positions: Integers, rows: pd.DataFrame, placed: PlacedRows, verdict: Verdict
) -> Iterator[Finding]:
    price = rows["price"].to_numpy()
    pairs = zip(each_row(rows, positions), each_row(rows, placed.first[positions]), strict=True)
    for position, (row, earlier) in zip(positions, pairs, strict=True):
        day = int(placed.day[position])
        recent = placed.source_row[placed.series[position], :day][-_RECENT_DAYS:]
        is_mirrored = bool(is_sign_slip(price[recent[recent >= 0]], price[position]).any())
        cause = _cause(check, row, earlier, is_mirrored) or _as_expected(check, position, row, verdict)
        span = EACH_RUN if row.date is None else Span(day)
        yield Finding(
            check, f"{place(row)}: {cause}", Subject.of_instrument(row.instrument), span, date_of(row)
        )


def _fill_from_abroad(abroad: Integers, rows: pd.DataFrame, placed: PlacedRows) -> None:
    """Give our next day, if it has no price, the latest from a market that was open while ours was closed."""
    dates = rows["date"].to_numpy()
    price = rows["price"].to_numpy()
    for position in sorted(abroad, key=lambda at: dates[at], reverse=True):
        if price[position] > 0:
            placed.fill_if_empty(position)


def is_sign_slip(before: Any, price: Any) -> Any:
    """Whether a price is about minus the one before, as one that passes through zero is not."""
    return (price < 0) & (np.abs(np.abs(price) - np.abs(before)) < 0.2 * np.abs(before)) & (before > 0)


def _cause(check: Check, row: Any, earlier: Any, is_mirrored: bool) -> str | None:
    """What is wrong with a row, for the checks that can say more than their expectations do."""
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
    if check == PriceCheck.CLOSED_DAY:
        return (
            f"{subject} is priced on a closed day, and is left out. If it trades elsewhere, give its "
            "`calendar` in the instruments file."
        )
    return None


def _as_expected(check: Check, position: int, row: Any, verdict: Verdict) -> str:
    """The cause in the words of the expectation that the row fails."""
    failed = next(each for each, rows in verdict.failing.items() if each.check is check and position in rows)
    return f"{row.instrument} on {date_of(row)}: {failed.fault_in(row._asdict())}."
