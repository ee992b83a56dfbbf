"""`tailrun stress`."""

import json
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.cli.commands.options import (
    DATE_FORMATS,
    DEFAULT_CONFIG,
    ConfigOption,
    DateOption,
    JsonOption,
    as_date,
)
from tasks.errors import ConfigError, DataError

if TYPE_CHECKING:
    from tasks.assemble import RunInputs
    from tasks.settings.config import Config

# Scenarios by name, as the configuration would spell them. There, an empty table chooses a built-in one.
_Definitions = dict[str, dict[str, Any]]
_BUILT_IN: dict[str, Any] = {}


def stress(
    config_path: ConfigOption = DEFAULT_CONFIG,
    date: DateOption = None,
    book: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this book, and those under it.")
    ] = None,
    shock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=SIZE", help="As in equity=-20% or UST=+100bp. Repeatable: they make one scenario."
        ),
    ] = None,
    regression: Annotated[
        bool, typer.Option("--regression", help="Move the other factors with those that are shocked.")
    ] = False,
    first: Annotated[
        datetime | None,
        typer.Option(
            "--from",
            formats=DATE_FORMATS,
            metavar="YYYY-MM-DD",
            help="With --to: the moves between two closes.",
        ),
    ] = None,
    last: Annotated[
        datetime | None, typer.Option("--to", formats=DATE_FORMATS, metavar="YYYY-MM-DD", help="See --from.")
    ] = None,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A configured or built-in one. Repeatable.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Each book under each scenario, and in its worst days. Publishes nothing."""
    from flows.rehearsal import published_date
    from tasks.assemble import validate_and_assemble
    from tasks.ingest import read_inputs
    from tasks.review.stress import stress_tests
    from tasks.settings.loading import load_config
    from tasks.settings.scenarios import REVERSE
    from tasks.store import Store

    config = load_config(config_path)
    store = Store(config.output_folder)
    as_of = published_date(store, as_date(date))
    configured = _configured(config)
    asked = {name: configured.get(name, _BUILT_IN) for name in scenario or ()}
    asked |= _shock_from_flags(shock or [], regression) | _period_from_flags(as_date(first), as_date(last))
    if asked:
        config = _with_scenarios(config, asked)
        _check_have_ended(config, as_of)
    else:
        config = _with_scenarios(config, dict.fromkeys(REVERSE, _BUILT_IN) | configured)

    inputs = validate_and_assemble(config, read_inputs(config), store.published_span() or ())
    if shock:
        _check_shocks_are_known(inputs)
    rows = stress_tests(config, inputs, store, as_of, under=book, with_published=not asked)
    if as_json:
        content = {"as_of": as_of, "currency": config.base_currency, "scenarios": rows}
        typer.echo(json.dumps(content, indent=2, default=str))
    else:
        from flows.cli.screens.stress import show_stress_tests

        show_stress_tests(rows, as_of, config.base_currency)
    if _has_book_without_figures(rows):
        raise typer.Exit(DataError.exit_code)


def _configured(config: "Config") -> _Definitions:
    return {
        name: scenario.model_dump(by_alias=True, exclude_defaults=True)
        for name, scenario in config.scenarios.items()
    }


def _shock_from_flags(shocks: list[str], regression: bool) -> _Definitions:
    if not shocks:
        if regression:
            raise ConfigError("--regression goes with --shock. Add one, or leave it out.")
        return {}
    sizes = {}
    for text in shocks:
        if "=" not in text:
            raise ConfigError(f"--shock {text} has no size. Write it like equity=-20% or UST=+100bp.")
        name, _, size = text.rpartition("=")
        sizes[name.strip()] = size
    return {"shock": {"shocks": sizes, "others": "regression" if regression else "still"}}


def _period_from_flags(first: date | None, last: date | None) -> _Definitions:
    return {"period": {"from": first, "to": last}} if first or last else {}


def _with_scenarios(config: "Config", definitions: _Definitions) -> "Config":
    """The configuration with these scenarios in place of its own, checked as its own were."""
    from pydantic import ValidationError

    try:
        checked = config.model_validate(
            {"inputs": config.inputs, "curves": config.curves, "scenarios": definitions}
        )
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise ConfigError(f"The scenario needs mending: {cause}") from None
    return config.model_copy(update={"scenarios": checked.scenarios})


def _check_have_ended(config: "Config", as_of: date) -> None:
    for name, scenario in config.scenarios.items():
        if not scenario.has_ended_by(as_of):
            raise ConfigError(
                f"{name} ends on {scenario.last}, and is not used before then. Give a later --date."
            )


def _check_shocks_are_known(inputs: "RunInputs") -> None:
    from tasks.quality.checks import RunCheck

    for finding in inputs.findings:
        if finding.check == RunCheck.UNKNOWN_SHOCK:
            raise ConfigError(finding.message)


def _has_book_without_figures(rows: list[dict[str, Any]]) -> bool:
    with_figures = {row["book"] for row in rows if row["pnl"] is not None}
    return any(row["book"] not in with_figures for row in rows)
