"""A scheduled run: wait for the day's files, publish what is complete, and say so when they do not come."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from prefect import Flow, State
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext

from flows.lifecycle import NotReady
from tasks.alerts.events import announce, emit_alert
from tasks.alerts.kinds import files_late, run_failed
from tasks.alerts.trouble import raise_alert
from tasks.assemble import RunInputs
from tasks.errors import ConfigError, DataError, cause_of
from tasks.plan.arrivals import arrivals
from tasks.runs import Run, RunRequest
from tasks.runs.steps import warn
from tasks.settings.config import Config
from tasks.settings.loading import load_config
from tasks.settings.schedule import Due, due_at
from tasks.store import Store
from tasks.store.transaction import FolderBusy

# The runs that were missed in an outage start together, and each needs the folder for seconds only.
_BUSY_SECONDS = 15.0
# Whoever starts a run by hand sees these at once, and nobody else need be woken.
SEEN_AT_ONCE = (ConfigError, FolderBusy)
# The label of a flow run that does the work of an earlier firing.
SCHEDULED_FOR = "tailrun.scheduled-for"
_A_MOMENT = timedelta(minutes=1)

RunDaily = Callable[[Config, RunRequest, Callable[[RunInputs], None]], Run]


class FilesLate(DataError):
    """The cut-off has passed, and people have been told."""


class Clock:
    """The time, and waiting. A test or a stand-in puts its own in place."""

    def now(self) -> datetime:
        return datetime.now(UTC)

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class _Incomplete(NotReady):
    """Some of the day's data is `missing`. `complete` is the newest day that can be published even so."""

    def __init__(self, missing: list[str], complete: date | None) -> None:
        super().__init__(" ".join(missing))
        self.complete = complete


def run_scheduled(config_path: Path, scheduled: datetime, run_daily: RunDaily, clock: Clock) -> Run:
    """Try to publish the day that is due, again and again until the cut-off.

    The folder is locked only during an attempt. Each reads the configuration anew, so that it can be mended.
    """
    clock.sleep(_seconds_until(scheduled, clock))
    started = clock.now()
    caught_up = set[date]()
    while True:
        with failure_alerted(config_path, scheduled.astimezone().date()):
            config = load_config(config_path)
            due = due_at(config, scheduled)
        if due.holiday:
            note = f"{due.holiday} is not a business day on {config.calendar}: nothing to publish."
            return _nothing_to_do(due.holiday, note)

        pause = 60 * config.schedule.retry_minutes
        # A run that starts late gets one retry too, since after an outage the files are also catching up.
        deadline = due.cutoff if started < due.cutoff else started + timedelta(seconds=pause)
        is_last = clock.now() >= deadline
        with failure_alerted(config_path, due.as_of):
            try:
                return _attempt(config, due, run_daily, is_last=is_last, caught_up=caught_up)
            except (NotReady, FolderBusy) as obstacle:
                if _is_published(config, due.as_of):
                    return _nothing_to_do(due.as_of, f"{due.as_of} is already published.")
                if is_last and isinstance(obstacle, NotReady):
                    raise FilesLate(_alert_late(config, due, str(obstacle))) from None
                if is_last:
                    raise
                if isinstance(obstacle, FolderBusy):
                    pause = min(pause, _BUSY_SECONDS)
                warn(f"Waiting, until {deadline.astimezone(due.cutoff.tzinfo):%a %H:%M %Z}. {obstacle}")
        clock.sleep(min(pause, _seconds_until(deadline, clock)))


def _seconds_until(moment: datetime, clock: Clock) -> float:
    return max((moment - clock.now()).total_seconds(), 0)


def _nothing_to_do(as_of: date, why: str) -> Run:
    return Run(RunRequest("daily", last=as_of), notes=[why])


def _attempt(config: Config, due: Due, run_daily: RunDaily, *, is_last: bool, caught_up: set[date]) -> Run:
    """Publish the day. Failing that, publish the complete days before it, and raise `NotReady`.

    `caught_up` collects those earlier days from one attempt to the next.
    """
    given_up_on: list[str] = []

    def check_ready(as_of: date, inputs: RunInputs) -> None:
        nonlocal given_up_on
        store = Store(config.output_folder)
        found = arrivals(inputs, config, store, due.as_of, give_up_on_silent=False)
        if found.missing and is_last:
            given_up_on = list(found.missing)
            found = arrivals(inputs, config, store, due.as_of, give_up_on_silent=True)
        is_complete = found.complete is not None and found.complete >= as_of
        if found.missing and not is_complete:
            raise _Incomplete(given_up_on or found.missing, found.complete)

    def publish(as_of: date) -> Run:
        return run_daily(config, RunRequest("daily", last=as_of), partial(check_ready, as_of))

    try:
        run = publish(due.as_of)
    except _Incomplete as incomplete:
        if incomplete.complete:
            earlier = publish(incomplete.complete)
            caught_up.update(earlier.published_days)
            for line in (*earlier.account(), *earlier.rejections, *earlier.warnings):
                warn(line)
        raise
    if given_up_on:
        run.warnings.append(_alert_late(config, due, " ".join(given_up_on)))
    run.published_days |= caught_up
    return run


def _alert_late(config: Config, due: Due, missing: str) -> str:
    """Raise the alert `files_late`, and return its message."""
    newest = _newest_published(config)
    if newest == due.as_of:
        published = "The day is published without them, and from now on no run waits for them."
    else:
        so_far = f"The newest published day is {newest}" if newest else "Nothing is published yet"
        published = (
            f"{so_far}. Once the files have come, run `tailrun daily`, or let the next scheduled run "
            "catch up."
        )
    alert = files_late(config.path, due.as_of, f"{due.cutoff:%Y-%m-%d %H:%M %Z}", missing, published)
    outcome = "warnings" if newest == due.as_of else "failed"
    for problem in raise_alert(config.path, alert, outcome, announce):
        warn(problem)
    return str(alert["message"])


def date_due(config_path: Path, scheduled: datetime) -> date:
    """The day that a run is for, or without a usable configuration the machine's date at that time."""
    try:
        return due_at(load_config(config_path), scheduled).as_of
    except ConfigError:
        return scheduled.astimezone().date()


def _is_published(config: Config, as_of: date) -> bool:
    newest = _newest_published(config)
    return newest is not None and newest >= as_of


def _newest_published(config: Config) -> date | None:
    span = Store(config.output_folder).published_span()
    return span[1] if span else None


@contextmanager
def failure_alerted(
    config_path: Path,
    as_of: date,
    unless: tuple[type[Exception], ...] = (),
    tell: Callable[[str], None] = warn,
) -> Iterator[None]:
    """Alert any failure as `run_failed`, unless it is of the kinds in `unless`, or the run has alerted it.

    This works also where the run itself cannot alert. `tell` is told of any trouble in sending.
    """
    try:
        yield
    except Exception as error:
        if isinstance(error, (FilesLate, *unless)):
            raise
        alert = run_failed(config_path, as_of, cause_of(error))
        for problem in raise_alert(config_path, alert, "failed", announce):
            tell(problem)
        raise


def scheduled_time() -> datetime | None:
    """The time that the cron or a person chose for this flow run; None if it was asked for here and now."""
    context = FlowRunContext.get()
    return _time_chosen_for(context.flow_run) if context and context.flow_run else None


def alert_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Alert a scheduled run that was killed, say for lack of memory.

    Prefect calls this from the process that outlives the run.
    """
    if scheduled := _time_chosen_for(flow_run):
        path = Path(flow_run.parameters.get("config", "tailrun.toml")).absolute()
        cause = f"Its process was ended: {state.message} Published figures are safe. Run `tailrun daily`."
        raise_alert(path, run_failed(path, date_due(path, scheduled), cause), "failed", emit_alert)


def _time_chosen_for(flow_run: FlowRun) -> datetime | None:
    """The time for which a flow run was set, or None if it was started to run at once."""
    if earlier := flow_run.labels.get(SCHEDULED_FOR):
        return datetime.fromisoformat(str(earlier))
    expected = flow_run.expected_start_time
    created = flow_run.created
    if not (flow_run.deployment_id and expected and created):
        return None
    was_brought_forward = expected - datetime.now(UTC) > _A_MOMENT
    is_timed = flow_run.auto_scheduled or abs(expected - created) > _A_MOMENT
    return expected if is_timed and not was_brought_forward else None
