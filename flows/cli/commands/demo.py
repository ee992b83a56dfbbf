"""`tailrun demo`."""

from pathlib import Path
from typing import Annotated

import typer

from flows.cli.commands.run import progress_bar, running, show_outcome


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to create the project.")] = Path(
        "demo"
    ),
) -> None:
    """Create a project on real prices, and run it into the crash of 2008."""
    from flows.cli.demo_project import DAILY_DAY, FIRST_DAY, LAST_BACKFILLED, create_demo
    from flows.cli.terminal import say
    from tasks.settings.loading import load_config

    config = load_config(create_demo(folder))
    say(f"The demo in {folder} has real S&P 500, NASDAQ and WTI prices. The firm and its P&L are made up.")
    say(
        f"Backfilling {FIRST_DAY} to {LAST_BACKFILLED}, then running {DAILY_DAY}. A first run "
        "compiles the models."
    )
    with running(config):
        from flows import pipeline

        with progress_bar():
            pipeline.backfill(FIRST_DAY, LAST_BACKFILLED, str(config.path))
        run = pipeline.daily(str(config.path), DAILY_DAY)
    show_outcome(run, config)
    say(f"Tables: {config.output_folder}")
    say(f"Next: tailrun daily --date 2008-10-16 --config {folder / config.path.name}")
