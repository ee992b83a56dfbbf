"""The engine's steps as Prefect tasks."""

import os
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any, ParamSpec, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from flows.engine import Pending, Runner
from tasks.alerts.deliver import Alert
from tasks.config import Config
from tasks.job import Job
from tasks.worker import measure

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

on_progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("on_progress", default=None)


@task(cache_policy=NO_CACHE, persist_result=False)
def _call(work: Callable[[], Any]) -> Any:
    # Prefect walks through a task's arguments, but not into a partial.
    return work()


_forecast = _call.with_options(name="refit and forecast")


class PrefectRunner(Runner):
    """Forecasts go to the workers; the other steps run in the flow's own process."""

    def __init__(self, workers: TaskRunner[Any]) -> None:
        self._workers = workers

    def step(
        self,
        name: str,
        work: Callable[_Arguments, _Result],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Result:
        result: _Result = _call.with_options(name=name)(partial(work, *args, **kwargs))
        return result

    def submit(self, job: Job) -> Pending:
        future: Pending = self._workers.submit(_forecast, {"work": partial(measure, job)})
        return future

    def progress(self, done: int, total: int) -> None:
        if report := on_progress.get():
            report(done, total)

    def announce(self, alert: Alert) -> None:
        emit_event(
            event=f"tailrun.{alert['kind']}",
            resource={
                "prefect.resource.id": f"tailrun.book.{alert['book']}" if alert["book"] else "tailrun.run",
                "prefect.resource.name": alert["book"] or "tailrun",
            },
            payload={
                name: str(alert[name]) for name in ("alert_id", "as_of", "severity", "title", "message")
            },
        )


def workers_for(config: Config, count: int | None = None) -> TaskRunner[Any]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ThreadPoolTaskRunner(max_workers=count or config.compute.workers or cores)
