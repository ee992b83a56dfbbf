"""Places each timestamped price of a file on its business day, and measures it against that day's close."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.date_text import DAY, NONE
from tasks.ingest.cells.dates import from_zone, to_zone
from tasks.ingest.faults import Fault, Notes
from tasks.ingest.formats.sheet import Flags, Integers
from tasks.settings.calendars import Calendar
from tasks.settings.sources import Source

HOUR = 3600
# What `place` adds. `kind` is NONE for a plain date; `gap` is the seconds from the stamp to its day's close.
TIMING = ("kind", "moment", "clock", "gap")
# MIDNIGHT is a date written as a time. OWN_MARKET is a bar whose close the calendar does not know, so that
# its `gap` runs to the end of its own day.
MIDNIGHT, BAR, OWN_MARKET = range(3)

MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY, SATURDAY, SUNDAY = range(7)

# Midnight in New Zealand's summer, in UTC.
_EARLIEST_START = 11 * HOUR

CalendarOf = Callable[[str], Calendar]


def weekday_of(days: Integers) -> Integers:
    # Day 0, the first of 1970, was a Thursday.
    return (days + THURSDAY) % 7


def name_and_day(names: np.ndarray, days: Integers) -> Integers:
    """One number for each pair, which sorts by the name's code and then by the day."""
    return names.astype(np.int64) * 2**20 + days


def by_calendar(names: Labels, among: Flags, calendar_of: CalendarOf) -> dict[Calendar, Integers]:
    """The positions of these rows, by their instrument's calendar."""
    calendars = [calendar_of(name) for name in names.labels] + [calendar_of("")]
    groups = {}
    for calendar in dict.fromkeys(calendars):
        rows = np.flatnonzero(among & np.array([each == calendar for each in calendars])[names.codes])
        if len(rows):
            groups[calendar] = rows
    return groups


def closes_of(calendar: Calendar, days: Integers) -> Integers:
    """When these days close, in seconds since 1970."""
    codes, distinct = pd.factorize(days)
    return calendar.closes(distinct.astype("datetime64[D]")).astype(np.int64)[codes]


def place(rows: Columns, calendar_of: CalendarOf, source: Source, notes: Notes) -> Columns:
    """The rows, with TIMING in place of `seconds` and `offset`, and the business day as their date."""
    if "seconds" not in rows:
        return rows
    rows = dict(rows)
    timezone = source.timezone
    seconds = rows.pop("seconds")
    offsets = rows.pop("offset")
    names = rows["instrument"]
    placed = {name: np.full(len(seconds), NONE) for name in TIMING} | {"date": rows["date"].copy()}
    timed = (seconds != NONE) & (rows["date"] != NONE) & (names.codes >= 0)
    for calendar, at in by_calendar(names, timed, calendar_of).items():
        starts = _starts_of_days(names.codes[at], rows["date"][at], seconds[at], calendar, source, notes)
        placed["date"][at[starts]] += seconds[at[starts]] >= _EARLIEST_START
        if not len(at := at[~starts]):
            continue
        written = rows["date"][at] * DAY + seconds[at]
        found = _place(names.codes[at].astype(np.int64), written, offsets[at], calendar, timezone)
        _check_fit(names.codes[at], found, offsets[at] == NONE, calendar, timezone)
        for name, values in found.items():
            placed[name][at] = values
        if timezone is None and ((offsets[at] == NONE) & (found["kind"] != MIDNIGHT)).any():
            notes.add(
                "assumed", f"times without a zone were read as {calendar.timezone}. If not, set `timezone`."
            )
        if calendar.has_close and (found["kind"] == OWN_MARKET).any():
            notes.add(
                "assumed",
                f"the times are those of a market other than {calendar.name}, so each day's last was taken "
                "as its close. To cut at that market's close, give the `calendar` in the instruments file.",
            )
    return rows | placed


def _starts_of_days(
    names: Integers, days: Integers, seconds: Integers, calendar: Calendar, source: Source, notes: Notes
) -> Flags:
    """The daily bars that are stamped with the moment at which they begin, which is on the evening before.

    They show by their week, which runs from Sunday to Thursday although their market's does not.
    """
    if source.stamps:
        return np.full(len(names), source.stamps == "start")
    weekday = weekday_of(days)

    def count(among: Flags) -> Integers:
        return np.bincount(names[among], minlength=int(names.max()) + 1)

    # The bars of a market that does trade from Sunday to Thursday end in the early afternoon.
    earliest = _EARLIEST_START if calendar.name != "24/7" else 16 * HOUR
    is_other = (
        (weekday == FRIDAY) | (weekday == SATURDAY) | (seconds < earliest) | (seconds % (HOUR // 2) != 0)
    )
    has_both_ends = (count(weekday == SUNDAY) > 0) & (count(weekday == THURSDAY) > 0)
    starts: Flags = (has_both_ends & (count(is_other) == 0))[names]
    if starts.any():
        starts &= _distinct_moments(name_and_day(names, days), seconds) == 1
        sundays = days[starts & (weekday == SUNDAY)].astype("datetime64[D]")
        if calendar.has_close and len(sundays):
            starts &= not np.isin(sundays, calendar.days(sundays.min(), sundays.max())).any()
    if starts.any():
        notes.add(
            "assumed",
            "the times run from Sunday to Thursday, so each was taken as the start of the next day's bar. If "
            'they are closes, set `stamps` to "end".',
        )
    return starts


def _place(
    names: Integers, written: Integers, offsets: Integers, calendar: Calendar, zone: str | None
) -> Columns:
    """The business day and the TIMING of stamps, which are `written` as seconds since 1970 on their clock."""
    naive = offsets == NONE
    moments = written - np.where(naive, 0, offsets)
    moments[naive] = from_zone(written[naive], zone or calendar.timezone)
    # The same moments on the calendar's clock, and on that of the file's own market.
    local = to_zone(moments, calendar.timezone)
    own = to_zone(moments, zone) if zone else written
    named = own if zone else local
    at_midnight = np.where(written % DAY == 0, written, np.where(named % DAY == 0, named, NONE))
    is_date = _stands_alone(
        names, moments, at_midnight != NONE, 6 * HOUR if calendar.has_close else DAY - HOUR - 1
    )
    is_own = _is_other_market(names, own, moments, local, is_date) if calendar.has_close else ~is_date
    days = np.where(is_date, at_midnight, np.where(is_own, own, local)) // DAY
    gaps = np.where(is_own, (days + 1) * DAY - own, closes_of(calendar, days) - moments)
    # An evening's single stamp further west is already tomorrow here. It keeps its own date, unless it is
    # tomorrow's close, or tomorrow's open written in UTC.
    may_be_open = (own == moments) & (own % DAY < DAY - 60)
    early = ~is_date & ~is_own & (days > own // DAY) & (gaps > np.where(may_be_open, 8 * HOUR, HOUR))
    if early.any():
        early &= _distinct_moments(name_and_day(names, own // DAY), moments) == 1
        days[early] -= 1
        gaps[early] = closes_of(calendar, days[early]) - moments[early]
    kinds = np.where(is_date, MIDNIGHT, np.where(is_own, OWN_MARKET, BAR))
    return {"date": days, "kind": kinds, "moment": moments, "clock": own % DAY, "gap": gaps}


def _distinct_moments(groups: Integers, moments: Integers) -> Integers:
    """For each row, the number of distinct moments in its group."""
    return np.asarray(pd.Series(moments).groupby(groups).transform("nunique"))


def _stands_alone(names: Integers, moments: Integers, is_midnight: Flags, within: int) -> Flags:
    """The midnights that are dates: no bars follow them `within` seconds, nor followed the one before."""
    if not is_midnight.any():
        return is_midnight
    keys = names * 2**36 + moments
    ordered = np.append(np.sort(keys), np.iinfo(np.int64).max)
    midnights, back = np.unique(keys[is_midnight], return_inverse=True)
    followed = ordered[np.searchsorted(ordered, midnights, side="right")] <= midnights + within
    # Of bars that come less often, one alone says nothing about the next day.
    dense = (
        ordered[np.minimum(np.searchsorted(ordered, midnights, side="right") + 1, len(keys))]
        < midnights + DAY
    )
    is_bar = followed | np.append(False, (followed & dense)[:-1] & (np.diff(midnights) < 7 * DAY))
    alone = is_midnight.copy()
    alone[is_midnight] = ~is_bar[back]
    return alone


def _is_other_market(
    names: Integers, own: Integers, moments: Integers, local: Integers, is_date: Flags
) -> Flags:
    """Stamps in another zone's office hours. An exchange's bars in a far reader's zone run into the night."""
    in_hours = (own % DAY >= 7 * HOUR) & (own % DAY <= 18.5 * HOUR)
    bars = np.bincount(names, ~is_date)
    is_foreign = np.bincount(names, ~is_date & (own != local) & (own != moments)) > 0
    return (is_foreign & (np.bincount(names, ~is_date & in_hours) >= 0.9 * bars))[names] & ~is_date


def _check_fit(
    names: Integers, placed: Columns, naive: Flags, calendar: Calendar, timezone: str | None
) -> None:
    """Refuse times that cannot be of this calendar's sessions, since cutting them would give no close."""
    bars = placed["kind"] != MIDNIGHT
    frame = pd.DataFrame({"name": names, **placed, "naive": naive})[bars]
    frame["before"] = frame["gap"].where(frame["gap"] >= 0)
    days = frame.groupby(["name", "date"]).agg(
        first=("gap", "max"),
        last=("gap", "min"),
        before=("before", "min"),
        naive=("naive", "any"),
        bars=("gap", "size"),
    )
    remedy = (
        "Set `timezone` to the zone in which the times are written (or, for UTC, to that of their market), "
        "or give the instrument's own `calendar` in the instruments file."
    )
    runs_on = (days["bars"] > 2) & (days["last"] < -HOUR)
    misses_session = runs_on & ~(days["before"] < 8 * HOUR)
    starts_late = runs_on & days["naive"] & (days["first"] < 4 * HOUR) & (timezone is None)
    if ((misses_session | starts_late).groupby("name").mean() > 0.5).any():
        raise Fault(f"its bars do not fit the trading hours of {calendar.name}. {remedy}")
    # Daily stamps that are a day out put a Sunday in place of each Friday, or a Saturday for each Monday.
    daily = days.index[days["first"] == days["last"]].get_level_values("date").to_numpy()
    counts = np.bincount(weekday_of(daily), minlength=7)
    monday, friday, saturday, sunday = counts[[MONDAY, FRIDAY, SATURDAY, SUNDAY]]
    if (sunday > 1 and not friday and saturday == 0) or (saturday > 1 and not monday and sunday == 0):
        open_days = calendar.days(np.datetime64(int(daily.min()), "D"), np.datetime64(int(daily.max()), "D"))
        if np.is_busday(open_days).all():
            raise Fault(
                f"its times fall on weekends in {calendar.timezone}, so they seem a day out. If each is the "
                f'start of a day\'s bar, set `stamps` to "start". Otherwise: {remedy}'
            )
