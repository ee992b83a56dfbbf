"""Clocks that the test winds, for scheduled runs and for the pauses between alerts."""

import time
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from flows import pipeline
from flows.scheduled import Clock, run_scheduled

NEW_YORK = ZoneInfo("America/New_York")


def at(text, zone=NEW_YORK):
    return datetime.fromisoformat(text).replace(tzinfo=zone)


class WoundClock(Clock):
    """Does the next of `meanwhile` during each wait."""

    def __init__(self, now, meanwhile):
        self.time, self.meanwhile, self.waits = now, list(meanwhile), []

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += timedelta(seconds=seconds)
        self.waits += [seconds] if seconds else []
        if seconds and self.meanwhile:
            self.meanwhile.pop(0)()


class SkippedPauses:
    """Stands in for the `time` module: a pause is added to the clock, and not waited for."""

    def __init__(self):
        self.seconds = 0.0

    def sleep(self, seconds):
        self.seconds += seconds

    def monotonic(self):
        return time.monotonic() + self.seconds


def fire(firm, when, *meanwhile, started=None):
    firm.clock = WoundClock(at(started or when), meanwhile)
    return run_scheduled(firm.config_path, at(when), pipeline.run_daily, firm.clock)
