"""The business days of a run. Arrays are laid out along them, and a `day` is a position among them."""

import datetime
from dataclasses import dataclass, field

import numpy as np

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.settings.calendars import Calendar, Dates
from tasks.settings.tables import Frequency

# The Monday from which weeks, and periods of so many business days, are counted.
_ANCHOR = np.datetime64("2000-01-03")
_MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}


@dataclass(frozen=True)
class DayRange:
    """The days from `first` to `last`, both included. It is empty if `last` is before `first`."""

    first: int
    last: int

    def __len__(self) -> int:
        return max(self.last + 1 - self.first, 0)

    @property
    def days(self) -> slice:
        return slice(self.first, self.last + 1)

    def each(self) -> Integers:
        return np.arange(self.first, self.last + 1)

    def mask(self, length: int) -> Booleans:
        """For each of `length` days, whether it is in the range."""
        days = np.arange(length)
        return (days >= self.first) & (days <= self.last)


@dataclass(frozen=True)
class BusinessDays:
    """Consecutive business days of a calendar."""

    dates: Dates
    calendar: Calendar
    _period_starts: dict[Frequency, Booleans] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.dates)

    def date(self, day: int) -> datetime.date:
        return self.dates[day].item()  # type: ignore[no-any-return]

    def on_or_after(self, when: datetime.date) -> int:
        return int(np.searchsorted(self.dates, np.datetime64(when)))

    def on_or_before(self, when: datetime.date) -> int:
        return int(np.searchsorted(self.dates, np.datetime64(when), side="right")) - 1

    def span_around(self, days: DayRange) -> tuple[datetime.date, datetime.date]:
        """The dates of some days, with the closed days on either side of them."""
        first = self.dates[days.first - 1] + 1 if days.first else self.dates[0]
        last = self.dates[days.last + 1] - 1 if days.last + 1 < len(self) else self.dates[-1]
        return first.item(), last.item()

    def period_starts(self, frequency: Frequency) -> Booleans:
        """Which days are the first of their period: when to refit, or to choose a stress period."""
        if frequency not in self._period_starts:
            period = self._periods(frequency)
            self._period_starts[frequency] = np.concatenate([[True], period[1:] != period[:-1]])
        return self._period_starts[frequency]

    def _periods(self, frequency: Frequency) -> Integers:
        """For each day, the number of the period that it is in."""
        if isinstance(frequency, int):
            # Counted from a fixed day, so that the dates do not depend on where the files begin.
            return (np.arange(len(self)) + self._days_since_anchor()) // frequency
        if frequency == "daily":
            return np.arange(len(self))
        if frequency == "weekly":
            return (self.dates - _ANCHOR).astype(np.int64) // 7
        return self.dates.astype("datetime64[M]").astype(np.int64) // _MONTHS[frequency]

    def _days_since_anchor(self) -> int:
        """The business days from the anchor to the first date; negative if that date is the earlier."""
        first = self.dates[0]
        if first >= _ANCHOR:
            return len(self.calendar.days(_ANCHOR, first - 1))
        return -len(self.calendar.days(first, _ANCHOR - 1))


def and_following(days: Booleans, reach: int) -> Booleans:
    """These days, and the `reach` that follow each."""
    every_day = np.arange(len(days))
    out_of_reach = -reach - 1
    latest = np.maximum.accumulate(np.where(days, every_day, out_of_reach))
    return every_day - latest <= reach
