"""What has changed since a day was published, and so may explain why its figures differ."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pyarrow.compute as pc
from pydantic import ValidationError

from tasks.assemble import RunInputs
from tasks.assemble.as_used import UNDATED
from tasks.audit.keepers import keepers_of
from tasks.audit.kept_inputs import changes_since
from tasks.formats import a_few
from tasks.plan.book_model import MaterialOptions
from tasks.runs.identity import processor
from tasks.runs.run import versions, without_secrets
from tasks.settings.config import Config
from tasks.store import Store

# The settings that change no figure which is verified. Any other may.
_HARMLESS = ("output", "intervals", "alerts", "schedule", "compute", "report")
# Those of which a published day keeps what it had, whenever it is computed again.
_KEPT_BY_A_DAY = ("limits", "scenarios")
# The release whose wrong results `verify` can explain.
_FIRST_RELEASE = "0.1.0"


@dataclass(frozen=True)
class Causes:
    """What has changed since a day was published, in sentences."""

    revised: list[str]  # inputs, settings and the versions of libraries
    upgrade: list[str]  # of tailrun, which alters no figure but to correct it
    readjusted: list[str]  # prices that changed, while their returns did not
    files: list[str]
    machine: list[str]
    for_later_days: list[str]  # settings that have changed, and of which the day keeps what it had


def causes_since(config: Config, inputs: RunInputs, store: Store, as_of: date) -> Causes:
    """Set today's inputs, settings and software against those of the run that published a day."""
    run_id = pc.min(store.read("forecasts", as_of, as_of)["run_id"]).as_py()
    revised, readjusted = _changed_inputs(inputs, store, run_id, as_of)
    run = store.read("runs", where=pc.field("run_id") == run_id).to_pylist()[0]
    software_then = json.loads(run["versions"])
    software_now = versions()
    processor_then = software_then.pop("processor", None)
    release = software_then.pop("tailrun", None)
    upgrade = list(_changed("The version of tailrun", release, software_now.pop("tailrun")))
    if release == _FIRST_RELEASE:
        upgrade += [*_immaterial_options(inputs, as_of), *_shared_fits(inputs)]
    then = _with_defaults(json.loads(run["configuration"]))
    now = without_secrets(config)
    deciding = [name for name in now if name not in (*_HARMLESS, *_KEPT_BY_A_DAY)]
    return Causes(
        revised=[
            *revised,
            *_changed_settings(then, now, deciding),
            *_changed("The version", software_then, software_now),
        ],
        upgrade=upgrade,
        readjusted=readjusted,
        files=_changed_files(json.loads(run["input_hashes"]), inputs.files.digests),
        machine=_other_processor(processor_then),
        for_later_days=list(_changed_settings(then, now, _KEPT_BY_A_DAY)),
    )


def _immaterial_options(inputs: RunInputs, as_of: date) -> Iterator[str]:
    """A sentence on each book that holds options which are not material to it."""
    day = inputs.days.on_or_before(as_of)
    for name, book in inputs.books.items():
        options = MaterialOptions(book, inputs.market)
        if not (book.is_named[day] and options.are_held[day]) or options.on(day):
            continue
        if math.isfinite(share := options.share(day)):
            yield (
                f"Options are {share:.2%} of the risk of {name}, which is not material. Release "
                f"{_FIRST_RELEASE} treated a book as one of options if it held any, in its model and its ten "
                "days."
            )


def _shared_fits(inputs: RunInputs) -> Iterator[str]:
    """A sentence on the par yields that are risk factors, and have the names of their zero rates."""
    factors = inputs.market.factors.factors
    nodes = {each.name for each in factors if each.is_node}
    if names := sorted({each.name for each in factors if each.may_be_named_like_a_node} & nodes):
        yield (
            f"Release {_FIRST_RELEASE} took the quote and the zero rate of {a_few(names)} for one factor, "
            "under any model that filters by factor."
        )


def _changed_inputs(inputs: RunInputs, store: Store, run_id: str, as_of: date) -> tuple[list[str], list[str]]:
    """The revisions since a run, newest first, and the prices that were only re-adjusted."""
    keepers = keepers_of(inputs, inputs.days.on_or_before(as_of))
    changes = {table: changes_since(store, keeper, run_id) for table, keeper in keepers.items()}
    found = [each for table, keeper in keepers.items() for each in keeper.revisions(changes[table], as_of)]
    found.sort(key=lambda revision: as_of if revision.date == UNDATED else revision.date, reverse=True)
    rescaled = set(changes["input_prices"].before["instrument"].to_pylist())
    readjusted = [
        f"The prices of {name} were re-adjusted, leaving their returns as they were."
        for name in sorted(rescaled - {revision.instrument for revision in found})
    ]
    return [revision.text for revision in found], readjusted


def _changed_settings(then: dict[str, Any], now: dict[str, Any], sections: Sequence[str]) -> Iterator[str]:
    for section in sections:
        yield from _changed(f"The setting {section}", then.get(section), now.get(section))


def _with_defaults(recorded: dict[str, Any]) -> dict[str, Any]:
    """A recorded configuration in full. A setting that came with a later release had its default."""
    try:
        return without_secrets(Config.model_validate(recorded))
    except ValidationError:
        return recorded


def _changed_files(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return [
        f"The file {file} is not the one that was read then."
        for file, digest in then.items()
        if now.get(file) != digest
    ]


def _other_processor(then: str | None) -> list[str]:
    if then is None:
        return ["That run did not record its processor, and another kind can change last digits."]
    if then != processor():
        return [f"That run's processor was {then}, and this one is {processor()}."]
    return []


def _changed(name: str, then: Any, now: Any) -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        for key in sorted(then.keys() | now.keys()):
            yield from _changed(f"{name}.{key}", then.get(key), now.get(key))
    elif then != now:
        yield f"{name} was {json.dumps(then)}, and is now {json.dumps(now)}."
