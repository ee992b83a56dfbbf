"""How a flow run shows in Prefect: its name, and the state in which it ends."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
from prefect import State
from prefect.client.orchestration import get_client
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from flows.outcome import Rejected, first_few, leave_failure, leave_summary
from flows.scheduled import FilesLate, date_due, scheduled_time
from tasks.errors import DataError, TailrunError, cause_of
from tasks.formats import period
from tasks.runs import Run
from tasks.runs.steps import log, warn


def daily_run_name() -> str:
    """The name with which a daily flow run starts, before its plan says which days it covers."""
    parameters = flow_run.parameters
    as_of = parameters.get("date")
    if not as_of and (scheduled := scheduled_time()):
        as_of = date_due(Path(parameters.get("config", "tailrun.toml")).absolute(), scheduled)
    return f"daily {as_of or 'for the newest day'}"


def final_state(command: str, config_path: Path, work: Callable[[], Run]) -> State[Any]:
    """Do the work. A flow that returns this state gives its caller the run, or raises the error."""
    try:
        run = work()
    except Exception as error:
        name = _failure_name(error)
        leave_failure(command, name, cause_of(error))
        if not isinstance(error, TailrunError):
            raise
        return Failed(name=name, message=str(error), data=error)

    _name_by_dates(run)
    account = " ".join((*run.notes, *run.account()))
    log(account)
    for warning in first_few(run.warnings):
        warn(warning)
    leave_summary(command, run, config_path)
    if run.rejections:
        rejected = Rejected(run)
        return Failed(name="Rejected", message=f"{account} {rejected}", data=rejected)
    return Completed(message=account, data=run)


def _failure_name(error: Exception) -> str:
    if isinstance(error, FilesLate):
        return "FilesLate"
    return "Rejected" if isinstance(error, DataError) else "Failed"


def _name_by_dates(run: Run) -> None:
    """Rename the flow run for the days that it covered, those that it caught up on included."""
    if not (run.first and run.last):
        return
    kind = "restatement" if run.request.is_restatement else run.request.command
    if (name := f"{kind} {period(run.first, run.last)}") != flow_run.name:
        with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
            client.set_flow_run_name(flow_run.id, name)
