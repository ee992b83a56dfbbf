"""`tailrun status`."""

import json
from datetime import date

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, JsonOption


def status(config_path: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Show the newest figures, and whatever needs attention."""
    from tasks.report.status import current_status
    from tasks.settings.loading import load_config

    current = current_status(load_config(config_path))
    if as_json:
        typer.echo(json.dumps(current.as_json(), indent=2, allow_nan=False, default=_iso))
    else:
        from flows.cli.screens.status import show_status

        show_status(current)


def _iso(moment: date) -> str:
    return moment.isoformat()
