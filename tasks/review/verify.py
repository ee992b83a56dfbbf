"""Comparing a published day with the same day recomputed, and finding what changed in between."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import ValidationError

from tasks.assemble import RunInputs
from tasks.audit.input_periods import UNDATED, current_inputs
from tasks.audit.kept_inputs import INPUT_TABLES, inputs_as_used, is_withdrawn
from tasks.audit.revisions import revisions
from tasks.review.differences import Difference, compare_tables
from tasks.runs.identity import processor
from tasks.runs.run import versions, without_secrets
from tasks.settings.config import Config
from tasks.store import Store
from tasks.store.merge import Changes, differs, match

_SETTINGS = (
    "base_currency",
    "calendar",
    "extra_holidays",
    "inputs",
    "curves",
    "risk",
    "models",
    "capital",
    "quality",
    "books",
    "calendars",
    "backtest",
)
# The most that the rounding of re-adjusted prices is taken to explain in a risk figure.
_ROUNDING = 0.002
# The same for another processor. It changes a last digit, which a fit that converges slowly can magnify.
_ARITHMETIC = 1e-5


@dataclass(frozen=True)
class Verdict:
    """Whether a published day still holds. The `differences` come largest first."""

    compared: int
    differences: list[str]
    causes: list[str]
    harmless: str  # what explains all the differences, if they do not count
    unchecked: list[str]  # published rows that today's configuration does not compute


class _Causes(NamedTuple):
    """What has changed since a day was published, in sentences."""

    revised: list[str]  # inputs, settings and versions
    readjusted: list[str]
    files: list[str]
    machine: list[str]


def verdict(
    config: Config,
    inputs: RunInputs,
    published: Store,
    recomputed: Store,
    computed: Mapping[str, list[pa.Table]],
    as_of: date,
) -> Verdict:
    comparisons = compare_tables(published, recomputed, computed, as_of)
    compared = sum(each.compared for each in comparisons)
    unchecked = [text for each in comparisons for text in each.unchecked]
    found = [difference for each in comparisons for difference in each.differences]
    found += _vanished_books(inputs, published, as_of)
    found.sort(key=lambda difference: -difference.size)
    if not found:
        return Verdict(compared, [], [], "", unchecked)
    causes = _causes(config, inputs, published, as_of)
    texts = [difference.text for difference in found]
    listed = [*causes.revised, *causes.readjusted, *causes.files] or [
        "Nothing in the inputs, settings or versions. A neighbouring day may have been restated."
    ]
    return Verdict(compared, texts, listed + causes.machine, _harmless(found, causes), unchecked)


def _vanished_books(inputs: RunInputs, published: Store, as_of: date) -> list[Difference]:
    books = set(published.read("summary", as_of, as_of)["book"].to_pylist())
    day = inputs.days.on_or_before(as_of)
    alive = {name for name, book in inputs.books.items() if book.is_named[day]}
    return [
        Difference(np.inf, f"{book} was published, and now has no positions", is_pnl=False)
        for book in sorted(books - alive)
    ]


def _harmless(found: list[Difference], causes: _Causes) -> str:
    if causes.revised:
        return ""
    # A P&L near zero can change by any factor through rounding.
    largest = max((difference.size for difference in found if not difference.is_pnl), default=0.0)
    if causes.readjusted and largest < _ROUNDING:
        return f"the rounding of re-adjusted prices (at most {largest:.4%})"
    if causes.machine and found[0].size < _ARITHMETIC:
        return f"last digits (at most {found[0].size:.7%}). {causes.machine[0].removesuffix('.')}"
    return ""


def _causes(config: Config, inputs: RunInputs, store: Store, as_of: date) -> _Causes:
    run_id = pc.min(store.read("forecasts", as_of, as_of)["run_id"]).as_py()
    last = inputs.days.on_or_before(as_of)
    changes = {table: _since(store, table, run_id, inputs, last) for table in INPUT_TABLES}
    found = revisions(changes, inputs, as_of)
    found.sort(key=lambda revision: as_of if revision.date == UNDATED else revision.date, reverse=True)
    revised = [revision.text for revision in found]
    rescaled = set(changes["input_prices"].before["instrument"].to_pylist())
    readjusted = [
        f"The prices of {name} were re-adjusted, leaving their returns as they were."
        for name in sorted(rescaled - {revision.instrument for revision in found})
    ]

    run = store.read("runs", where=pc.field("run_id") == run_id).to_pylist()[0]
    then = _with_defaults(json.loads(run["configuration"]))
    now = without_secrets(config)
    for section in _SETTINGS:
        revised += _changed(f"The setting {section}", then.get(section), now.get(section))
    software = json.loads(run["versions"])
    machine = _other_processor(software.pop("processor", None))
    revised += _changed("The version", software, versions())
    digests = inputs.as_read.digests
    files = [file for file, digest in json.loads(run["input_hashes"]).items() if digests.get(file) != digest]
    files = [f"The file {file} is not the one that was read then." for file in files]
    return _Causes(revised, readjusted, files, machine)


def _other_processor(then: str | None) -> list[str]:
    if then is None:
        return ["That run did not record its processor, and another kind can change last digits."]
    if then != processor():
        return [f"That run's processor was {then}, and this one is {processor()}."]
    return []


def _with_defaults(recorded: dict[str, Any]) -> dict[str, Any]:
    """A setting that came with a later release had its default, and has not changed."""
    try:
        return without_secrets(Config.model_validate(recorded))
    except ValidationError:
        return recorded


def _since(store: Store, table: str, run_id: str, inputs: RunInputs, last: int) -> Changes:
    then = inputs_as_used(store, table, run_id, inputs.days.date(last))
    now = current_inputs(table, inputs, last)
    old, new = match(table, then, now)
    changed = differs(then.take(old), now.take(new))
    unmatched = then.take(np.setdiff1d(np.arange(len(then)), old))
    return Changes(
        now.take(np.setdiff1d(np.arange(len(now)), new)),
        then.take(old[changed]),
        now.take(new[changed]),
        unmatched.filter(is_withdrawn(table, inputs, last, unmatched)),
    )


def _changed(name: str, then: Any, now: Any) -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        for key in sorted(then.keys() | now.keys()):
            yield from _changed(f"{name}.{key}", then.get(key), now.get(key))
    elif then != now:
        yield f"{name} was {json.dumps(then)}, and is now {json.dumps(now)}."
