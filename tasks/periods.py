"""Schedules on the business calendar: when to refit, choose a stress period, or run the battery."""

import numpy as np

from riskmodels.arrays import Booleans
from tasks.calendars import Calendar, Dates
from tasks.config import Frequency

ANCHOR = np.datetime64("2000-01-03")
_MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}


def period_starts(days: Dates, frequency: Frequency, calendar: Calendar) -> Booleans:
    """Which of the consecutive business `days` is the first of its period."""
    if isinstance(frequency, int):
        # Counted from a fixed day, so that the dates do not depend on where the files begin.
        offset = len(calendar.days(ANCHOR, days[0] - 1)) - len(calendar.days(days[0], ANCHOR - 1))
        period = (np.arange(len(days)) + offset) // frequency
    elif frequency == "daily":
        period = np.arange(len(days))
    elif frequency == "weekly":
        period = (days - ANCHOR).astype(np.int64) // 7
    else:
        period = days.astype("datetime64[M]").astype(np.int64) // _MONTHS[frequency]
    return np.concatenate([[True], period[1:] != period[:-1]])
