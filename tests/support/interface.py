"""The public interface as a list of facts. `python -m tests.support.interface` pins the new ones."""

import dataclasses
import inspect
import re
import typing
from importlib import import_module
from pathlib import Path

import typer
from pydantic import BaseModel

import riskmodels
from flows.cli import app
from tasks.alerts.kinds import AlertKind
from tasks.settings.config import Config
from tasks.store import TABLES

PINNED = Path(__file__).parents[1] / "end_to_end" / "released" / "interface.txt"

PACKAGES = (
    "riskmodels",
    *(f"riskmodels.{name}" for name in ("backtests", "caviar", "comparison", "intervals")),
)
FLOWS = ("flows.pipeline.daily", "flows.pipeline.backfill")
RAISED = (
    "flows.outcome.Rejected",
    "flows.scheduled.FilesLate",
    "tasks.errors.ConfigError",
    "tasks.errors.DataError",
    "tasks.errors.TailrunError",
    "tasks.ingest.MissingFile",
    "tasks.store.transaction.FolderBusy",
)


def facts():
    found = [f"model {name}" for name in riskmodels.model_names()]
    for package in PACKAGES:
        for name in import_module(package).__all__:
            found += _describe(f"{package}.{name}", imported(f"{package}.{name}"))
    for path in FLOWS:
        found += [f"{path} is the flow {imported(path).name}", *_parameters(path, imported(path).fn)]
    for path in RAISED:
        error = imported(path)
        found += [f"{path} is a {base.__name__}" for base in error.__mro__[1:-2] if base.__name__[0] != "_"]
        found.append(f"{path} exits with {error.exit_code}")
    found += [f"event tailrun.{kind}" for kind in AlertKind]
    found += _commands("tailrun", typer.main.get_command(app))
    found += _settings("", Config)
    for name, table in TABLES.items():
        found.append(f"table {name} has the key {', '.join(table.key)}")
        found += [
            f"table {name} column {place} {item.name}: {item.type}" for place, item in enumerate(table.schema)
        ]
    return sorted(set(found))


def still_holds(fact, now):
    """What was required may have become optional."""
    if fact in now:
        return True
    if fact.endswith(" is required"):
        subject = fact.removesuffix(" is required")
        return subject in now or any(each.startswith(f"{subject} = ") for each in now)
    subject, _, required = fact.partition(" requires (")
    still = [each.partition("(")[2] for each in now if required and each.startswith(f"{subject} requires (")]
    return any(set(re.findall(r"[\w-]+", each)) <= set(re.findall(r"[\w-]+", required)) for each in still)


def imported(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def _describe(path, thing):
    yield path
    if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
        yield from _parameters(path, thing)
    if inspect.isclass(thing):
        yield from (f"{path} is a {base.__name__}" for base in thing.__mro__[1:-1])
        for name, member in vars(thing).items():
            if not name.startswith("_"):
                yield from _describe(f"{path}.{name}", member)


def _parameters(path, function):
    """What is required is one fact, so a new parameter without a default breaks it."""
    required = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        is_positional = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        name = parameter.replace(annotation=parameter.empty)
        yield f"{path} takes {name}" + (f" in place {place}" if is_positional else "")
        if parameter.default is parameter.empty and not str(name).startswith("*"):
            required.append(parameter.name)
    yield f"{path} requires ({', '.join(required)})"


def _commands(path, command):
    options = [option for option in command.params if option.name != "help"]
    yield f"{path} requires ({', '.join(option.opts[0] for option in options if option.required)})"
    for option in options:
        kind = "flag" if getattr(option, "is_flag", False) else "values" if option.multiple else "value"
        yield from (f"{path} takes {name}: {kind} = {option.default}" for name in option.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{path} {name}", inner)


def _settings(prefix, section):
    for name, field in section.model_fields.items():
        key, inner = f"{prefix}{field.alias or name}", list(_sections(field.annotation))
        default = (
            "is required" if field.is_required() else f"= {field.get_default(call_default_factory=True)!r}"
        )
        yield f"setting {key}" if inner and not field.is_required() else f"setting {key} {default}"
        for each in inner:
            yield from _settings(f"{key}.", each)


def _sections(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections(argument)


if __name__ == "__main__":
    pinned = PINNED.read_text().splitlines() if PINNED.exists() else []
    PINNED.write_text("".join(f"{fact}\n" for fact in sorted({*pinned, *facts()})))
