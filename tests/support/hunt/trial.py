"""Makes a break, and judges each figure of each evening against the unbroken run."""

from dataclasses import dataclass
from enum import StrEnum

from tests.support.hunt.breaks import Break
from tests.support.hunt.project import Project
from tests.support.hunt.record import Change, Record, changes
from tests.support.hunt.unnoticeable import excuse_for


class Outcome(StrEnum):
    SAME = "as it was"
    NOTICED = "flagged and alerted"
    UNNOTICEABLE = "impossible to notice"
    SILENT = "silent"


@dataclass(frozen=True)
class Result:
    made: Break
    outcome: Outcome
    listed_as: str | None  # its entry among what is impossible to notice
    unnoticed: list[Change]
    alerts: list[str]

    def __str__(self):
        parts = [f"{self.made.name}: {self.outcome}" + (f" ({self.listed_as})" if self.listed_as else "")]
        if self.unnoticed:
            first = self.unnoticed[0]
            lack = "without an alert" if first.is_flagged else "not flagged"
            parts.append(f"{len(self.unnoticed)} rows, the first {lack}: {first.text}")
        return "\n    ".join([*parts, *self.alerts[:2]])


class Hunt:
    def __init__(self, folder):
        self._project = Project(folder)
        self._unbroken = {}

    def unbroken(self, evenings):
        """The record after each of some evenings on which nothing is broken."""
        if evenings not in self._unbroken:
            self._unbroken[evenings] = self.records(evenings, lambda day: {})
        return self._unbroken[evenings]

    def make(self, made):
        unbroken = self.unbroken(made.evenings)
        has_changed, unnoticed = False, []
        for sound, broken in zip(unbroken, self.records(made.evenings, made.deliveries), strict=True):
            alerts = [title for alert_id, title in broken.alerts.items() if alert_id not in sound.alerts]
            found = changes(sound, broken, made.source.kind)
            has_changed |= bool(found)
            unnoticed += [change for change in found if not (change.is_flagged and alerts)]

        if not unnoticed:
            return Result(made, Outcome.NOTICED if has_changed else Outcome.SAME, None, [], alerts)
        if excuse := excuse_for(made, unnoticed, unbroken[0]):
            return Result(made, Outcome.UNNOTICEABLE, excuse.name, unnoticed, alerts)
        return Result(made, Outcome.SILENT, None, unnoticed, alerts)

    def records(self, evenings, deliveries):
        """The record after each of some evenings. `deliveries` gives a day's broken ones."""
        self._project.rewind()
        records = []
        for day in evenings:
            self._project.run_evening(day, deliveries(day))
            records.append(Record.read(self._project.store))
        return records
