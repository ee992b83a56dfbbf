"""Which workers a run gets, and who is told of their progress."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from importlib.util import find_spec

from flows.executors.local import local_workers
from tasks.errors import ConfigError
from tasks.forecast.job import Workers
from tasks.runs import Run
from tasks.settings.config import Config

# Given the book-days that are done, and those of the whole run.
on_progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("on_progress", default=None)


def check_extra(config: Config) -> None:
    if config.compute.scheduler and not find_spec("prefect_dask"):
        raise ConfigError(
            f"{config.path}: compute.scheduler needs the dask extra. Install it with "
            '`pip install ".[dask]"` in tailrun\'s folder, or take the setting out.'
        )


@contextmanager
def workers_for(config: Config, run: Run, book_days: int, count: int | None = None) -> Iterator[Workers]:
    """The configured Dask cluster, or else this machine."""
    if config.compute.scheduler:
        check_extra(config)
        from flows.executors.dask_cluster import dask_workers

        chosen = dask_workers(config.compute.scheduler, run)
    else:
        chosen = local_workers(count or config.compute.workers, book_days)
    with chosen as workers:
        yield replace(workers, advance=_Progress(book_days).advance)


class _Progress:
    def __init__(self, total: int) -> None:
        self._done, self._total, self._tell = 0, total, on_progress.get()
        # Two blocks can be under way at once.
        self._lock = threading.Lock()

    def advance(self, book_days: int) -> None:
        with self._lock:
            self._done += book_days
            if self._tell:
                self._tell(self._done, self._total)
