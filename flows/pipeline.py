"""The `daily` and `backfill` flows. Their parameters hold a path and dates, never data or secrets.

Called from Python, each returns its `Run`, or raises a `TailrunError`; `Rejected` carries the run.
"""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import cast

from prefect import flow

from flows.executors.choice import workers_for
from flows.lifecycle import NotReady, failure_on_record, opened
from flows.scheduled import SEEN_AT_ONCE, alert_crash, failure_alerted, run_scheduled, scheduled_time
from flows.stand_in import with_stand_in
from flows.states import daily_run_name, final_state
from tasks.alerts.task import raise_alerts, send_alerts
from tasks.assemble import RunInputs
from tasks.assemble.task import assemble_inputs
from tasks.audit.task import audit_inputs
from tasks.backtest.task import backtest
from tasks.capital.task import compute_capital
from tasks.completeness.task import judge_completeness
from tasks.errors import ConfigError, DataError
from tasks.forecast.task import BlockForecasts, forecast
from tasks.history.task import update_history
from tasks.ingest.task import ingest
from tasks.plan.span import dates_to_cover
from tasks.plan.task import plan_work
from tasks.plan.work import Block, Plan
from tasks.pnl.task import compute_pnl
from tasks.pnl.valuation import BlockPnl
from tasks.progress import Progress
from tasks.publish.news import BlockNews
from tasks.publish.task import commit, publish
from tasks.report.task import report
from tasks.runs import Run, RunRequest
from tasks.runs.memory import release_memory
from tasks.runs.steps import Pending
from tasks.runs.workers import Workers
from tasks.runs.writer import Writer
from tasks.scenarios.task import run_scenarios
from tasks.settings.config import Config
from tasks.settings.loading import load_config
from tasks.store import Transaction
from tasks.validate.task import validate_inputs


@flow(name="tailrun-daily", flow_run_name=daily_run_name, persist_result=False, on_crashed=[alert_crash])
def daily(
    config: str = "tailrun.toml",
    date: datetime.date | None = None,
    restate: bool = False,
    reason: str | None = None,
    waive_exceptions: bool = False,
) -> Run:
    """Publish a day, and any day missed since the last published one."""
    path = Path(config).absolute()

    def work() -> Run:
        request = RunRequest.checked("daily", None, date, restate, reason, waive_exceptions)
        if (scheduled := scheduled_time()) and not (date or restate):
            with with_stand_in(scheduled) as clock:
                return run_scheduled(path, scheduled, run_daily, clock)
        with failure_alerted(path, date or datetime.date.today(), unless=SEEN_AT_ONCE):
            return run_daily(load_config(path), request)

    return cast(Run, final_state("daily", path, work))


@flow(name="tailrun-backfill", flow_run_name="backfill {start} to {end}", persist_result=False)
def backfill(
    start: datetime.date,
    end: datetime.date,
    config: str = "tailrun.toml",
    workers: int | None = None,
    restate: bool = False,
    reason: str | None = None,
    waive_exceptions: bool = False,
) -> Run:
    """Publish a range of days, skipping what is published."""

    def work() -> Run:
        if workers is not None and workers < 1:
            raise ConfigError(f"workers is {workers}. Give 1 or more, or leave it out for one a core.")
        request = RunRequest.checked("backfill", start, end, restate, reason, waive_exceptions)
        return run_backfill(load_config(config), request, workers)

    return cast(Run, final_state("backfill", Path(config), work))


def run_daily(
    config: Config, request: RunRequest, check_ready: Callable[[RunInputs], None] | None = None
) -> Run:
    """The steps of a daily run. `check_ready` may raise `NotReady`, which calls it off without a trace."""
    with opened(config, request) as (run, transaction):
        with failure_on_record(config, run, transaction):
            try:
                inputs = prepare_inputs(config, run, transaction)
            except DataError as error:
                if check_ready:  # A file that is absent or cut short may yet come.
                    raise NotReady(str(error)) from None
                raise
            if check_ready:
                check_ready(inputs)
            if plan := plan_work(config, inputs, run, transaction):
                inputs = judge_completeness(inputs, plan)
                writer = Writer(transaction, run, plan.days, plan.asked, config.quality)
                inputs = audit_inputs(config, inputs, plan, writer)
                news = publish_blocks(config, inputs, plan, writer)
                alerts = raise_alerts(config, plan, news, inputs.findings, writer)
                commit.after(alerts)(config, plan, inputs, writer)
        send_alerts(config, run, transaction)
        if config.report.enabled and run.last:
            report(config, run, run.last)
    return run


def run_backfill(config: Config, request: RunRequest, worker_count: int | None = None) -> Run:
    """The steps of a backfill: those of a daily run, without the alerts."""
    with opened(config, request) as (run, transaction):
        with failure_on_record(config, run, transaction):
            inputs = prepare_inputs(config, run, transaction)
            if plan := plan_work(config, inputs, run, transaction):
                inputs = judge_completeness(inputs, plan)
                writer = Writer(transaction, run, plan.days, plan.asked, config.quality)
                news = publish_blocks(config, inputs, plan, writer, worker_count)
                commit.after(*news)(config, plan, inputs, writer)
        if config.report.enabled and run.last:
            report(config, run, run.last)
    return run


def prepare_inputs(
    config: Config, run: Run, transaction: Transaction, may_write_cache: bool = True
) -> RunInputs:
    """The steps that lead from the sources to the market and the books."""
    tables = ingest(config, run, may_write_cache)
    covering = dates_to_cover(run.request, transaction)
    inputs = assemble_inputs(config, validate_inputs(config, tables, covering), run.request)
    release_memory()
    return inputs


def publish_blocks(
    config: Config, inputs: RunInputs, plan: Plan, writer: Writer, worker_count: int | None = None
) -> list[BlockNews]:
    """The steps that each block of days goes through. The workers forecast a block ahead of the others."""

    def begin(
        block: Block, workers: Workers, *before: Pending[BlockForecasts]
    ) -> tuple[BlockPnl, Pending[BlockForecasts]]:
        pnl = compute_pnl(config, inputs, plan, block, writer.transaction)
        # With fewer books than workers, some are free at once, and the block before need not end first.
        waits_for = before if len(pnl.books) >= workers.count else ()
        return pnl, forecast.in_background(*waits_for)(config, plan, pnl, workers, progress)

    def finish(pnl: BlockPnl, forecasts: Pending[BlockForecasts], workers: Workers) -> BlockNews:
        histories = update_history.after(forecasts)(config, inputs, plan, pnl, forecasts.result(), writer)
        backtests = backtest(histories, workers)
        capital = compute_capital(backtests, workers)
        scenarios = run_scenarios(config, inputs, plan, pnl) if plan.scenarios else None
        # Prefect holds on to a background step's arguments and result until the flow ends.
        pnl.books.clear()
        forecasts.result().books.clear()
        return publish(config, plan, backtests, capital, scenarios, inputs, writer)

    news: list[BlockNews] = []
    with workers_for(config, writer.run, plan.book_days, worker_count) as workers:
        progress = Progress("", plan.book_days, "book-days")
        current = begin(plan.blocks[0], workers) if plan.blocks else None
        # A daily run has been audited first, since a revision flags its figures.
        if not plan.request.is_daily:
            audit_inputs(config, inputs, plan, writer)
        later = iter(plan.blocks[1:])
        while current:
            pnl, forecasts = current
            block = next(later, None)
            current = begin(block, workers, forecasts) if block is not None else None
            news.append(finish(pnl, forecasts, workers))
            release_memory()
    return news
