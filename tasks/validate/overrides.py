"""Checks on the overrides file."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from tasks.ingest import Table
from tasks.quality.checks import Finding
from tasks.settings.calendars import Dates
from tasks.validate.input_rows import date_of, each_row, instrument_of, place


@dataclass(frozen=True)
class Override:
    """The `instrument` of a `confirm` is the book whose positions are right."""

    instrument: str
    date: date
    day: int
    action: str
    value: float
    place: str


def check_overrides(table: Table | None, days: Dates) -> tuple[list[Override], list[Finding]]:
    overrides: dict[tuple[str, date, bool], Override] = {}
    findings: dict[tuple[str, date | None, str], Finding] = {}
    for row in each_row(table.rows) if table else ():
        name, when = instrument_of(row), date_of(row)
        day = int(np.searchsorted(days, np.datetime64(when))) if when else 0
        problem = row.problem or _fault_in_override(row)
        if when and not problem:
            override = Override(name, when, day, row.action, row.value or 0.0, place(row))
            first = overrides.setdefault((name, when, row.action in ("replace", "drop")), override)
            if (first.action, first.value) != (override.action, override.value):
                problem = f"it contradicts {first.place}. Keep one of them"
        check = "invalid_override" if problem else "override"
        value = "" if row.value is None else f" {row.value:.10g}"
        text = f"{problem.rstrip('.')}." if problem else f"{row.action}{value}. Reason: {row.reason}"
        earlier = findings.get((name, when, check))
        message = f"{earlier.message}; " if earlier else ""
        message += f"{place(row)}: {name} on {when}: {text}"
        book, instrument = (name, None) if row.action == "confirm" else (None, name)
        findings[name, when, check] = Finding(check, message, day, when, book, instrument)
    return [item for item in overrides.values() if item.day < len(days)], list(findings.values())


def _fault_in_override(row: Any) -> str | None:
    if row.date is None:
        return "the date is empty. Give the date of the price"
    if row.action not in ("accept", "replace", "split", "drop", "confirm"):
        return f"the action is {row.action!r}. Use accept, replace, split, drop or confirm"
    if row.action == "replace" and row.value is None:
        return "replace needs the right price in `value`"
    if row.action == "split" and not (row.value or 0) > 0:
        return "split needs the number of new shares for one old share in `value`"
    return None if row.reason else "the reason is empty. Say why, for the record"
