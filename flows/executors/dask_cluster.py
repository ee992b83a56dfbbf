"""Jobs on a Dask cluster, through prefect-dask."""

import logging
import pickle
import platform
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial
from typing import Any

import httpx
from distributed import KilledWorker
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.context import SettingsContext, get_settings_context
from prefect.settings import Settings
from prefect_dask.task_runners import DaskTaskRunner

from flows.executors import remote
from flows.hosting.connection import is_private
from tasks.errors import TailrunError
from tasks.forecast.job import BookForecasts, Job
from tasks.formats import counted, period
from tasks.runs import Run
from tasks.runs.identity import processor
from tasks.runs.steps import is_in_flow, log
from tasks.runs.workers import Workers

CONNECT_SECONDS = 15.0
# Long enough for a cluster to replace its workers.
NO_WORKER_SECONDS = 120.0
_LOOK_SECONDS = 5.0


@task(name="forecast a book", task_run_name="forecast {label}", cache_policy=NO_CACHE, persist_result=False)
def _tracked(label: str, work: Callable[[], BookForecasts]) -> bytes:
    forecasts = work()
    log(f"Made {counted(len(forecasts.tables['forecasts']), 'forecast')} on {platform.node()}.")
    return pickle.dumps(forecasts)  # As in `remote.answered`.


@contextmanager
def dask_workers(address: str, run: Run) -> Iterator[Workers]:
    """A cluster's workers. Forecasts are Prefect tasks where they reach its server; other jobs never are."""
    _silence_dask()
    with DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS}) as runner:
        client = _client_of(runner, address)
        watch = _Watch(client, address)
        with watch.explaining():
            watch.wait_for_workers()
            processors = set(_ask_workers(client, _processor_if_alike, remote.SOFTWARE))
            threads = sum(client.nthreads().values())
            is_tracked = _can_be_tracked(client)
        if others := sorted(processors - {processor()}):
            run.warnings.append(
                f"Dask workers have other processors ({', '.join(others)}) than this machine "
                f"({processor()}), so the figures' last digits can differ from a run here."
            )

        # Prefect sends a job's surroundings with it. Those of the step would include all of its arguments.
        flow_context = copy_context()

        def call(function: Callable[[Any], Any], job: object) -> Any:
            work = partial(remote.run_packed, remote.SOFTWARE, remote.pack(function, job))
            with watch.explaining():
                if is_tracked and isinstance(job, Job):
                    parameters = {"label": _label(job), "work": work}
                    future = flow_context.copy().run(runner.submit, _tracked, parameters)
                else:
                    future = client.submit(remote.answered, work, pure=False)
                return watch.result(future)

        yield Workers(threads, call)


def _silence_dask() -> None:
    """Keep Dask's log and warnings off the terminal. What matters comes back as an error of ours."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    warnings.filterwarnings("ignore", module="distributed")


def _client_of(runner: DaskTaskRunner, address: str) -> Any:
    try:
        return runner.client
    except (OSError, ValueError, RuntimeError):
        raise TailrunError(
            f"The Dask scheduler at {address} does not answer. Start it, or take compute.scheduler out "
            "to run on this machine."
        ) from None


def _can_be_tracked(client: Any) -> bool:
    """Whether there is a flow run on a lasting server, and every worker reaches that server."""
    settings = get_settings_context().settings
    return is_in_flow() and not is_private() and all(_ask_workers(client, _reaches_server, settings))


def _label(job: Job) -> str:
    first, last = job.dates[[job.days.first, job.days.last]].tolist()
    return f"{job.book}, {period(first, last)}"


def _ask_workers(client: Any, question: Callable[[Any], Any], argument: object) -> list[Any]:
    """Each worker's answer to `question(argument)`."""
    try:
        answers = client.run(question, argument, on_error="return").values()
    except ImportError as error:
        answers = [error]
    for answer in answers:
        if isinstance(answer, ImportError):
            raise TailrunError(
                f"A Dask worker cannot load tailrun ({answer}). Install the same tailrun there, with the "
                "dask extra, and restart the worker."
            )
        # Anything else is a worker that has just gone.
        if isinstance(answer, Exception) and not isinstance(answer, OSError):
            raise answer
    return [answer for answer in answers if not isinstance(answer, Exception)]


def _processor_if_alike(software: dict[str, str]) -> str:
    """A worker's processor, provided that it has the same software as the run."""
    remote.check_software(software)
    return processor()


def _reaches_server(settings: Settings) -> bool:
    try:
        with (
            SettingsContext(profile=get_settings_context().profile, settings=settings),
            get_client(sync_client=True, httpx_settings={"timeout": _LOOK_SECONDS}) as client,
        ):
            client.hello()
    except httpx.HTTPError:
        return False
    return True


class _Watch:
    """A watch on the cluster. Dask waits for ever for lost workers; a run that holds the folder must not."""

    def __init__(self, client: Any, address: str) -> None:
        self.client = client
        self.address = address
        self._deserted_at: float | None = None

    def wait_for_workers(self) -> None:
        while not self._has_workers():
            time.sleep(_LOOK_SECONDS / 10)

    def _has_workers(self) -> bool:
        """Whether the cluster has a worker. Raises if it has had none for too long, or is gone itself."""
        if self.client.status != "running":
            raise CancelledError
        if self.client.nthreads():
            self._deserted_at = None
            return True
        self._deserted_at = self._deserted_at or time.monotonic()
        if time.monotonic() - self._deserted_at > NO_WORKER_SECONDS:
            raise TailrunError(
                f"The Dask scheduler at {self.address} has had no worker for {NO_WORKER_SECONDS:g} seconds. "
                f"Start some with `dask worker {self.address}`, then run the same command again."
            )
        return False

    def result(self, future: Any) -> Any:
        while True:
            try:
                return pickle.loads(future.result(timeout=_LOOK_SECONDS))
            except TimeoutError:
                self._has_workers()

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn Dask's failures into errors with a remedy."""
        try:
            yield
        except KilledWorker:
            raise TailrunError(
                "One job has brought down several Dask workers in turn, probably for lack of memory. Give "
                "them more, then run the same command again."
            ) from None
        except Exception as error:
            if not isinstance(error, CancelledError | OSError) and self.client.status == "running":
                raise
            raise TailrunError(
                f"The connection to the Dask scheduler at {self.address} was lost. Published figures are "
                "safe. Run the same command again."
            ) from None
