"""Keeps one close a day, and leaves out the days that have none yet."""

from datetime import UTC, date, datetime

import numpy as np
import pandas as pd

from tasks.ingest.cells.columns import Columns, select
from tasks.ingest.cells.date_text import DAY, EPOCH, NONE
from tasks.ingest.formats.sheet import Flags, Floats, Integers
from tasks.ingest.prices.stamps import (
    BAR,
    FRIDAY,
    HOUR,
    MIDNIGHT,
    OWN_MARKET,
    TIMING,
    CalendarOf,
    by_calendar,
    closes_of,
    name_and_day,
    weekday_of,
)
from tasks.ingest.table import Note
from tasks.quality.checks import PriceCheck

# A bar this near the close is the close.
_NEAR = HOUR // 2
# How many earlier days show when an instrument's bars usually end.
_HABIT_DAYS = 250
# A closing auction ends within so many seconds of the close.
_AUCTION = 300


def daily_closes(rows: Columns, calendar_of: CalendarOf, now: datetime | None) -> tuple[Columns, list[Note]]:
    """One row for each instrument and closed day, and notes on what was left out.

    A day is judged by its own rows and by earlier days, so a replay and a backfill read it alike.
    """
    unclosed = _unclosed(rows, calendar_of, int((now or datetime.now(UTC)).timestamp()))
    notes = _day_notes(rows, np.flatnonzero(unclosed), "has not closed yet")
    rows = select(rows, ~unclosed)
    if "kind" not in rows:
        return rows, notes
    names = rows["instrument"]
    is_timed = np.zeros(len(names.labels) + 1, bool)
    is_timed[names.codes[rows["kind"] != NONE]] = True
    timed = np.flatnonzero(is_timed[names.codes] & (rows["date"] != NONE))
    keep = np.ones(len(names), bool)
    if len(timed):
        timed = timed[np.argsort(name_and_day(names.codes[timed], rows["date"][timed]), kind="stable")]
        days = _Days({name: rows[name][timed] for name in ("date", *TIMING)}, names.codes[timed])
        trades_weekends = np.array([calendar_of(name).name == "24/7" for name in names.labels])
        short = days.stop_short(trades_weekends[days.names])[days.of_row]
        keep[timed] = days.chosen & ~short
        notes += _day_notes(rows, timed[days.chosen & short], "has prices that stop well short of the close")
        notes += _reduction_notes(rows, timed[~days.chosen], timed[keep[timed]])
    return select({name: column for name, column in rows.items() if name not in TIMING}, keep), notes


def _unclosed(rows: Columns, calendar_of: CalendarOf, now: int) -> Flags:
    days = rows["date"]
    # Only the days around now need a calendar, which is slow to build.
    unclosed: Flags = days > now // DAY + 1
    recent = (days >= now // DAY - 1) & ~unclosed
    if recent.any():
        for calendar, at in by_calendar(rows["instrument"], recent, calendar_of).items():
            unclosed[at] = closes_of(calendar, days[at]) > now
    return unclosed


def _day_notes(rows: Columns, positions: Integers, why: str) -> list[Note]:
    keys = name_and_day(rows["instrument"].codes[positions], rows["date"][positions])
    notes = []
    for at in positions[np.unique(keys, return_index=True)[1]]:
        name = rows["instrument"].at(at)
        day = date.fromordinal(int(rows["date"][at]) + EPOCH)
        message = (
            f"{rows['file'].at(at)}, row {rows['row'][at]}: {day} {why}, so {name} has no price that day."
        )
        notes.append(Note(PriceCheck.UNCLOSED_DAY, message, name, day))
    return notes


def _reduction_notes(rows: Columns, dropped: Integers, kept: Integers) -> list[Note]:
    files = rows["file"]
    notes = []
    for code, count in zip(*np.unique(files.codes[dropped], return_counts=True), strict=True):
        message = (
            f"{files.labels[code]}: kept each day's close, and left out {count:,} row(s) from other times."
        )
        notes.append(Note("intraday", message))
    early = kept[(rows["kind"][kept] == BAR) & (rows["gap"][kept] > HOUR)]
    for code in np.unique(files.codes[early]):
        message = (
            f"{files.labels[code]}: prices are regularly stamped more than an hour before the calendar's "
            "close, and were taken as closes. If they are not, export closing prices."
        )
        notes.append(Note("assumed", message))
    return notes


class _Days:
    """Rows sorted by instrument and day, and the rows `chosen` as each day's close."""

    def __init__(self, rows: Columns, names: Integers) -> None:
        is_first = np.append(True, (np.diff(names) != 0) | (np.diff(rows["date"]) != 0))
        self._starts = np.flatnonzero(is_first)
        self.of_row = np.cumsum(is_first) - 1
        self.names = names[self._starts]
        self._dates = rows["date"][self._starts]
        kinds = rows["kind"]
        gaps = rows["gap"]
        is_bar = kinds > MIDNIGHT
        before = self._least(gaps, is_bar & (gaps >= 0))
        after = self._least(-gaps, is_bar & (gaps < 0))
        # After-hours prices count only for a closing auction, or where nothing stands near the close.
        use_after = (after < np.inf) & ((before > HOUR) | ((after <= _AUCTION) & (after < before)))
        gap = np.where(use_after, -after, before)
        has_date = self._any(kinds == NONE)
        has_midnight = self._any(kinds == MIDNIGHT) & (np.abs(gap) > _NEAR)
        self._is_dated = has_date | has_midnight
        self.chosen: Flags = np.where(
            self._is_dated[self.of_row], ~is_bar, is_bar & (gaps == gap[self.of_row])
        )
        self._gap = np.where(self._is_dated, 0, np.maximum(gap, 0))
        self._clock = np.where(self._is_dated, DAY, self._least(rows["clock"], self.chosen & is_bar))
        self._is_own = self._any(kinds == OWN_MARKET)
        self._is_single = self._least(gaps, is_bar) == -self._least(-gaps, is_bar)

    def _least(self, values: Integers, among: Flags) -> Floats:
        """Each day's least value among these rows. It is infinite for a day without any."""
        return np.asarray(np.minimum.reduceat(np.where(among, values, np.inf), self._starts))

    def _any(self, flags: Flags) -> Flags:
        return np.asarray(np.logical_or.reduceat(flags, self._starts))

    def _usual(self, values: Floats) -> Floats:
        """For each day, the median over the instrument's earlier days."""
        earlier = pd.Series(values).groupby(self.names).shift()
        return np.asarray(earlier.groupby(self.names).rolling(_HABIT_DAYS, min_periods=1).median(), float)

    def stop_short(self, trades_weekends: Flags) -> Flags:
        """Days that end well before both the close and the time at which the instrument's days end."""
        gap = self._gap
        if not (gap > _NEAR).any():
            return np.zeros(len(gap), bool)
        usual_gap = self._usual(gap)
        # Another zone's summer time moves a stamp by an hour.
        slack = np.where(usual_gap > 1.5 * HOUR, HOUR, _NEAR)
        as_usual = (np.abs(gap - usual_gap) <= slack) | ((gap < usual_gap) & ~self._is_single)
        # On a half day or a holiday, a stamp keeps its time and not its distance from the close.
        same_time = np.abs(self._clock - self._usual(self._clock)) <= slack
        as_usual |= same_time & ((usual_gap > _NEAR) | (gap > 2 * HOUR))
        first_day = np.isnan(usual_gap) & (self._is_single | self._is_own | (gap <= HOUR))
        # Where the close is not known: an evening's single stamp, or the end of a round-the-clock week.
        ends_week = (weekday_of(self._dates) == FRIDAY) & ~trades_weekends
        single = self._is_single & (self._usual(self._is_single.astype(float)) == 1) & (usual_gap > 0)
        evening = self._is_own & (self._clock >= 16 * HOUR) & (single | ends_week)
        return np.asarray((gap > _NEAR) & ~(as_usual | first_day | evening))
