"""Running a published day again, to look at the result and publish nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from flows.engine import Runner, publish_days
from tasks.errors import ConfigError
from tasks.order import Order
from tasks.project import Project
from tasks.runs import Run
from tasks.store import Store, rehearsal


def published_day(store: Store, day: date | None) -> date:
    """The day, or the newest one, provided that it is published."""
    span = store.published_span()
    if span is None:
        raise ConfigError(
            f"Nothing is published in {store.folder} yet. Run `tailrun daily` or `tailrun backfill`."
        )
    if day and not len(store.read("forecasts", day, day, ["as_of"])):
        raise ConfigError(f"{day} is not a published day. Choose a business day from {span[0]} to {span[1]}.")
    return day or span[1]


@contextmanager
def rehearsed(project: Project, day: date) -> Iterator[Store]:
    """The output folder as it would be if the day were restated from this project."""
    project = replace(project, config=project.config.model_copy(update={"intervals": None}))
    with rehearsal(project.config.output_folder) as transaction:
        publish_days(project, transaction, Run(Order("backfill", day, day, reason="rehearsal")), Runner())
        yield transaction
