"""`tailrun serve`."""

import os
import signal
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption

if TYPE_CHECKING:
    from tasks.settings.config import Config

NameOption = Annotated[
    str | None,
    typer.Option("--name", metavar="NAME", help="The deployment's name. Default: the project folder's."),
]


def serve(
    config: ConfigOption = DEFAULT_CONFIG,
    name: NameOption = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="Of the UI. Default: 4200, or a free one."),
    ] = None,
) -> None:
    """Run the schedule on this machine, with Prefect's UI."""
    from flows.cli.terminal import complain, say
    from tasks.alerts.destination import destinations
    from tasks.errors import ConfigError
    from tasks.settings.loading import load_config

    if os.name != "posix":
        raise ConfigError("`tailrun serve` needs Linux or macOS. Use `tailrun deploy` and a Prefect worker.")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        settings = load_config(config)
        check_schedule(settings)
        for fault in filter(None, (target.fault() for target in destinations(settings.alerts))):
            complain(f"Warning: {fault}", "yellow")
        from flows.hosting.serving import serve_schedule

        serve_schedule(settings, name=name, port=port, say=say, complain=complain)
    say("Stopped. Runs that are missed from now on are made up at the next start.")


def check_schedule(config: "Config") -> None:
    """Say now, while somebody is looking, what would otherwise go wrong at night."""
    from flows.cli.commands.run import check_project
    from flows.cli.terminal import complain

    check_project(config)
    from flows.hosting.connection import silence_console
    from flows.hosting.deployments import next_run

    silence_console()
    next_run(config)
    if not config.alerts.urls:
        complain(
            "Warning: alerts.urls is empty, so alerts reach people only through Prefect's Automations.",
            "yellow",
        )
