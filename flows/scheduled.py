"""A scheduled run: wait for the day's files, publish what is complete, and say so when they do not come."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from flows.engine import NotReady, Runner, cause_of, run_order
from tasks.alerts.compose import files_late, run_failed
from tasks.alerts.trouble import raise_alert
from tasks.arrivals import arrivals
from tasks.config import Config, load_config
from tasks.errors import ConfigError, DataError
from tasks.order import Order
from tasks.project import Project
from tasks.runs import Run
from tasks.schedule import Due, due_at
from tasks.store import Store
from tasks.store.transaction import FolderBusy

# The runs that were missed in an outage start together, and each needs the folder for seconds only.
_BUSY_SECONDS = 15.0
# Whoever starts a run by hand sees these at once, and nobody else need be woken.
SEEN_AT_ONCE = (ConfigError, FolderBusy)


class FilesLate(DataError):
    """The cut-off has passed, and people have been told."""


class Clock:
    def now(self) -> datetime:
        return datetime.now(UTC)

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class _Incomplete(NotReady):
    """`complete` is the newest day that can be published nevertheless."""

    def __init__(self, missing: list[str], complete: date | None) -> None:
        super().__init__(" ".join(missing))
        self.complete = complete


def run_scheduled(config_path: Path, scheduled: datetime, runner: Runner, clock: Clock) -> Run:
    """The folder is locked only during an attempt. Each reads the configuration anew, so it can be mended."""
    clock.sleep(max((scheduled - clock.now()).total_seconds(), 0))
    started, caught_up = clock.now(), set[date]()
    while True:
        with failure_alerted(config_path, scheduled.astimezone().date(), runner):
            config = load_config(config_path)
            due = due_at(config, scheduled)
        if due.holiday:
            note = f"{due.holiday} is not a business day on {config.calendar}: nothing to publish."
            return Run(Order("daily", last=due.holiday), notes=[note])

        pause = 60 * config.schedule.retry_minutes
        # A run that starts late gets one retry too, since after an outage the files are also catching up.
        deadline = due.cutoff if started < due.cutoff else started + timedelta(seconds=pause)
        is_last = clock.now() >= deadline
        with failure_alerted(config_path, due.day, runner):
            try:
                run = _attempt(config, due, runner, is_last, caught_up)
                run.published_days |= caught_up
                return run
            except (NotReady, FolderBusy) as obstacle:
                if (newest := _newest_published(config)) and newest >= due.day:
                    return Run(Order("daily", last=due.day), notes=[f"{due.day} is already published."])
                if is_last and isinstance(obstacle, NotReady):
                    raise FilesLate(_alert_late(config, due, str(obstacle), runner)) from None
                if is_last:
                    raise
                pause = min(pause, _BUSY_SECONDS) if isinstance(obstacle, FolderBusy) else pause
                runner.tell(
                    f"Waiting, until {deadline.astimezone(due.cutoff.tzinfo):%a %H:%M %Z}. {obstacle}"
                )
        clock.sleep(max(min(pause, (deadline - clock.now()).total_seconds()), 0))


def _attempt(config: Config, due: Due, runner: Runner, is_last: bool, caught_up: set[date]) -> Run:
    """Publish the day. Failing that, publish the complete days before it, and raise `NotReady`."""
    given_up_on: list[str] = []

    def publish(day: date) -> Run:
        def ready(project: Project) -> None:
            store = Store(config.output_folder)
            found = arrivals(project, store, due.day, give_up_on_silent=False)
            if found.missing and is_last:
                given_up_on[:] = found.missing
                found = arrivals(project, store, due.day, give_up_on_silent=True)
            if found.missing and (found.complete or date.min) < day:
                raise _Incomplete(given_up_on or found.missing, found.complete)

        return run_order(config, Order("daily", last=day), runner, ready)

    try:
        run = publish(due.day)
    except _Incomplete as incomplete:
        if incomplete.complete:
            earlier = publish(incomplete.complete)
            caught_up |= earlier.published_days
            for line in (*earlier.account(), *earlier.rejections, *earlier.warnings):
                runner.tell(line)
        raise
    if given_up_on:
        run.warnings.append(_alert_late(config, due, " ".join(given_up_on), runner))
    return run


def _alert_late(config: Config, due: Due, missing: str, runner: Runner) -> str:
    newest = _newest_published(config)
    if newest == due.day:
        published = "The day is published without them, and from now on no run waits for them."
    else:
        published = (
            f"{f'The newest published day is {newest}' if newest else 'Nothing is published yet'}. Once the "
            "files have come, run `tailrun daily`, or let the next scheduled run catch up."
        )
    alert = files_late(config.path, due.day, f"{due.cutoff:%Y-%m-%d %H:%M %Z}", missing, published)
    outcome = "warnings" if newest == due.day else "failed"
    for problem in raise_alert(config.path, alert, outcome, runner.announce):
        runner.tell(problem)
    return str(alert["message"])


def day_of(config_path: Path, scheduled: datetime) -> date:
    """The day that a run is for, or without a usable configuration the machine's date at that time."""
    try:
        return due_at(load_config(config_path), scheduled).day
    except ConfigError:
        return scheduled.astimezone().date()


def _newest_published(config: Config) -> date | None:
    span = Store(config.output_folder).published_span()
    return span[1] if span else None


@contextmanager
def failure_alerted(
    config_path: Path, day: date, runner: Runner, unless: tuple[type[Exception], ...] = ()
) -> Iterator[None]:
    """Raise `run_failed`, also where the engine cannot. One that it has raised is not raised again."""
    try:
        yield
    except Exception as error:
        if isinstance(error, (FilesLate, *unless)):
            raise
        alert = run_failed(config_path, day, cause_of(error))
        for problem in raise_alert(config_path, alert, "failed", runner.announce):
            runner.tell(problem)
        raise
