"""`tailrun deploy`."""

import shlex
from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, NameOption
from flows.cli.starting import check_schedule


def deploy(
    config_path: ConfigOption = DEFAULT_CONFIG,
    pool: Annotated[
        str, typer.Option("--pool", metavar="NAME", help="The work pool; created if need be.")
    ] = "tailrun",
    name: NameOption = None,
) -> None:
    """Register the schedule and the backfill with your Prefect server."""
    from flows.cli.terminal import say
    from tasks.errors import ConfigError
    from tasks.settings.loading import load_config

    config = load_config(config_path)
    from flows.hosting.connection import connected, is_configured, server_address

    if not is_configured():
        raise ConfigError(
            "No Prefect server is configured. Set PREFECT_API_URL, like http://127.0.0.1:4200/api, or use "
            "`tailrun serve`, which brings its own."
        )
    check_schedule(config)
    from flows.hosting import deployments

    with connected():
        name = deployments.deployment_name(config, name)
        has_worker = deployments.ensure_pool(pool)
        deployments.register_daily(config, name, pool)
        deployments.register_backfill(config, name, pool)
    say(f"Registered tailrun-daily/{name} and tailrun-backfill/{name} at {server_address()}, pool {pool}.")
    say(deployments.next_run(config))
    if not has_worker:
        say(f"No worker polls that pool yet. Start one that has tailrun and can read {config.path}:")
        say(f"  prefect worker start --pool {shlex.quote(pool)}")
