"""The `tailrun` command."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from flows.cli.commands import (
    alerts,
    check,
    compare,
    demo,
    deploy,
    init,
    models,
    note,
    read,
    report,
    run,
    serve,
    status,
    stress,
    vectors,
    verify,
    what_if,
)
from flows.cli.screens.progress import progress_shown
from tasks.errors import TailrunError

app = typer.Typer(
    help="Daily market risk: VaR, ES, Basel capital and backtests, from your files to Parquet.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for _command in (
    demo.demo,
    init.init,
    read.read,
    check.check,
    run.daily,
    run.backfill,
    status.status,
    report.report,
    note.note,
    stress.stress,
    what_if.what_if,
    compare.compare,
    verify.verify,
    vectors.vectors,
    alerts.alerts,
    serve.serve,
    deploy.deploy,
    models.models,
):
    app.command()(_command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"tailrun {version('tailrun')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Our kernels are serial and spread over threads, so a BLAS thread pool would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Prefect and Great Expectations load a million lasting objects, which the collector would keep walking.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Under cron or a Windows pipe, the encoding may lack a letter of a book's name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with progress_shown("Working"):
            app()
    except TailrunError as error:
        from flows.cli.terminal import complain

        complain(f"Error: {error}")
        _end(error.exit_code)
    except SystemExit as ending:
        _end(ending.code)


def _end(code: str | int | None) -> NoReturn:
    """Exit, and without waiting for Prefect's background workers if they are stuck on a lost server."""
    # Only a command that used Prefect has loaded this, and importing it would take seconds.
    connection = sys.modules.get("flows.hosting.connection")
    if connection and connection.is_stuck.is_set() and not isinstance(code, str):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code or 0)
    sys.exit(code)
