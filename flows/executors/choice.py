"""Which workers a run gets."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from flows.executors.local import local_workers
from tasks.errors import ConfigError
from tasks.runs import Run
from tasks.runs.workers import Workers
from tasks.settings.config import Config


def check_extra(config: Config) -> None:
    """Refuse a Dask scheduler if the package that talks to it is not installed."""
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
        yield workers
