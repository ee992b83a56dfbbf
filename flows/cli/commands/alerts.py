"""`tailrun alerts`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, JsonOption

if TYPE_CHECKING:
    from tasks.settings.config import Config


def alerts(
    config_path: ConfigOption = DEFAULT_CONFIG,
    test: Annotated[bool, typer.Option("--test", help="Send a trial to each URL.")] = False,
    show_all: Annotated[bool, typer.Option("--all", help="Not only the newest and the undelivered.")] = False,
    as_json: JsonOption = False,
) -> None:
    """List the alerts and whether they were delivered, or send a trial."""
    from flows.cli.screens.alerts import show_alerts
    from tasks.settings.loading import load_config
    from tasks.store import Store

    config = load_config(config_path)
    if test:
        _send_trial(config)
        return
    rows = Store(config.output_folder).read("alerts").sort_by("created_at").to_pylist()
    if as_json:
        typer.echo(json.dumps(rows, default=lambda when: when.isoformat(), indent=2))
    else:
        show_alerts(rows, show_all=show_all)


def _send_trial(config: "Config") -> None:
    """Send a trial alert to each URL and to a configured Prefect server, and fail if any does not take it."""
    from flows.cli.terminal import complain, say
    from flows.hosting.connection import NoServer, connected, is_configured, server_address, silence_console
    from tasks.alerts.destination import destinations
    from tasks.alerts.kinds import trial
    from tasks.errors import ConfigError

    alert = trial(config.path)
    has_failed = False
    if not (config.alerts.urls or is_configured()):
        raise ConfigError(f'{config.path} has no alert URL. Add one: [alerts] urls = ["${{SLACK_URL}}"].')
    for target in destinations(config.alerts):
        if error := target.send(alert):
            has_failed = True
            complain(f"Error: {error}")
        else:
            say(f"{target} accepted the trial.")
    if is_configured():
        from tasks.alerts.events import emit_alert

        silence_console()
        try:
            with connected():
                emit_alert(alert)
            say(f"The event tailrun.test went to the Prefect server at {server_address()}.")
        except NoServer as unreachable:
            has_failed = True
            complain(f"Error: {unreachable}")
    if has_failed:
        raise typer.Exit(1)
