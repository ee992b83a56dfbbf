"""`tailrun daily` and `tailrun backfill`."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from importlib import import_module
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.commands.options import DATE_FORMATS, DEFAULT_CONFIG, ConfigOption, DateOption
from flows.cli.screens.progress import progress_shown

if TYPE_CHECKING:
    from tasks.runs import Run, RunRequest
    from tasks.settings.config import Config
    from tasks.store import Store

RestateOption = Annotated[
    bool, typer.Option("--restate", help="Recompute published days; keep what is replaced.")
]
ReasonOption = Annotated[str | None, typer.Option("--reason", metavar="TEXT", help="Why, for the record.")]
WaiveOption = Annotated[
    bool, typer.Option("--waive-exceptions", help="Let go the exceptions that the restatement removes.")
]


def daily(
    config: ConfigOption = DEFAULT_CONFIG,
    date: DateOption = None,
    restate: RestateOption = False,
    reason: ReasonOption = None,
    waive_exceptions: WaiveOption = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would be published and alerted; write nothing.")
    ] = False,
) -> None:
    """Publish the newest complete day, and any day missed before it."""
    from flows.scheduled import SEEN_AT_ONCE, failure_alerted
    from tasks.runs import RunRequest
    from tasks.settings.loading import load_config

    as_of = date.date() if date else None
    request = RunRequest.checked("daily", None, as_of, restate, reason, waive_exceptions)
    settings = load_config(config)
    if dry_run:
        _show_dry_run(settings, request)
        return
    with ExitStack() as stack:
        # The flow alerts its own failures, but not those that keep it from starting.
        with failure_alerted(settings.path, as_of or datetime.now().date(), unless=SEEN_AT_ONCE):
            stack.enter_context(running(settings))
        from flows import pipeline

        run = _even_if_rejected(
            lambda: pipeline.daily(str(settings.path), as_of, restate, reason, waive_exceptions)
        )
    show_outcome(run, settings)


def backfill(
    start: Annotated[
        datetime, typer.Option("--from", formats=DATE_FORMATS, metavar="YYYY-MM-DD", help="The first day.")
    ],
    end: Annotated[
        datetime, typer.Option("--to", formats=DATE_FORMATS, metavar="YYYY-MM-DD", help="The last day.")
    ],
    config: ConfigOption = DEFAULT_CONFIG,
    workers: Annotated[int | None, typer.Option(min=1, metavar="N", help="Default: one a core.")] = None,
    restate: RestateOption = False,
    reason: ReasonOption = None,
    waive_exceptions: WaiveOption = False,
) -> None:
    """Publish a range of days, skipping what is published."""
    from tasks.runs import RunRequest
    from tasks.settings.loading import load_config

    RunRequest.checked("backfill", start.date(), end.date(), restate, reason, waive_exceptions)
    settings = load_config(config)
    with progress_shown("Backfilling"), running(settings):
        from flows import pipeline

        run = _even_if_rejected(
            lambda: pipeline.backfill(
                start.date(), end.date(), str(settings.path), workers, restate, reason, waive_exceptions
            )
        )
    show_outcome(run, settings)


def _show_dry_run(config: "Config", request: "RunRequest") -> None:
    from flows.cli.terminal import say
    from flows.rehearsal import dry_run

    check_project(config)
    with dry_run(config, request) as (run, alerts, store):
        say("This is a dry run: nothing is written or sent. A real one would say:\n", "bold")
        try:
            show_outcome(run, config, store)
        finally:
            say("It would alert:" if alerts else "It would raise no alert.", "bold")
            for title in alerts:
                say(f"  {title.removeprefix('tailrun: ')}")


def _even_if_rejected(flow: Callable[[], "Run"]) -> "Run":
    from flows.outcome import Rejected

    try:
        return flow()
    except Rejected as rejected:
        return rejected.run


def check_project(config: "Config") -> None:
    from tasks.settings.models import configured_models
    from tasks.store import Store

    configured_models(config)
    config.business_calendar.check()
    Store(config.output_folder)
    if config.compute.scheduler:
        from flows.executors.choice import check_extra

        check_extra(config)


@contextmanager
def running(config: "Config") -> Iterator[None]:
    """Refuse a bad configuration or output folder at once, and only then turn to Prefect."""
    from tasks.store import writing

    check_project(config)
    with writing(config.output_folder):
        pass
    from flows.executors.compiling import compiling

    with compiling(config) as wait_for_kernels:
        from flows.hosting.connection import connected, silence_console

        silence_console()
        with connected(
            meanwhile=lambda: [import_module(name) for name in ("flows.pipeline", "great_expectations")]
        ):
            wait_for_kernels()
            yield


def show_outcome(run: "Run", config: "Config", store: "Store | None" = None) -> None:
    from flows.cli.screens.status import show_status
    from flows.cli.terminal import complain_of, say
    from tasks.errors import DataError
    from tasks.report.status import after_run, status_on
    from tasks.store import Store

    for line in (*run.notes, *run.account()):
        say(line)
    complain_of("Warning", run.warnings, "yellow", 5, "are in the data_quality table")
    complain_of("Rejected", run.rejections, "red", 10, "are in the data_quality table")
    if run.last:
        say()
        record = (store or Store(config.output_folder)).following(config.books, run.last)
        show_status(after_run(status_on(record, run.last), run.rejections, run.warnings))
        say()
    if run.report:
        say(f"Report: {run.report}")
    if run.rejections:
        raise typer.Exit(DataError.exit_code)
