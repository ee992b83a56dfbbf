"""Business days, and the moment at which each one closes."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tasks.settings.exchanges import Sessions, exchange_class, sessions_around, usual_close, usual_week

Dates = NDArray[np.datetime64]

# Longer than any exchange's run of holidays.
LONGEST_CLOSURE = timedelta(days=21)

_WEEKMASKS = {"weekdays": "1111100", "24/7": "1111111"}
_ONE_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Calendar:
    """A calendar: an exchange_calendars name, `weekdays` or `24/7`. The last two close at midnight UTC."""

    name: str = "XNYS"
    extra_holidays: tuple[date, ...] = ()
    extra_sessions: tuple[date, ...] = ()

    @property
    def has_close(self) -> bool:
        """Whether it is an exchange's, with a closing time of its own."""
        return self.name not in _WEEKMASKS

    @property
    def timezone(self) -> str:
        return str(exchange_class(self.name).tz) if self.has_close else "UTC"

    @property
    def end(self) -> date | None:
        """The last day whose holidays are known. Listing one of a later year vouches for that year."""
        last = exchange_class(self.name).bound_max() if self.has_close else None
        if last is None:
            return None
        vouched_for = [date(day.year, 12, 31) for day in self.extra_holidays]
        return max([date(last.year, last.month, last.day), *vouched_for])

    def check(self) -> None:
        """Raise `ConfigError` if there is no calendar of this name."""
        if self.has_close:
            exchange_class(self.name)

    def days(self, first: np.datetime64, last: np.datetime64) -> Dates:
        """The business days from `first` to `last`, both included, as datetime64[D]."""
        days: Dates = np.arange(first, last + _ONE_DAY, dtype="datetime64[D]")
        is_open = np.is_busday(days, weekmask=_WEEKMASKS.get(self.name, _WEEKMASKS["weekdays"]))
        if self.has_close and len(days):
            # Before the years that the library knows, weekdays stand in, and after them the usual week.
            sessions = self._sessions_around(days)
            is_known = (days >= sessions.known_from) & (days <= sessions.known_until)
            is_open[is_known] = np.isin(days[is_known], sessions.closes.index.to_numpy("datetime64[D]"))
            is_later = days > sessions.known_until
            if is_later.any():
                is_open[is_later] = np.is_busday(days[is_later], weekmask=usual_week(self.name))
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
        sessions = self._sessions_around(days)
        closes = sessions.closes.reindex(pd.DatetimeIndex(days)).to_numpy("datetime64[s]", copy=True)
        # A business day that the library does not list closes at the usual time.
        is_extra = np.isin(days, np.array(self.extra_sessions, "datetime64[D]"))
        is_unlisted = np.isnat(closes) & ((days > sessions.known_until) | is_extra)
        if is_unlisted.any():
            is_unlisted &= np.isin(days, self.days(days.min(), days.max()))
            usual = (pd.DatetimeIndex(days[is_unlisted]) + usual_close(self.name)).tz_localize(self.timezone)
            closes[is_unlisted] = usual.tz_convert(None).to_numpy("datetime64[s]")
        return np.where(np.isnat(closes), ends, closes)

    def last_closed(self, now: datetime | None = None) -> np.datetime64:
        """The newest business day that has closed."""
        moment = np.datetime64((now or datetime.now(UTC)).astimezone(UTC).replace(tzinfo=None), "s")
        today = moment.astype("datetime64[D]")
        days = self.days(today - 60 * _ONE_DAY, today + _ONE_DAY)
        closed: np.datetime64 = days[self.closes(days) <= moment][-1]
        return closed

    def _sessions_around(self, days: Dates) -> Sessions:
        return sessions_around(self.name, days.min().item(), days.max().item())
