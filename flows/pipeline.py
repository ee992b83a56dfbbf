"""The `daily` and `backfill` flows. Their parameters hold a path and dates, never data or secrets.

Called from Python, each returns its `Run`, or raises a `TailrunError`; `Rejected` carries the run.
"""

import datetime
from pathlib import Path
from typing import Any, cast

from prefect import Flow, State, flow
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext

from flows.engine import run_order
from flows.outcome import concluded
from flows.runner import PrefectRunner, emit_alert
from flows.scheduled import SEEN_AT_ONCE, Clock, day_of, failure_alerted, run_scheduled
from tasks.alerts.compose import run_failed
from tasks.alerts.trouble import raise_alert
from tasks.config import load_config
from tasks.errors import ConfigError
from tasks.order import Order
from tasks.runs import Run

_A_MOMENT = datetime.timedelta(minutes=1)


def _alert_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Prefect calls this from the process that outlives a run that was killed, say for lack of memory."""
    if scheduled := _scheduled_time(flow_run):
        path = Path(flow_run.parameters.get("config", "tailrun.toml")).absolute()
        cause = f"Its process was ended: {state.message} Published figures are safe. Run `tailrun daily`."
        raise_alert(path, run_failed(path, day_of(path, scheduled), cause), "failed", emit_alert)


@flow(name="tailrun-daily", persist_result=False, on_crashed=[_alert_crash])
def daily(
    config: str = "tailrun.toml",
    date: datetime.date | None = None,
    restate: bool = False,
    reason: str | None = None,
    waive_exceptions: bool = False,
) -> Run:
    """Publish a day, and any day missed since the last published one."""
    path, runner, context = Path(config).absolute(), PrefectRunner(), FlowRunContext.get()
    scheduled = _scheduled_time(context.flow_run) if context and context.flow_run else None

    def work() -> Run:
        order = Order.checked("daily", None, date, restate, reason, waive_exceptions)
        if scheduled and not (date or restate):
            return run_scheduled(path, scheduled, runner, Clock())
        with failure_alerted(path, date or datetime.date.today(), runner, unless=SEEN_AT_ONCE):
            return run_order(load_config(path), order, runner)

    return cast(Run, concluded("daily", path, work))


@flow(name="tailrun-backfill", persist_result=False)
def backfill(
    start: datetime.date,
    end: datetime.date,
    config: str = "tailrun.toml",
    workers: int | None = None,
    restate: bool = False,
    reason: str | None = None,
    waive_exceptions: bool = False,
) -> Run:
    """Publish a range of days, skipping what is published."""

    def work() -> Run:
        if workers is not None and workers < 1:
            raise ConfigError(f"workers is {workers}. Give 1 or more, or leave it out for one a core.")
        order = Order.checked("backfill", start, end, restate, reason, waive_exceptions)
        return run_order(load_config(config), order, PrefectRunner(workers))

    return cast(Run, concluded("backfill", Path(config), work))


def _scheduled_time(flow_run: FlowRun) -> datetime.datetime | None:
    """The time that the cron or a person chose for this run; None if it was asked for here and now."""
    expected, created = flow_run.expected_start_time, flow_run.created
    if not (flow_run.deployment_id and expected and created):
        return None
    was_brought_forward = expected - datetime.datetime.now(datetime.UTC) > _A_MOMENT
    is_timed = flow_run.auto_scheduled or abs(expected - created) > _A_MOMENT
    return expected if is_timed and not was_brought_forward else None
