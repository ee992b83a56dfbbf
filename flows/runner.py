"""The engine's steps as Prefect tasks."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from importlib.util import find_spec
from typing import Any, ParamSpec, TypeVar, cast

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event
from prefect.task_runners import ThreadPoolTaskRunner

from flows.engine import Pending, Runner
from tasks.alerts.destination import Alert
from tasks.config import Config
from tasks.errors import ConfigError, TailrunError
from tasks.job import Job
from tasks.runs import Run
from tasks.worker import measure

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

_forecast: Task[Any, Any] = _call.with_options(name="refit and forecast")


class PrefectRunner(Runner):
    """Forecasts go to the workers; the other steps run in the flow's own process."""

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads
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
    def workers(self, config: Config, run: Run) -> Iterator[None]:
        with workers_for(config, run, self._threads) as self._submit:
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


@contextmanager
def workers_for(config: Config, run: Run, threads: int | None = None) -> Iterator[Submit]:
    """The configured Dask cluster, or else threads of this process."""
    if config.compute.scheduler:
        check_extra(config)
        from flows.cluster import cluster

        with cluster(config.compute.scheduler, _forecast, run) as submit:
            yield submit
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with ThreadPoolTaskRunner[Any](max_workers=threads or config.compute.workers or cores) as pool:
        yield lambda job: pool.submit(_forecast, {"work": partial(measure, job)})
