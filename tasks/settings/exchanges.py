"""What the exchange_calendars library knows of an exchange. It is slow to load, and slow to build one."""

from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from tasks.errors import ConfigError

# By exchange: the first and the last of all the years that have been asked for.
_widest_years: dict[str, tuple[int, int]] = {}


@dataclass(frozen=True)
class Sessions:
    """An exchange's `closes` in UTC, by session, and the span of dates for which they are known."""

    known_from: np.datetime64
    known_until: np.datetime64
    closes: "pd.Series[Any]"


@lru_cache
def exchange_class(name: str) -> Any:
    """The library's class for an exchange. Raises `ConfigError` for a name that it does not know."""
    import exchange_calendars

    names = exchange_calendars.get_calendar_names()
    if name not in names:
        nearest = get_close_matches(name.upper(), names, n=1)
        hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
        raise ConfigError(
            f"Unknown calendar {name!r}.{hint} Use an exchange_calendars name, 'weekdays' or '24/7'."
        )
    # The library gives a class only through an instance, which is slow to build, so its family is searched.
    own_name = exchange_calendars.resolve_alias(name)
    to_search = [exchange_calendars.ExchangeCalendar]
    while to_search:
        candidate = to_search.pop(0)
        if vars(candidate).get("name") == own_name:
            return candidate
        to_search += candidate.__subclasses__()
    return type(exchange_calendars.get_calendar(name))


def sessions_around(name: str, first: date, last: date) -> Sessions:
    """The sessions of at least the decades that hold these dates.

    Building a calendar takes as long as a daily run's forecasts, so the widest one yet serves all.
    """
    first_year = first.year // 10 * 10
    last_year = last.year // 10 * 10 + 9
    earliest, latest = _widest_years.get(name, (first_year, last_year))
    years = (min(first_year, earliest), max(last_year, latest))
    _widest_years[name] = years
    return _sessions(name, *years)


def usual_week(name: str) -> list[bool]:
    """From Monday to Sunday, whether the exchange is open on that day in most weeks."""
    sessions_a_year = np.bincount(_latest_closes(name).day_of_week, minlength=7)
    return [bool(count > 52 / 2) for count in sessions_a_year]


def usual_close(name: str) -> pd.Timedelta:
    """The local time of day at which the exchange mostly closes."""
    closes = _latest_closes(name)
    return pd.Timedelta(pd.Series(closes - closes.normalize()).median())


def _latest_closes(name: str) -> pd.DatetimeIndex:
    """The closes of the library's last year, or else of this one, in the exchange's own time."""
    exchange = exchange_class(name)
    year = (exchange.bound_max() or date.today()).year
    closes = pd.DatetimeIndex(_sessions(name, year, year).closes)
    return closes.tz_localize("UTC").tz_convert(exchange.tz).tz_localize(None)


@lru_cache
def _sessions(name: str, first_year: int, last_year: int) -> Sessions:
    exchange = exchange_class(name)
    first = max(pd.Timestamp(first_year, 1, 1), exchange.bound_min() or pd.Timestamp(1900, 1, 1))
    last = min(pd.Timestamp(last_year, 12, 31), exchange.bound_max() or pd.Timestamp(2200, 1, 1))
    if first < last:
        closes = exchange(start=first, end=last).closes.dt.tz_convert(None)
    else:
        closes = pd.Series(index=pd.DatetimeIndex([]), dtype="datetime64[s]")
    return Sessions(np.datetime64(first.date()), np.datetime64(last.date()), closes)
