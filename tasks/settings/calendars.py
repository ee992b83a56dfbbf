"""Business days, and the moment at which each one closes."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tasks.errors import ConfigError

Dates = NDArray[np.datetime64]

_WEEKMASKS = {"weekdays": "1111100", "24/7": "1111111"}
_ONE_DAY = np.timedelta64(1, "D")
_widest_years: dict[str, tuple[int, int]] = {}


@dataclass(frozen=True)
class Calendar:
    """An exchange_calendars name, `weekdays` or `24/7`. The last two close at midnight UTC."""

    name: str = "XNYS"
    extra_holidays: tuple[date, ...] = ()
    extra_sessions: tuple[date, ...] = ()

    @property
    def has_close(self) -> bool:
        return self.name not in _WEEKMASKS

    @property
    def timezone(self) -> str:
        return str(_exchange_class(self.name).tz) if self.has_close else "UTC"

    @property
    def end(self) -> date | None:
        """The last day whose holidays are known. Listing one of a later year vouches for that year."""
        last = _exchange_class(self.name).bound_max() if self.has_close else None
        return last and max([last.date(), *(date(day.year, 12, 31) for day in self.extra_holidays)])

    def check(self) -> None:
        if self.has_close:
            _exchange_class(self.name)

    def days(self, first: np.datetime64, last: np.datetime64) -> Dates:
        """The business days from `first` to `last`, both included, as datetime64[D]."""
        days: Dates = np.arange(first, last + _ONE_DAY, dtype="datetime64[D]")
        is_open = np.is_busday(days, weekmask=_WEEKMASKS.get(self.name, _WEEKMASKS["weekdays"]))
        if self.has_close and len(days):
            # Before the years that the library knows, weekdays stand in, and after them the usual week.
            known, closes = _sessions_around(self.name, days)
            covered = (days >= known[0]) & (days <= known[1])
            is_open[covered] = np.isin(days[covered], closes.index.to_numpy("datetime64[D]"))
            if (later := days > known[1]).any():
                is_open[later] = np.is_busday(days[later], weekmask=_usual_week(self.name))
        is_open |= np.isin(days, np.array(self.extra_sessions, dtype="datetime64[D]"))
        return days[is_open & ~np.isin(days, np.array(self.extra_holidays, dtype="datetime64[D]"))]

    def closes(self, days: Dates) -> Dates:
        """Each day's close as UTC datetime64[s]; the end of the local day where there is no session."""
        days = days.astype("datetime64[D]")
        midnight = pd.DatetimeIndex(days + _ONE_DAY).tz_localize(
            self.timezone, ambiguous=np.zeros(len(days), bool), nonexistent="shift_forward"
        )
        ends: Dates = midnight.tz_convert(None).to_numpy("datetime64[s]")
        if not (self.has_close and len(days)):
            return ends
        known, closes = _sessions_around(self.name, days)
        sessions = closes.reindex(pd.DatetimeIndex(days)).to_numpy("datetime64[s]", copy=True)
        is_unlisted = np.isnat(sessions) & (
            (days > known[1]) | np.isin(days, np.array(self.extra_sessions, "datetime64[D]"))
        )
        if is_unlisted.any():
            is_unlisted &= np.isin(days, self.days(days.min(), days.max()))
            usual = (pd.DatetimeIndex(days[is_unlisted]) + _usual_close(self.name)).tz_localize(self.timezone)
            sessions[is_unlisted] = usual.tz_convert(None).to_numpy("datetime64[s]")
        return np.where(np.isnat(sessions), ends, sessions)

    def last_closed(self, now: datetime | None = None) -> np.datetime64:
        """The newest business day that has closed."""
        moment = np.datetime64((now or datetime.now(UTC)).astimezone(UTC).replace(tzinfo=None), "s")
        today = moment.astype("datetime64[D]")
        days = self.days(today - 60 * _ONE_DAY, today + _ONE_DAY)
        closed: np.datetime64 = days[self.closes(days) <= moment][-1]
        return closed


def _latest_closes(name: str) -> pd.DatetimeIndex:
    """Those of the library's last year, or else of this one, in the exchange's own time."""
    year = (_exchange_class(name).bound_max() or date.today()).year
    closes = pd.DatetimeIndex(_sessions(name, year, year)[1])
    return closes.tz_localize("UTC").tz_convert(_exchange_class(name).tz).tz_localize(None)


def _usual_week(name: str) -> list[bool]:
    return [bool(count > 26) for count in np.bincount(_latest_closes(name).day_of_week, minlength=7)]


def _usual_close(name: str) -> pd.Timedelta:
    closes = _latest_closes(name)
    return pd.Timedelta(pd.Series(closes - closes.normalize()).median())


def _sessions_around(name: str, days: Dates) -> tuple[Dates, "pd.Series[Any]"]:
    """Building a calendar takes as long as a daily run's forecasts, so the widest one yet serves all."""
    first = days.min().item().year // 10 * 10
    last = days.max().item().year // 10 * 10 + 9
    widest = _widest_years.get(name, (first, last))
    _widest_years[name] = widest = min(first, widest[0]), max(last, widest[1])
    return _sessions(name, *widest)


@lru_cache
def _exchange_class(name: str) -> Any:
    import exchange_calendars

    names = exchange_calendars.get_calendar_names()
    if name not in names:
        nearest = get_close_matches(name.upper(), names, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise ConfigError(
            f"Unknown calendar {name!r}.{hint} Use an exchange_calendars name, 'weekdays' or '24/7'."
        )
    # The library gives a class only through an instance, which is slow to build.
    classes = [exchange_calendars.ExchangeCalendar]
    own_name = exchange_calendars.resolve_alias(name)
    for candidate in classes:
        if vars(candidate).get("name") == own_name:
            return candidate
        classes += candidate.__subclasses__()
    return type(exchange_calendars.get_calendar(name))


@lru_cache
def _sessions(name: str, first_year: int, last_year: int) -> tuple[Dates, "pd.Series[Any]"]:
    """The span that the library covers within these years, and its closes by session."""
    exchange = _exchange_class(name)
    first = max(pd.Timestamp(first_year, 1, 1), exchange.bound_min() or pd.Timestamp(1900, 1, 1))
    last = min(pd.Timestamp(last_year, 12, 31), exchange.bound_max() or pd.Timestamp(2200, 1, 1))
    known = np.array([first.date(), last.date()], dtype="datetime64[D]")
    if first >= last:
        return known, pd.Series(index=pd.DatetimeIndex([]), dtype="datetime64[s]")
    return known, exchange(start=first, end=last).closes.dt.tz_convert(None)
