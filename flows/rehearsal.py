"""Running a published day again, to look at the result and publish nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from flows.pipeline import publish_blocks
from tasks.errors import ConfigError
from tasks.plan.task import plan_work
from tasks.runs import Run, RunRequest
from tasks.runs.writer import Writer
from tasks.settings.config import ComputeSettings, Config
from tasks.store import Store, rehearsal
from tasks.validate import ValidatedInputs


def published_date(store: Store, as_of: date | None) -> date:
    """The date, or the newest one, provided that it is published."""
    span = store.published_span()
    if span is None:
        raise ConfigError(
            f"Nothing is published in {store.folder} yet. Run `tailrun daily` or `tailrun backfill`."
        )
    if as_of and not len(store.read("forecasts", as_of, as_of, ["as_of"])):
        raise ConfigError(
            f"{as_of} is not a published day. Choose a business day from {span[0]} to {span[1]}."
        )
    return as_of or span[1]


@contextmanager
def rehearsed(config: Config, inputs: ValidatedInputs, as_of: date) -> Iterator[Store]:
    """The output folder as it would be if the day were restated from these inputs."""
    on_this_machine = ComputeSettings(workers=config.compute.workers)
    config = config.model_copy(update={"intervals": None, "compute": on_this_machine})
    run = Run(RunRequest("backfill", as_of, as_of, reason="rehearsal"))
    with rehearsal(config.output_folder) as transaction:
        if plan := plan_work(config, inputs, run, transaction):
            publish_blocks(
                config, inputs, plan, Writer(transaction, run, plan.days, plan.asked, config.quality)
            )
        yield transaction
