"""Writes the pages of docs/reference that are made from the code: `make docs`."""

import ast
import inspect
import json
import re
import typing
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import typer
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from flows.cli import app
from tasks.inputs import INPUTS, INSTRUMENTS
from tasks.inputs.declaration import KeptWith
from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES, LISTED_TYPES
from tasks.quality.checks import CHECK_GROUPS, Alerts
from tasks.quality.reason_catalogue import Reason, Topic
from tasks.regimes import REGIMES
from tasks.settings.config import Config
from tasks.settings.sources import Source
from tasks.store import TABLES
from tasks.store.declaration import Verified
from tasks.store.overwriting import NoFigures
from tests.support.hunt.known_gaps import KNOWN_GAPS
from tests.support.hunt.unnoticeable import UNNOTICEABLE

FOLDER = Path(__file__).with_name("reference")
PACKAGES = (
    "riskmodels",
    *(f"riskmodels.{name}" for name in ("backtests", "comparison", "intervals", "caviar")),
)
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


_ON_STATUSES = """\
Every figure has a *status*: `ok`, or its reasons for doubt, joined by `; `. Each reason is a name from this
page, and may be followed by `: detail`. A *check* tests the inputs, and its name is also the reason on the
figures that it flags."""
_ON_CHECKS = """\
A `critical` finding withholds the books that it touches, a `warning` flags them, and `info` is only recorded.
You can [set the severities](../inputs.md#checks) that are marked †. After mending an input,
[restate](../audit.md#restating) any published day that it made wrong.

A check that flags a book's official figures raises [`suspect_data`](../operations.md#suspect-data), with the
title under *alert*. One that withholds them raises `withheld` instead."""


def _page(title, introduction, source, lines):
    notice = f"<!-- Made by `make docs` from {source}. Edit that, and not this page. -->"
    return "\n".join([f"# {title}", "", introduction, "", notice, *lines]) + "\n"


def _table(header, rows):
    cells = (header, ["---"] * len(header), *rows)
    return ["", *("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in cells)]


def tables_page():
    # The summary is the place to start.
    tables = {"summary": TABLES["summary"]} | TABLES
    lines = _table(
        ("table", "holds"), [(f"[`{name}`](#{name})", spec.meaning) for name, spec in tables.items()]
    )
    for name, spec in tables.items():
        rows = [
            (
                f"**`{field.name}`**" if field.name in spec.key else f"`{field.name}`",
                field.unit,
                field.meaning,
            )
            for field in spec.fields
        ]
        lines += ["", f"## {name}", "", _how_it_is_kept(spec), *_table(("column", "unit", "meaning"), rows)]
    introduction = (
        "Every column of the [output folder](../outputs.md). Those in **bold** make up their table's key."
    )
    return _page("Tables", introduction, "tasks/store/tables", lines)


def _how_it_is_kept(spec):
    sentences = [f"A file for each {'month' if spec.period == 'M' else 'year'} of `{spec.dated_by}`."]
    if isinstance(spec.overwrite, NoFigures):
        sentences.append(f"A row is changed by {spec.overwrite.changed_by}.")
    if isinstance(spec.verify, Verified):
        sentences.append(f"`verify` compares {', '.join(f'`{name}`' for name in spec.verify.columns)}.")
    else:
        sentences.append(f"`verify` leaves it out, since {spec.verify.because}.")
    return " ".join(sentences)


def statuses_page():
    lines = ["", "## Checks", "", _ON_CHECKS]
    for group in CHECK_GROUPS:
        header = ("check", "severity", "finds", "remedy", "alert")
        rows = [_check_row(check.declared) for check in group]
        lines += ["", f"### {group.__doc__.removesuffix('.')}", *_table(header, rows)]
    lines += ["", "## Other statuses"]
    for topic in Topic:
        meanings = [reason.meaning for reason in Reason if reason.meaning.topic is topic]
        rows = [(f"`{meaning.name}`", meaning.means, meaning.remedy) for meaning in meanings]
        lines += ["", f"### {topic.value}", *_table(("status", "means", "remedy"), rows)]
    return _page("Statuses and checks", _ON_STATUSES, "tasks/quality", lines)


def _check_row(declared):
    severity = f"{declared.severity} †" if declared.is_adjustable else declared.severity
    if isinstance(declared.alert, Alerts):
        alert = f'"{declared.alert.headline}". {declared.alert.when.value}'
    else:
        alert = f"None. {declared.alert.reason}"
    return f"`{declared.name}`", severity, declared.finds, declared.remedy, alert


def regimes_page():
    lines = _table(
        ("regime", "is", "charges"),
        [(f"`{name}`", regime.title, regime.meaning) for name, regime in REGIMES.items()],
    )
    for name, regime in REGIMES.items():
        lines += ["", f"## {name}", *_table(("what", "under this regime"), _regime_rows(regime))]
    introduction = (
        "The choices for `capital.regimes`. [Capital](../capital.md) explains how their figures are computed."
    )
    return _page("Capital regimes", introduction, "tasks/regimes", lines)


def _regime_rows(regime):
    for charge in regime.charges:
        columns = ", ".join(f"`{name}`" for name in (charge.figure, charge.mean, charge.amount) if name)
        yield f"Charge for {charge.name}", f"{charge.figure_title}: {columns} in `capital`"
    yield "Multiplier", f"`capital.{regime.multiplier_setting}`, and the plus factor"
    yield "Plus factor, from 0 exceptions up", ", ".join(f"{factor:g}" for factor in regime.plus_factors)
    yield "P&L that counts", ", ".join(f"`{basis}`" for basis in regime.counted_pnl or ["backtest.bases"])
    levels = " and ".join(f"{100 * level:g}%" for level in regime.confidences)
    if regime.own_var:
        own = f"Historical simulation over {regime.own_var.days} days"
        yield "VaR that is backtested", f"{own}, at {levels}: `{regime.own_record}` in `traffic_light`"
    else:
        yield "VaR that is backtested", f"The model's, at {levels}"
    yield "Tests of a desk", regime.desk_tests.meaning if regime.desk_tests else "None"
    yield "History", "All the prices that there are" if regime.needs_whole_history else "The models' windows"
    if stress := regime.stress:
        reach = f", searched for back to {stress.must_reach.year} at least" if stress.must_reach else ""
        yield "Stress period", f"The worst year for {stress.measure.value}{reach}"
    else:
        yield "Stress period", "None"


def commands_page():
    commands, lines = typer.main.get_command(app).commands, []
    lines += _table(
        ("command", "does"),
        [(f"[`{name}`](#tailrun-{name})", own.help.partition("\n")[0]) for name, own in commands.items()],
    )
    for name, command in commands.items():
        rows = [
            (f"`{_written(parameter)}`", parameter.help or "")
            for parameter in command.params
            if not parameter.hidden
        ]
        lines += ["", f"## tailrun {name}", "", inspect.cleandoc(command.help)]
        lines += _table(("argument", "meaning"), rows) if rows else ()
    introduction = (
        "`tailrun COMMAND --help` prints the same. [Operations](../operations.md#exit-codes) has the exit "
        "codes."
    )
    return _page("Commands", introduction, "flows/cli/commands", lines)


def _written(parameter):
    if parameter.param_type_name == "argument":
        return parameter.metavar or parameter.name.upper()
    return parameter.opts[0] + ("" if parameter.is_flag else f" {parameter.metavar or 'VALUE'}")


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
    return _page("Settings", introduction, "tasks/settings", lines)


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
        return {name: field.description for name, field in section.model_fields.items()}
    body = ast.parse(inspect.getsource(section)).body[0].body
    return {
        field.target.id: text.value.value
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
    return _table(("key", "default", "meaning"), rows)


def python_page():
    lines, seen = [], []
    for package in map(import_module, PACKAGES):
        lines += ["", f"## {package.__name__}"]
        for name in package.__all__:
            if callable(thing := getattr(package, name)) and thing not in seen:
                seen.append(thing)
                lines += _described(name, thing)
                for method, member in vars(thing).items() if name in ("Model", "Fit") else ():
                    if inspect.isfunction(member) and method[0] != "_":
                        lines += _described(f"{name}.{method}", member)
    introduction = (
        "Every public name of `riskmodels`. [In a notebook](../notebook.md) is the place to start. The "
        "examples\n"
        "take `import riskmodels`, and `returns` for the S&P 500's last 1,250 daily returns up to 2018."
    )
    return _page("Python", introduction, "the docstrings in riskmodels", lines)


def _described(name, thing):
    lines = ["", f"### {name}"]
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        given = [own for own in inspect.signature(thing).parameters.values() if own.name != "self"]
        plain = inspect.Signature([own.replace(annotation=own.empty) for own in given])
        lines += ["", f"`{name}{plain}`"]
    for paragraph in inspect.getdoc(thing).split("\n\n"):
        is_list = re.match(r"[a-z]\w*(, \w+)*: ", paragraph)
        if paragraph.startswith(">>>"):
            lines += ["", "```pycon", paragraph, "```"]
        else:
            lines += ["", _as_list(paragraph) if is_list else paragraph]
    return lines


def _as_list(parameters):
    listed = re.sub(r"(?m)^([a-z]\w*(?:, \w+)*): ", r"- `\1`: ", parameters)
    return re.sub(r"(?m)^(?=The result)", "\n", listed)


def inputs_page():
    lines = _table(
        ("input", "holds"), [(f"[`{name}`](#{name})", kind.meaning) for name, kind in INPUTS.items()]
    )
    for name, kind in INPUTS.items():
        columns = [
            (
                f"**`{column.name}`**" if column.is_required else f"`{column.name}`",
                column.holds.value,
                column.meaning,
            )
            for column in kind.schema.columns
        ]
        lines += ["", f"## {name}", "", _about_input(kind), *_table(("column", "holds", "meaning"), columns)]
        lines += ["", *(f"- {fact}" for fact in _treatment_of_input(kind))]
    introduction = "The columns of every [input](../inputs.md). Those in **bold** are required."
    return _page("Inputs", introduction, "tasks/inputs", lines)


def _about_input(kind):
    sentences = [kind.meaning, f"See [the guide](../{kind.guide})."]
    if kind.schema.one_of:
        sentences.append(f"Each row has either `{'` or `'.join(kind.schema.one_of)}`.")
    if kind is INSTRUMENTS:
        sentences.append("Contracts have [more columns](instruments.md#terms).")
    return " ".join(sentences)


def _treatment_of_input(kind):
    yield f"A row that fails a check {kind.checks.touches.value}."
    can = "can" if kind.user_suites else "cannot"
    yield f"[Your own suites](../suites.md#your-own-suites) {can} judge it."
    kept = kind.kept.kind.kept if isinstance(kind.kept, KeptWith) else kind.kept
    yield f"It is kept in [`{kept.table}`](tables.md#{kept.table}). A revised row touches {kept.reach.value}."
    if kept.may_come_late:
        yield "A row that comes late is taken in, and is no revision."


def instruments_page():
    types = [(f"`{name}`", each.meaning, each.quantity) for name, each in LISTED_TYPES.items()]
    contracts = [_about_contract(each) for each in CONTRACT_TYPES.values() if each.can_be_listed]
    terms = [(f"`{name}`", _form_of_term(term), term.meaning) for name, term in CONTRACT_TERMS.items()]
    lines = [
        *("", "## Types", *_table(("`type`", "is", "`quantity` is"), types)),
        *("", "## Contracts", "", "These are [priced here](../pricing.md). A default stands in brackets."),
        *_table(("`type`", "terms", "optional terms", "own prices", "ten days"), contracts),
        *("", "## Terms", *_table(("column", "holds", "meaning"), terms)),
    ]
    introduction = (
        "The types that [the instruments file](../inputs.md#instruments) may name, and their terms."
    )
    return _page("Instruments", introduction, "tasks/portfolio/instrument_types", lines)


def _about_contract(declared):
    optional = [
        f"`{name}`" if default is None else f"`{name}` (`{default}`)"
        for name, default in declared.optional_terms.items()
    ]
    return (
        f"`{declared.name}`",
        ", ".join(f"`{name}`" for name in declared.required_terms),
        ", ".join(optional),
        declared.quoting.meaning if declared.quoting else "Ignored",
        "Compounded" if declared.days_compound else "Not compounded",
    )


def _form_of_term(term):
    if not term.choices:
        forms = {"percent": "a number in percent", "series": "a series among the prices", "text": "a name"}
        return forms.get(term.form, f"a {term.form}")
    choices = ", ".join(f"`{choice}`" for choice in term.choices)
    others = ", ".join(f"`{other}` for `{usual}`" for other, usual in term.spellings.items())
    return f"{choices}; also {others}" if others else choices


def unnoticed_page():
    impossible = [(entry.name, entry.what, entry.because) for entry in UNNOTICEABLE]
    lines = [
        *("", "## Impossible to notice", ""),
        "No check could tell these from a real change. Each is in rows that no run has seen before, and "
        "moves\nonly the books that rest on those rows. Reconcile them where they come from.",
        *_table(("it looks like", "the fault", "why nothing can tell"), impossible),
        *("", "## Known gaps", "", "A check could notice these, and none does."),
        *_table(("gap", "what happens"), [(gap.name, gap.what) for gap in KNOWN_GAPS]),
    ]
    introduction = (
        "The faults in an input that are known to change a figure without both a flag and an alert.\n"
        "[The hunt](../validation.md#broken-inputs) fails on any other that it finds."
    )
    return _page("What tailrun cannot notice", introduction, "tests/support/hunt", lines)


PAGES = {
    "commands.md": commands_page,
    "inputs.md": inputs_page,
    "instruments.md": instruments_page,
    "settings.md": settings_page,
    "statuses.md": statuses_page,
    "regimes.md": regimes_page,
    "tables.md": tables_page,
    "unnoticed.md": unnoticed_page,
    "python.md": python_page,
}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (FOLDER / file).write_text(page())
