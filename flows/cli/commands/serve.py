"""`tailrun serve`."""

import os
import signal
from contextlib import suppress
from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, NameOption
from flows.cli.starting import check_schedule


def serve(
    config_path: ConfigOption = DEFAULT_CONFIG,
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
    # systemd's stop is taken as Ctrl-C is.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        config = load_config(config_path)
        check_schedule(config)
        for target in destinations(config.alerts):
            if fault := target.fault():
                complain(f"Warning: {fault}", "yellow")
        from flows.hosting.serving import serve_schedule

        serve_schedule(config, name=name, port=port, say=say, complain=complain)
    say("Stopped. Runs that are missed from now on are made up at the next start.")
