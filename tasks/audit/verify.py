"""Comparing a published day with the same day recomputed, and finding what changed in between."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow.compute as pc

from tasks.audit.inputs import INPUT_TABLES, current_inputs, inputs_as_used, is_withdrawn
from tasks.audit.revisions import REMEDY, revisions
from tasks.project import Project
from tasks.runs import versions, without_secrets
from tasks.store import TABLES, Store
from tasks.store.merge import Changes, differs, match
from tasks.store.rows import as_numpy

_FIGURES = {
    "forecasts": ("var", "es"),
    "pnl": ("hypothetical", "hypothetical_10d", "reported", "actual", "clean"),
    "stress": ("svar_10d", "imcc"),
    "traffic_light": ("var", "pnl"),
    "capital": ("var_10d", "var_10d_avg60"),
}
_SETTINGS = ("base_currency", "calendar", "extra_holidays", "inputs", "risk", "models", "capital", "quality")
_SAME = 1e-9
# The most that the rounding of re-adjusted prices is taken to explain in a risk figure.
_ROUNDING = 0.002


@dataclass(frozen=True)
class Verdict:
    compared: int
    differences: list[str]
    largest: float
    causes: list[str]
    is_rounding: bool


def verdict(published: Store, recomputed: Store, project: Project, day: date) -> Verdict:
    compared, found = 0, []
    for table, columns in _FIGURES.items():
        old_rows, new_rows = published.read(table, day, day), recomputed.read(table, day, day)
        old, new = match(table, old_rows, new_rows)
        old_rows, new_rows = old_rows.take(old), new_rows.take(new)
        for column in columns:
            was, now = as_numpy(old_rows[column]), as_numpy(new_rows[column])
            compared += int(np.isfinite(was).sum())
            for row in np.flatnonzero(np.isfinite(was) & ~np.isclose(now, was, rtol=_SAME, atol=0)):
                key = ", ".join(str(old_rows[name][row]) for name in TABLES[table].key[1:])
                size = abs(now[row] / was[row] - 1) if was[row] and np.isfinite(now[row]) else np.inf
                result = f"{now[row]:,.10g}" if np.isfinite(now[row]) else "withheld"
                found.append((size, f"{table}.{column} ({key}): published {was[row]:,.10g}, now {result}"))
    books = set(published.read("summary", day, day)["book"].to_pylist())
    alive = {name for name, book in project.books.items() if book.first_day <= project.day_until(day)}
    found += [(np.inf, f"{book} was published, and now has no positions") for book in sorted(books - alive)]
    found.sort(key=lambda item: -item[0])
    if not found:
        return Verdict(compared, [], 0.0, [], False)
    revised, readjusted, files = _causes(published, project, day)
    largest = max(
        (size for size, text in found if not text.startswith(("pnl", "traffic_light.pnl"))), default=0.0
    )
    is_rounding = bool(readjusted) and not revised and largest < _ROUNDING
    return Verdict(
        compared, [text for _, text in found], largest, [*revised, *readjusted, *files], is_rounding
    )


def _causes(store: Store, project: Project, day: date) -> tuple[list[str], list[str], list[str]]:
    """What was revised since the day was published, what was only re-adjusted, and which files differ."""
    run_id = pc.min(store.read("forecasts", day, day)["run_id"]).as_py()
    last = project.day_until(day)
    changes = {table: _since(store, table, run_id, project, last) for table in INPUT_TABLES}
    findings = sorted(revisions(changes, project, day, last), key=lambda item: item.date or day, reverse=True)
    revised = [finding.message.removesuffix(f" {REMEDY}") for finding in findings]
    rescaled = set(changes["input_prices"].before["instrument"].to_pylist()) - {
        item.instrument for item in findings
    }
    readjusted = [
        f"The prices of {name} were re-adjusted, leaving their returns as they were."
        for name in sorted(rescaled)
    ]

    run = store.read("runs", where=pc.field("run_id") == run_id).to_pylist()[0]
    then, now = json.loads(run["configuration"]), without_secrets(project.config)
    for section in _SETTINGS:
        revised += _changed(f"The setting {section}", then.get(section), now.get(section))
    revised += _changed("The version", json.loads(run["versions"]), versions())
    digests = project.inputs.digests
    files = [file for file, digest in json.loads(run["input_hashes"]).items() if digests.get(file) != digest]
    return revised, readjusted, [f"The file {file} is not the one that was read then." for file in files]


def _since(store: Store, table: str, run_id: str, project: Project, last: int) -> Changes:
    then, now = inputs_as_used(store, table, run_id, project.date(last)), current_inputs(table, project, last)
    old, new = match(table, then, now)
    changed = differs(then.take(old), now.take(new))
    unmatched = then.take(np.setdiff1d(np.arange(len(then)), old))
    return Changes(
        now.take(np.setdiff1d(np.arange(len(now)), new)),
        then.take(old[changed]),
        now.take(new[changed]),
        unmatched.filter(is_withdrawn(table, project, last, unmatched)),
    )


def _changed(name: str, then: Any, now: Any) -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        for key in sorted(then.keys() | now.keys()):
            yield from _changed(f"{name}.{key}", then.get(key), now.get(key))
    elif then != now:
        yield f"{name} was {json.dumps(then)}, and is now {json.dumps(now)}."
