"""`tailrun alerts`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, JsonOption

if TYPE_CHECKING:
    from tasks.settings.config import Config

_SHOWN = 20
_STYLES = {"critical": "bold red", "warning": "bold yellow", "info": "bold"}
_STATES = {
    "delivered": "delivered",
    "pending": "NOT DELIVERED YET",
    "no_url": "not sent: no URL was configured",
}


def alerts(
    config: ConfigOption = DEFAULT_CONFIG,
    test: Annotated[bool, typer.Option("--test", help="Send a trial to each URL.")] = False,
    show_all: Annotated[bool, typer.Option("--all", help="Not only the newest and the undelivered.")] = False,
    as_json: JsonOption = False,
) -> None:
    """List the alerts and whether they were delivered, or send a trial."""
    from flows.cli.terminal import say
    from tasks.settings.loading import load_config
    from tasks.store import Store

    settings = load_config(config)
    if test:
        _send_trial(settings)
        return
    rows = Store(settings.output_folder).read("alerts").sort_by("created_at").to_pylist()
    if as_json:
        typer.echo(json.dumps(rows, default=lambda when: when.isoformat(), indent=2))
        return
    first_shown = 0 if show_all else len(rows) - _SHOWN
    shown = [row for turn, row in enumerate(rows) if turn >= first_shown or row["state"] == "pending"]
    if len(shown) < len(rows):
        say(f"{len(rows) - len(shown):,} earlier alerts are left out; --all lists them.\n")
    for row in shown:
        heading = f"{row['as_of']}  {row['kind']}  {row['alert_id']}  {_STATES[row['state']]}"
        say(heading, _STYLES[row["severity"]])
        say(f"  {row['message']}")
        if row["last_error"]:
            say(f"  Attempt {row['attempts']}: {row['last_error']}", "red")
    if not rows:
        say("No alerts so far.")


def _send_trial(config: "Config") -> None:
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
