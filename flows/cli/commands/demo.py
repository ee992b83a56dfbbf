"""`tailrun demo`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.screens.progress import progress_shown
from flows.cli.starting import ready_to_run
from tasks.errors import ConfigError

_DEFAULT_FOLDER = Path("demo")


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to create the project.")
    ] = _DEFAULT_FOLDER,
    firm: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="shares, into the crash of 2008; or multi-asset, with options, into February 2018.",
        ),
    ] = "shares",
) -> None:
    """Create a project on real prices, and run it into a crash."""
    from flows.cli.demos.crash_of_2008 import CRASH_OF_2008
    from flows.cli.demos.multi_asset import MULTI_ASSET
    from flows.cli.terminal import say
    from tasks.settings.loading import load_config

    demos = {"shares": CRASH_OF_2008, "multi-asset": MULTI_ASSET}
    if firm not in demos:
        raise ConfigError(f"There is no --firm {firm}. Choose from: {', '.join(demos)}.")
    chosen = demos[firm]
    config = load_config(chosen.create(folder))
    say(f"The demo in {folder} has {chosen.data}.")
    say(
        f"Backfilling {chosen.first_day} to {chosen.last_backfilled}, then running {chosen.daily_day}. A "
        "first run compiles the models."
    )
    with progress_shown("Backfilling"), ready_to_run(config):
        from flows import pipeline

        pipeline.backfill(chosen.first_day, chosen.last_backfilled, config=str(config.path))
        with progress_shown("Working"):
            run = pipeline.daily(config=str(config.path), date=chosen.daily_day)
    from flows.cli.screens.outcome import show_outcome

    show_outcome(run, config)
    say(f"Tables: {config.output_folder}")
    say(f"Next: tailrun {chosen.next_command} --config {folder / config.path.name}")
