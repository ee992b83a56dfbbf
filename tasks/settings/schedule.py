"""Which day a scheduled run is for, and until when it waits for that day's files."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from tasks.settings.config import Config


@dataclass(frozen=True)
class Due:
    """The day that a scheduled run is for, and the time at which it stops waiting."""

    as_of: date
    cutoff: datetime
    holiday: date | None  # the local date of a run that has nothing to do


def due_at(config: Config, scheduled: datetime) -> Due:
    """What is due at a firing: the last day that had closed, so that evening and morning crons both work."""
    calendar = config.business_calendar
    zone = ZoneInfo(config.schedule.timezone)
    calendar.check()
    as_of = calendar.last_closed(scheduled)
    local = scheduled.astimezone(zone)
    close: datetime = calendar.closes(np.array([as_of]))[0].item().replace(tzinfo=UTC)
    today = np.datetime64(local.date())
    # Saturday's early run is for Friday, and no holiday.
    is_holiday = not len(calendar.days(today, today)) and scheduled - close >= timedelta(days=1)
    cutoff = datetime.combine(local.date(), config.schedule.cutoff, zone)
    if cutoff < local:
        cutoff += timedelta(days=1)
    return Due(date.fromisoformat(str(as_of)), cutoff, local.date() if is_holiday else None)
