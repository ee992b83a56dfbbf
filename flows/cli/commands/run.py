"""`tailrun daily` and `tailrun backfill`."""

from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.commands.options import DATE_FORMATS, DEFAULT_CONFIG, ConfigOption, DateOption, as_date
from flows.cli.screens.progress import progress_shown
from flows.cli.starting import check_project, ready_to_run
from flows.cli.termination import termination_alerted

if TYPE_CHECKING:
    from tasks.runs import Run, RunRequest
    from tasks.settings.config import Config

RestateOption = Annotated[
    bool, typer.Option("--restate", help="Recompute published days; keep what is replaced.")
]
ReasonOption = Annotated[str | None, typer.Option("--reason", metavar="TEXT", help="Why, for the record.")]
WaiveOption = Annotated[
    bool, typer.Option("--waive-exceptions", help="Let go the exceptions that the restatement removes.")
]


def daily(
    config_path: ConfigOption = DEFAULT_CONFIG,
    date: DateOption = None,
    restate: RestateOption = False,
    reason: ReasonOption = None,
    waive_exceptions: WaiveOption = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be published and alerted; write nothing.")
    ] = False,
) -> None:
    """Publish the newest complete day, and any day missed before it."""
    from tasks.runs import RunRequest
    from tasks.settings.loading import load_config

    as_of = as_date(date)
    request = RunRequest.checked(
        "daily", first=None, last=as_of, restate=restate, reason=reason, waive_exceptions=waive_exceptions
    )
    config = load_config(config_path)
    if dry_run:
        _show_dry_run(config, request)
        return
    day = as_of or datetime.now().date()
    with termination_alerted(config.path, day), ExitStack() as stack:
        from flows.scheduled import SEEN_AT_ONCE, failure_alerted

        # The flow alerts its own failures, but not those that keep it from starting.
        with failure_alerted(config.path, day, unless=SEEN_AT_ONCE):
            stack.enter_context(ready_to_run(config))
        from flows import pipeline

        run = _even_if_rejected(
            lambda: pipeline.daily(
                config=str(config.path),
                date=as_of,
                restate=restate,
                reason=reason,
                waive_exceptions=waive_exceptions,
            )
        )
    from flows.cli.screens.outcome import show_outcome

    show_outcome(run, config)


def backfill(
    start: Annotated[
        datetime, typer.Option("--from", formats=DATE_FORMATS, metavar="YYYY-MM-DD", help="The first day.")
    ],
    end: Annotated[
        datetime, typer.Option("--to", formats=DATE_FORMATS, metavar="YYYY-MM-DD", help="The last day.")
    ],
    config_path: ConfigOption = DEFAULT_CONFIG,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help="Default: one a core.")] = None,
    restate: RestateOption = False,
    reason: ReasonOption = None,
    waive_exceptions: WaiveOption = False,
) -> None:
    """Publish a range of days, skipping what is published."""
    from tasks.runs import RunRequest
    from tasks.settings.loading import load_config

    # The flow checks this too, but only once Prefect has started.
    RunRequest.checked(
        "backfill",
        first=start.date(),
        last=end.date(),
        restate=restate,
        reason=reason,
        waive_exceptions=waive_exceptions,
    )
    config = load_config(config_path)
    with progress_shown("Backfilling"), ready_to_run(config):
        from flows import pipeline

        run = _even_if_rejected(
            lambda: pipeline.backfill(
                start=start.date(),
                end=end.date(),
                config=str(config.path),
                workers=workers,
                restate=restate,
                reason=reason,
                waive_exceptions=waive_exceptions,
            )
        )
    from flows.cli.screens.outcome import show_outcome

    show_outcome(run, config)


def _show_dry_run(config: "Config", request: "RunRequest") -> None:
    from flows.cli.screens.outcome import show_outcome
    from flows.cli.terminal import say
    from flows.rehearsal import dry_run
    from tasks.store.transaction import check_may_write

    check_project(config)
    check_may_write(config.output_folder)
    with dry_run(config, request) as tried:
        say("This is a dry run: nothing is written or sent. A real one would say:\n", "bold")
        try:
            show_outcome(tried.run, config, tried.store)
        finally:
            say("It would alert:" if tried.alert_titles else "It would raise no alert.", "bold")
            for title in tried.alert_titles:
                say(f"  {title.removeprefix('tailrun: ')}")


def _even_if_rejected(flow: Callable[[], "Run"]) -> "Run":
    """The flow's run, also if it rejected some data."""
    from flows.outcome import Rejected

    try:
        return flow()
    except Rejected as rejected:
        return rejected.run
