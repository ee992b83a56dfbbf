"""The notices on the pipeline itself: how its last run ended, and whether it has kept up."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

from tasks.formats import counted
from tasks.report.day_status import DayStatus, Notice, Row
from tasks.settings.calendars import LONGEST_CLOSURE
from tasks.settings.config import Config
from tasks.store import Store


def last_run(store: Store) -> Row | None:
    columns = ["run_id", "command", "first_date", "last_date", "started_at", "finished_at", "outcome"]
    runs = store.read_periods("runs", store.periods("runs")[-1:], [*columns, "message", "user"]).to_pylist()
    return max(runs, key=lambda run: run["run_id"], default=None)


def run_notices(run: Row | None, status: DayStatus) -> Iterator[Notice]:
    """A notice if the last run failed, is unfinished, or rejected data that the day's notices do not show."""
    if run is None:
        return
    name = f"The {run['command']} run of {run['started_at']:%Y-%m-%d %H:%M} UTC"
    # The run that wrote these rows has its rejections among the day's own notices.
    is_told = any(book["run_id"] == run["run_id"] and book["var"] is None for book in status.books)
    if run["outcome"] == "unfinished":
        yield Notice("run_unfinished", f"{name} is still going, or was cut short. If so, run it again.")
    elif run["outcome"] == "failed" or (run["outcome"] == "rejected" and not is_told):
        first, *rest = (run["message"] or "No cause is recorded.").splitlines()
        verb = "failed" if run["outcome"] == "failed" else "rejected data"
        more = f" ({counted(len(rest), 'more line')} in the runs table)" if rest else ""
        yield Notice("run_failed", f"{name} {verb}: {first}{more}")


def staleness(config: Config, newest: date, now: datetime) -> Iterator[Notice]:
    """A notice if a business day is overdue, as it is once it has ended in the schedule's time zone."""
    today = now.astimezone(ZoneInfo(config.schedule.timezone)).date()
    if today - newest > LONGEST_CLOSURE or _has_business_day_between(config, newest, today):
        age = counted((today - newest).days, "day")
        yield Notice("stale", f"The newest published day, {newest}, is {age} old. Run `tailrun daily`.")


def _has_business_day_between(config: Config, after: date, before: date) -> bool:
    first = np.datetime64(after) + 1
    last = np.datetime64(before) - 1
    # An exchange's holidays take a while to load, so they are consulted only where they decide.
    weekdays = replace(config.business_calendar, name="24/7" if config.calendar == "24/7" else "weekdays")
    return len(weekdays.days(first, last)) > 0 and len(config.business_calendar.days(first, last)) > 0
