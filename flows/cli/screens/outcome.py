"""What a run has done, and the status of its last day."""

from collections.abc import Sequence

import typer

from flows.cli.screens.status import show_status
from flows.cli.terminal import complain, say
from tasks.errors import DataError
from tasks.report.status import after_run, status_on
from tasks.runs import Run
from tasks.settings.config import Config
from tasks.store import Store

_MOST_WARNINGS = 5
_MOST_REJECTIONS = 10


def show_outcome(run: Run, config: Config, store: Store | None = None) -> None:
    """Print the outcome, and exit with an error if data was rejected. A dry run brings its own `store`."""
    for line in (*run.notes, *run.account()):
        say(line)
    _show_newest("Warning", run.warnings, style="yellow", most=_MOST_WARNINGS)
    _show_newest("Rejected", run.rejections, style="red", most=_MOST_REJECTIONS)
    if run.last:
        say()
        record = (store or Store(config.output_folder)).following(config.books, run.last)
        show_status(after_run(status_on(record, run.last), run.rejections, run.warnings))
        say()
    if run.report:
        say(f"Report: {run.report}")
    if run.rejections:
        raise typer.Exit(DataError.exit_code)


def _show_newest(label: str, messages: Sequence[str], *, style: str, most: int) -> None:
    for message in messages[-most:]:
        complain(f"{label}: {message}", style)
    if len(messages) > most:
        complain(f"{label}: {len(messages) - most} more are in the data_quality table.", style)
