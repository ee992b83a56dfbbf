"""The engine's steps as Prefect tasks."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import partial
from importlib.util import find_spec
from typing import Any, ParamSpec, TypeVar, cast

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event

from flows.engine import Pending, Runner
from flows.local_workers import local_workers
from tasks.alerts.destination import Alert
from tasks.config import Config
from tasks.errors import ConfigError, TailrunError
from tasks.job import Job
from tasks.runs import Run

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
Submit = Callable[[Job], Pending]

on_progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("on_progress", default=None)


@task(cache_policy=NO_CACHE, persist_result=False)
def _call(work: Callable[[], Any]) -> Any:
    # Prefect walks through a task's arguments, but not into a partial.
    return work()


def _is_no_expected_traceback(record: logging.LogRecord) -> bool:
    """An error of ours says all there is to say, and the run's final state quotes it."""
    return not (record.exc_info and isinstance(record.exc_info[1], TailrunError))


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_is_no_expected_traceback)

_forecast: Task[Any, Any] = _call.with_options(name="forecast a book")


class PrefectRunner(Runner):
    """Forecasts go to the workers; the other steps run in the flow's own process."""

    def __init__(self, workers: int | None = None) -> None:
        self._count = workers
        self._submit: Submit = super().submit

    def step(
        self,
        name: str,
        work: Callable[_Arguments, _Result],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Result:
        return cast(_Result, _call.with_options(name=name)(partial(work, *args, **kwargs)))

    @contextmanager
    def workers(self, config: Config, run: Run, book_days: int) -> Iterator[None]:
        with workers_for(config, run, book_days, self._count) as self._submit:
            yield

    def submit(self, job: Job) -> Pending:
        return self._submit(job)

    def progress(self, done: int, total: int) -> None:
        if report := on_progress.get():
            report(done, total)

    def announce(self, alert: Alert) -> None:
        emit_alert(alert)

    def tell(self, news: str) -> None:
        get_run_logger().warning("%s", news)


def emit_alert(alert: Alert) -> None:
    """An Automation can match the event's name and the resource's labels, and quote the payload."""
    book = alert["book"]
    labels = {f"tailrun.{name}": alert[name] for name in ("severity", "zone") if alert[name]}
    fields = ("alert_id", "kind", "as_of", "book", "zone", "severity", "title", "message")
    emit_event(
        event=f"tailrun.{alert['kind']}",
        resource={
            "prefect.resource.id": f"tailrun.book.{book}" if book else "tailrun.run",
            "prefect.resource.name": book or "tailrun",
            **labels,
        },
        payload={name: alert[name] and str(alert[name]) for name in fields},
    )


def check_extra(config: Config) -> None:
    if config.compute.scheduler and not find_spec("prefect_dask"):
        raise ConfigError(
            f"{config.path}: compute.scheduler needs the dask extra. Install it with "
            '`pip install ".[dask]"` in tailrun\'s folder, or take the setting out.'
        )


def workers_for(
    config: Config, run: Run, book_days: int, count: int | None = None
) -> AbstractContextManager[Submit]:
    """The configured Dask cluster, or else this machine.

    Here a job is no task of its own, because tracking one would cost a third as much as doing it.
    """
    if not config.compute.scheduler:
        return local_workers(count or config.compute.workers, book_days)
    check_extra(config)
    from flows.cluster import cluster

    return cluster(config.compute.scheduler, _forecast, run)
