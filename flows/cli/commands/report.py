"""`tailrun report`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, DateOption, as_date


def report(
    config_path: ConfigOption = DEFAULT_CONFIG,
    date: DateOption = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", metavar="FILE", help="Default: reports/DATE.html in the output."),
    ] = None,
    all_history: Annotated[bool, typer.Option("--all-history", help="Chart the whole record.")] = False,
) -> None:
    """Write the HTML report of a published day."""
    from flows.cli.terminal import say
    from tasks.report.files import write_report
    from tasks.settings.loading import load_config

    path = write_report(load_config(config_path), as_date(date), output, all_history)
    say(f"Report: {path}")
