"""Checks on the overrides file."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tasks.ingest import Table
from tasks.inputs import OVERRIDES
from tasks.quality.checks import OverrideCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import columns_of, date_of, each_row, instrument_of, place
from tasks.validate.gate.judging import Gate


@dataclass(frozen=True)
class Override:
    """The `instrument` of a `confirm` is the book whose positions are right."""

    instrument: str
    date: date
    day: int
    action: str
    value: float
    place: str


@dataclass(frozen=True)
class CheckedOverrides:
    """The overrides that can be used, and a finding for each row, sound or not."""

    usable: Sequence[Override]
    findings: Sequence[Finding]


def check_overrides(table: Table | None, days: Dates, gate: Gate) -> CheckedOverrides:
    overrides: dict[tuple[str, date, bool], Override] = {}
    findings: dict[tuple[str, date | None, str], Finding] = {}
    if table is None:
        return CheckedOverrides(usable=(), findings=())
    failed = gate.judge("overrides", OVERRIDES.checks.suite, columns_of(table.rows)).first_failed()
    for position, row in enumerate(each_row(table.rows)):
        name = instrument_of(row)
        when = date_of(row)
        day = int(np.searchsorted(days, np.datetime64(when))) if when else 0
        problem = failed[position].fault.format_map(row._asdict()) if position in failed else None
        if when and not problem:
            override = Override(name, when, day, row.action, row.value or 0.0, place(row))
            first = overrides.setdefault((name, when, row.action in ("replace", "drop")), override)
            if (first.action, first.value) != (override.action, override.value):
                problem = f"it contradicts {first.place}. Keep one of them"
        check = OverrideCheck.INVALID_OVERRIDE if problem else OverrideCheck.OVERRIDE
        value = "" if row.value is None else f" {row.value:.10g}"
        text = f"{problem.rstrip('.')}." if problem else f"{row.action}{value}. Reason: {row.reason}"
        earlier = findings.get((name, when, check))
        message = f"{earlier.message}; " if earlier else ""
        message += f"{place(row)}: {name} on {when}: {text}"
        subject = Subject.of_book(name) if row.action == "confirm" else Subject.of_instrument(name)
        findings[name, when, check] = Finding(check, message, subject, Span(day), when)
    usable = [item for item in overrides.values() if item.day < len(days)]
    return CheckedOverrides(usable, list(findings.values()))
