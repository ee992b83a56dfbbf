"""The page on the configuration's keys."""

import ast
import inspect
import json
import typing
from itertools import pairwise

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from docs.pages.markdown import page, table
from tasks.settings.config import Config
from tasks.settings.sources import Source

# Where each table of the configuration is explained.
_GUIDES = {
    "calendars": "configuration.md#calendars",
    "inputs": "inputs.md",
    "books": "books.md#names",
    "curves": "pricing.md#market-data",
    "risk": "models.md",
    "models": "configuration.md#your-own-models",
    "backtest": "backtests.md",
    "capital": "capital.md",
    "intervals": "intervals.md",
    "scenarios": "stress.md",
    "quality": "inputs.md#checks",
    "alerts": "operations.md#alerts",
    "schedule": "operations.md#the-schedule",
    "compute": "operations.md#scale-out",
    "report": "report.md",
}


def settings_page():
    sections = {
        name: own for name, field in Config.model_fields.items() if (own := _section(field.annotation))
    }
    lines = _keys(Config, leave_out=sections)
    for name, section in sections.items():
        is_named = typing.get_origin(Config.model_fields[name].annotation) is dict
        explained = f"{_meanings(Config)[name]} See [the guide](../{_GUIDES[name]})."
        lines += ["", f"## `[{name}{'.NAME' * is_named}]`", "", explained, *_keys(section)]
    lines += [
        "",
        "## Options of an input",
        "",
        "They settle what [a file](../files.md#options) leaves open.",
        *_keys(Source),
    ]
    introduction = (
        "Every key of `tailrun.toml`, with its default. Paths are relative to that file, and an unknown key "
        "is an error.\nWhere a choice of periods is given, a number of business days will do too."
    )
    return page("Settings", introduction, "tasks/settings", lines)


def _within(annotation):
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _within(argument)


def _section(annotation):
    return next(
        (own for own in _within(annotation) if inspect.isclass(own) and issubclass(own, BaseModel)), None
    )


def _meanings(section):
    """The description of each field, or else the text below it."""
    if all(field.description for field in section.model_fields.values()):
        return {name: " ".join(field.description.split()) for name, field in section.model_fields.items()}
    body = ast.parse(inspect.getsource(section)).body[0].body
    return {
        field.target.id: " ".join(text.value.value.split())
        for field, text in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def _keys(section, leave_out=()):
    rows, meanings = [], _meanings(section)
    for name, field in section.model_fields.items():
        if name not in leave_out:
            default = (
                ""
                if field.is_required()
                else to_jsonable_python(field.get_default(call_default_factory=True))
            )
            shown = (
                "required"
                if field.is_required()
                else ""
                if default in (None, "", [], {})
                else f"`{json.dumps(default)}`"
            )
            literals = (own for own in _within(field.annotation) if typing.get_origin(own) is typing.Literal)
            choices = ", ".join(f"`{choice}`" for own in literals for choice in typing.get_args(own))
            rows.append(
                (f"`{field.alias or name}`", shown, meanings[name] + f" Choices: {choices}." * bool(choices))
            )
    return table(("key", "default", "meaning"), rows)
