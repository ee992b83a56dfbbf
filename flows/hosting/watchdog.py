"""Noticing a scheduled run that never reported: it hangs, or Prefect could not start it on a full disk."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta

import pyarrow.compute as pc

from tasks.alerts.kinds import AlertKind, run_failed
from tasks.alerts.trouble import raise_alert
from tasks.errors import ConfigError, TailrunError
from tasks.settings.config import Config
from tasks.settings.loading import load_config
from tasks.settings.schedule import Due, due_at
from tasks.store import Store

GRACE = timedelta(minutes=30)


class Watchdog:
    """Watches one firing at a time, and alerts if well after its cut-off it has left no figure or alert."""

    def __init__(self, config: Config, firings: Iterator[datetime], tell: Callable[[str], None]) -> None:
        self._config = config
        self._firings = firings
        self._tell = tell
        self._firing = next(firings)
        self._cutoff = due_at(config, self._firing).cutoff
        self._deadline: datetime | None = None

    def look(self, now: datetime) -> None:
        if now < self._cutoff:
            return
        if self._deadline is None:
            # Counted from now, since after a suspend the run has yet to start.
            self._deadline = now + GRACE + timedelta(minutes=self._config.schedule.retry_minutes)
        if now < self._deadline:
            return
        self._reload_config()
        due = due_at(self._config, self._firing)
        if due.cutoff > self._cutoff:
            self._wait_for(due.cutoff)
            return
        if not (due.holiday or self._has_reported(due)):
            self._alert(due)
        self._firing = next(firing for firing in self._firings if firing > self._cutoff)
        self._wait_for(due_at(self._config, self._firing).cutoff)

    def _wait_for(self, cutoff: datetime) -> None:
        self._cutoff = cutoff
        self._deadline = None

    def _reload_config(self) -> None:
        """Take up any change to the holidays and the cut-off, unless the configuration is broken."""
        with suppress(ConfigError):
            config = load_config(self._config.path)
            config.business_calendar.check()
            self._config = config

    def _alert(self, due: Due) -> None:
        cause = (
            f"The day is unpublished well after the cut-off of {due.cutoff:%Y-%m-%d %H:%M %Z}. "
            "Look at the log of `tailrun serve` and at the free disk space, then run `tailrun daily`."
        )
        alert = run_failed(self._config.path, due.as_of, cause)
        # It may be Prefect that has failed, so this alert has no event.
        for problem in raise_alert(self._config.path, alert, "failed", announce=lambda alert: None):
            self._tell(problem)

    def _has_reported(self, due: Due) -> bool:
        """Whether the day is published, or has an alert that says why it is not."""
        try:
            store = Store(self._config.output_folder)
            span = store.published_span()
            if span and span[1] >= due.as_of:
                return True
            is_trouble = pc.field("kind").isin([AlertKind.FILES_LATE, AlertKind.RUN_FAILED])
            return len(store.read("alerts", due.as_of, due.as_of, where=is_trouble)) > 0
        except (TailrunError, OSError):
            return False
