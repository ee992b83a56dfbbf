"""`tailrun stress`."""

import json
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.cli.commands.options import DATE_FORMATS, DEFAULT_CONFIG, ConfigOption, DateOption, JsonOption
from tasks.errors import ConfigError, DataError

if TYPE_CHECKING:
    from tasks.settings.config import Config


def stress(
    config: ConfigOption = DEFAULT_CONFIG,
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

    settings = load_config(config)
    store = Store(settings.output_folder)
    as_of = published_date(store, date.date() if date else None)
    given = _given(shock or [], regression, first, last)
    configured = {
        name: each.model_dump(by_alias=True, exclude_defaults=True)
        for name, each in settings.scenarios.items()
    }
    tables = {name: configured.get(name, {}) for name in scenario or ()} | given
    settings = _with_scenarios(
        settings, tables or {name: {} for name in REVERSE} | configured, as_of if tables else None
    )
    inputs = validate_and_assemble(settings, read_inputs(settings), store.published_span() or ())
    for finding in inputs.findings if shock else ():
        if finding.check == "unknown_shock":
            raise ConfigError(finding.message)
    rows = stress_tests(settings, inputs, store, as_of, settings.scenarios, book, with_published=not tables)
    if as_json:
        typer.echo(
            json.dumps(
                {"as_of": as_of, "currency": settings.base_currency, "scenarios": rows}, indent=2, default=str
            )
        )
    else:
        from flows.cli.screens.stress import show_stress_tests

        show_stress_tests(
            rows, f"Stress tests at the close of {as_of}, in {settings.base_currency}. A loss is negative."
        )
    if {row["book"] for row in rows} - {row["book"] for row in rows if row["pnl"] is not None}:
        raise typer.Exit(DataError.exit_code)


def _given(
    shocks: list[str], regression: bool, first: datetime | None, last: datetime | None
) -> dict[str, Any]:
    """The scenarios that the flags spell out, as the configuration would have them."""
    if regression and not shocks:
        raise ConfigError("--regression goes with --shock. Add one, or leave it out.")
    for text in shocks:
        if "=" not in text:
            raise ConfigError(f"--shock {text} has no size. Write it like equity=-20% or UST=+100bp.")
    tables: dict[str, Any] = {}
    if shocks:
        sizes = {name.strip(): size for name, _, size in (text.rpartition("=") for text in shocks)}
        tables["shock"] = {"shocks": sizes, "others": "regression" if regression else "still"}
    if first or last:
        tables["period"] = {"from": first and first.date(), "to": last and last.date()}
    return tables


def _with_scenarios(settings: "Config", tables: dict[str, Any], must_end_by: date | None) -> "Config":
    from pydantic import ValidationError

    try:
        checked = settings.model_validate(
            {"inputs": settings.inputs, "curves": settings.curves, "scenarios": tables}
        )
    except ValidationError as error:
        raise ConfigError(
            f"The scenario needs mending: {error.errors()[0]['msg'].removeprefix('Value error, ')}"
        ) from None
    for name, scenario in checked.scenarios.items():
        if must_end_by and not scenario.has_ended_by(must_end_by):
            raise ConfigError(
                f"{name} ends on {scenario.last}, and is not used before then. Give a later --date."
            )
    return settings.model_copy(update={"scenarios": checked.scenarios})
