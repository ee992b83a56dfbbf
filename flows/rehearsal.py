"""Going through a run's steps, to look at the result and publish nothing."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from flows.pipeline import prepare_inputs, publish_blocks
from tasks.alerts.task import raise_alerts
from tasks.assemble import RunInputs
from tasks.audit.task import audit_inputs
from tasks.completeness.task import judge_completeness
from tasks.errors import ConfigError
from tasks.plan.task import plan_work
from tasks.pnl.task import compute_pnl
from tasks.publish.task import commit
from tasks.review.held_parameters import var_without_refit
from tasks.runs import Run, RunRequest
from tasks.runs.writer import Writer
from tasks.settings.config import Config
from tasks.store import Store, rehearsal


@dataclass(frozen=True)
class DryRun:
    """A daily run that published nothing, and the output folder as it would have left it."""

    run: Run
    alert_titles: list[str]
    store: Store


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
def rehearsed(
    config: Config, inputs: RunInputs, as_of: date, computed: dict[str, list[pa.Table]] | None = None
) -> Iterator[Store]:
    """The output folder as it would be if the day were restated from these inputs. See `Writer.computed`."""
    config = _on_this_machine(config).model_copy(update={"intervals": None})
    run = _restatement_of(as_of)
    with rehearsal(config.output_folder) as transaction:
        if plan := plan_work(config, inputs, run, transaction):
            inputs = judge_completeness(inputs, plan)
            writer = Writer(transaction, run, plan.days, plan.asked, config.quality, computed=computed)
            publish_blocks(config, inputs, plan, writer)
        yield transaction


def var_on_held_parameters(
    config: Config, inputs: RunInputs, as_of: date, books: Collection[str]
) -> dict[str, float]:
    """Some books' 1-day 99% VaR on the newest day, under the parameters of the day before."""
    if not books:
        return {}
    with rehearsal(config.output_folder) as transaction:
        plan = plan_work(config, inputs, _restatement_of(as_of), transaction)
        if not plan:
            return {}
        pnl = compute_pnl(config, inputs, plan, plan.blocks[-1], transaction)
        return var_without_refit(config, plan, pnl, books)


@contextmanager
def dry_run(config: Config, request: RunRequest) -> Iterator[DryRun]:
    """A daily run into a scratch folder, which lasts until this is left."""
    config = _on_this_machine(config)
    run = Run(request)
    alerts = []
    with rehearsal(config.output_folder) as transaction:
        inputs = prepare_inputs(config, run, transaction, may_write_cache=False)
        if plan := plan_work(config, inputs, run, transaction):
            inputs = judge_completeness(inputs, plan)
            writer = Writer(transaction, run, plan.days, plan.asked, config.quality)
            inputs = audit_inputs(config, inputs, plan, writer)
            news = publish_blocks(config, inputs, plan, writer)
            alerts = raise_alerts(config, plan, news, inputs.findings, writer)
            commit(config, plan, inputs, writer)
        yield DryRun(run, alerts, transaction)


def _restatement_of(as_of: date) -> Run:
    return Run(RunRequest("backfill", as_of, as_of, reason="rehearsal"))


def _on_this_machine(config: Config) -> Config:
    return config.model_copy(update={"compute": config.compute.model_copy(update={"scheduler": None})})
