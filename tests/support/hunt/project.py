"""The firm's folder, with some days published. Each trial starts from those, and runs its evenings."""

import os
import shutil
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from itertools import count

from flows.pipeline import run_backfill, run_daily
from flows.scheduled import Clock, run_scheduled
from tasks.errors import TailrunError
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tasks.store import Store
from tests.support.hunt import firm
from tests.support.hunt.sources import Delivery


class _HurriedClock(Clock):
    """A clock that gains two hours at each look, so that a run's first attempt is the one at its cut-off."""

    def __init__(self, scheduled):
        self.times = (scheduled + timedelta(hours=hours) for hours in count(0, 2))

    def now(self):
        return next(self.times)

    def sleep(self, seconds):
        pass


class Project:
    def __init__(self, folder):
        self.folder = folder
        self.config_path = folder / "tailrun.toml"
        self._output = folder / "output"
        self._published = folder / "published"
        # The evening whose sound delivery each source has in the folder.
        self._sound_on = {}

        folder.mkdir(parents=True, exist_ok=True)
        self.config_path.write_text(firm.configuration(folder))
        self._send(firm.YESTERDAY, {})
        days = map(date.fromisoformat, (firm.FIRST_PUBLISHED, firm.YESTERDAY))
        run_backfill(load_config(self.config_path), RunRequest("backfill", *days))
        shutil.copytree(self._output, self._published)

    @property
    def store(self):
        return Store(self._output)

    def rewind(self):
        """Go back to yesterday's record. A run replaces files and never edits one, so links will do."""
        shutil.rmtree(self._output)
        shutil.copytree(self._published, self._output, copy_function=os.link)

    def run_evening(self, day, broken):
        """The scheduled run, up to its cut-off. `broken` has the deliveries that are not sound, by source."""
        self._send(day, broken)
        scheduled = datetime.fromisoformat(f"{day}T01:00").replace(tzinfo=UTC) + timedelta(days=1)
        # Whether a refusal was alerted is read from the record.
        with suppress(TailrunError):
            run_scheduled(self.config_path, scheduled, run_daily, _HurriedClock(scheduled))

    def _send(self, day, broken):
        for name, source in firm.sources().items():
            if name in broken:
                source.send(self.folder, broken[name])
                self._sound_on[name] = None
            elif self._sound_on.get(name) != day:
                source.send(self.folder, Delivery(source.rows_until(day)))
                self._sound_on[name] = day
