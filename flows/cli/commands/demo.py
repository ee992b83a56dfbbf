"""`tailrun demo`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.commands.run import running, show_outcome
from flows.cli.progress_screen import progress_shown
from tasks.errors import ConfigError


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to create the project.")] = Path(
        "demo"
    ),
    firm: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="shares, into the crash of 2008; or multi-asset, with options, into February 2018.",
        ),
    ] = "shares",
) -> None:
    """Create a project on real prices, and run it into a crash."""
    from flows.cli.demo_project import CRASH_OF_2008, create_demo
    from flows.cli.multi_asset_demo import MULTI_ASSET
    from flows.cli.terminal import say
    from tasks.settings.loading import load_config

    demos = {"shares": CRASH_OF_2008, "multi-asset": MULTI_ASSET}
    if firm not in demos:
        raise ConfigError(f"There is no --firm {firm}. Choose from: {', '.join(demos)}.")
    chosen = demos[firm]
    config = load_config(create_demo(folder, chosen))
    say(f"The demo in {folder} has {chosen.data}.")
    say(
        f"Backfilling {chosen.first_day} to {chosen.last_backfilled}, then running {chosen.daily_day}. A "
        "first run compiles the models."
    )
    with progress_shown("Backfilling"), running(config):
        from flows import pipeline

        pipeline.backfill(chosen.first_day, chosen.last_backfilled, str(config.path))
        with progress_shown("Working"):
            run = pipeline.daily(str(config.path), chosen.daily_day)
    show_outcome(run, config)
    say(f"Tables: {config.output_folder}")
    say(f"Next: tailrun {chosen.next_command} --config {folder / config.path.name}")
