"""`tailrun check`."""

from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, DateOption, as_date


def check(
    config_path: ConfigOption = DEFAULT_CONFIG,
    date: DateOption = None,
    show_all: Annotated[
        bool, typer.Option("--all", help="List every finding, not the newest of each kind.")
    ] = False,
) -> None:
    """Read and validate everything, and publish nothing."""
    from flows.cli.screens.findings import show_findings
    from flows.cli.terminal import say
    from tasks.errors import DataError
    from tasks.review.preflight import preflight
    from tasks.settings.loading import load_config
    from tasks.settings.models import configured_models

    config = load_config(config_path)
    configured_models(config)
    result = preflight(config, as_date(date))
    for line in (f"Read {result.contents}.", *result.notes):
        say(line)
    show_findings(result.findings, config.quality, show_all=show_all)
    for book, reason in result.withheld.items():
        say(f"{book} would be withheld on {result.as_of}: {reason}", "red")
    if result.withheld or any(config.quality.weigh(finding) == "critical" for finding in result.findings):
        raise typer.Exit(DataError.exit_code)
    if result.as_of:
        say(f"Every book can be published for {result.as_of}.", "green")
