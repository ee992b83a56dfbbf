"""`tailrun deploy`."""

import shlex
from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption
from flows.cli.commands.serve import NameOption, check_schedule


def deploy(
    config: ConfigOption = DEFAULT_CONFIG,
    pool: Annotated[
        str, typer.Option("--pool", metavar="NAME", help="The work pool; created if need be.")
    ] = "tailrun",
    name: NameOption = None,
) -> None:
    """Register the schedule and the backfill with your Prefect server."""
    from flows.cli.terminal import say
    from tasks.errors import ConfigError
    from tasks.settings.loading import load_config

    settings = load_config(config)
    from flows.hosting.connection import connected, is_configured, server_address

    if not is_configured():
        raise ConfigError(
            "No Prefect server is configured. Set PREFECT_API_URL, like http://127.0.0.1:4200/api, or use "
            "`tailrun serve`, which brings its own."
        )
    check_schedule(settings)
    from flows.hosting import deployments

    with connected():
        name = deployments.deployment_name(settings, name)
        has_worker = deployments.ensure_pool(pool)
        deployments.register_daily(settings, name, pool)
        deployments.register_backfill(settings, name, pool)
    say(f"Registered tailrun-daily/{name} and tailrun-backfill/{name} at {server_address()}, pool {pool}.")
    say(deployments.next_run(settings))
    if not has_worker:
        say(f"No worker polls that pool yet. Start one that has tailrun and can read {settings.path}:")
        say(f"  prefect worker start --pool {shlex.quote(pool)}")
