"""What a command does before it runs a flow or a schedule.

Each import is as late as can be, so that a bad project is refused before Prefect is loaded.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tasks.settings.config import Config


def check_project(config: "Config") -> None:
    """Refuse models, a calendar, an output folder or a scheduler that no run could use."""
    from tasks.settings.models import configured_models
    from tasks.store import Store

    configured_models(config)
    config.business_calendar.check()
    Store(config.output_folder)
    if config.compute.scheduler:
        from flows.executors.choice import check_extra

        check_extra(config)


def check_schedule(config: "Config") -> None:
    """Say now, while somebody is looking, what would otherwise go wrong at night."""
    from flows.cli.terminal import complain

    check_project(config)
    from flows.hosting.connection import silence_console
    from flows.hosting.deployments import next_run

    silence_console()
    next_run(config)
    if not config.alerts.urls:
        complain(
            "Warning: alerts.urls is empty, so alerts reach people only through Prefect's Automations.",
            "yellow",
        )


@contextmanager
def ready_to_run(config: "Config") -> Iterator[None]:
    """A checked project, compiled kernels and a Prefect server, for a flow to run in."""
    check_project(config)
    _check_can_write(config)
    from flows.executors.compiling import compiling

    with compiling(config) as wait_for_kernels:
        from flows.hosting.connection import connected, silence_console

        silence_console()
        with connected(meanwhile=_load_pipeline):
            wait_for_kernels()
            yield


def _check_can_write(config: "Config") -> None:
    """Refuse an output folder that is busy or cannot be written."""
    from tasks.ingest.cache import make_room
    from tasks.store import writing

    make_room(config)
    with writing(config.output_folder):
        pass


def _load_pipeline() -> None:
    import_module("flows.pipeline")
    import_module("great_expectations")
