"""Checks on the overrides file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from tasks.ingest import Table
from tasks.inputs import OVERRIDES
from tasks.quality.checks import Check, OverrideCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import columns_of, date_of, each_row, instrument_of, place
from tasks.validate.gate.judging import Gate


@dataclass(frozen=True)
class Override:
    """A sound override. The `instrument` of a `confirm` is the book whose positions are right."""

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


# An instrument, a date, and whether the override sets the price. Only one may have each key.
_Key = tuple[str, date, bool]


def check_overrides(table: Table | None, days: Dates, gate: Gate) -> CheckedOverrides:
    if table is None:
        return CheckedOverrides(usable=(), findings=())
    overrides: dict[_Key, Override] = {}
    findings: dict[tuple[str, date | None, Check], Finding] = {}
    failed = gate.judge("overrides", OVERRIDES.checks.suite, columns_of(table.rows)).first_failed()
    for position, row in enumerate(each_row(table.rows)):
        name = instrument_of(row)
        when = date_of(row)
        day = int(np.searchsorted(days, np.datetime64(when))) if when else 0
        problem = failed[position].fault.format_map(row._asdict()) if position in failed else None
        if when and not problem:
            problem = _admit(Override(name, when, day, row.action, row.value or 0.0, place(row)), overrides)
        finding = _finding(row, day, problem)
        # Rows of one instrument and date share a finding.
        if earlier := findings.get((name, when, finding.check)):
            finding = replace(finding, message=f"{earlier.message}; {finding.message}")
        findings[name, when, finding.check] = finding
    usable = [override for override in overrides.values() if override.day < len(days)]
    return CheckedOverrides(usable, list(findings.values()))


def _admit(override: Override, admitted: dict[_Key, Override]) -> str | None:
    """Add an override, unless one of its kind is there already. Returns the problem if the two differ."""
    sets_the_price = override.action in ("replace", "drop")
    first = admitted.setdefault((override.instrument, override.date, sets_the_price), override)
    if (first.action, first.value) != (override.action, override.value):
        return f"it contradicts {first.place}. Keep one of them"
    return None


def _finding(row: Any, day: int, problem: str | None) -> Finding:
    """What is wrong with a row, or else the record that it was applied."""
    name = instrument_of(row)
    if problem:
        check = OverrideCheck.INVALID_OVERRIDE
        text = f"{problem.rstrip('.')}."
    else:
        check = OverrideCheck.OVERRIDE
        value = "" if row.value is None else f" {row.value:.10g}"
        text = f"{row.action}{value}. Reason: {row.reason}"
    subject = Subject.of_book(name) if row.action == "confirm" else Subject.of_instrument(name)
    return Finding(check, f"{place(row)}: {name} on {date_of(row)}: {text}", subject, Span(day), date_of(row))
