"""The `daily` and `backfill` flows. Their parameters hold a path and dates, never data or secrets."""

import datetime

from prefect import flow

from flows.engine import run_order
from flows.runner import PrefectRunner, workers_for
from tasks.config import Config, load_config
from tasks.order import Order
from tasks.runs import Run


@flow(name="tailrun-daily", persist_result=False)
def daily(
    config: str = "tailrun.toml",
    date: datetime.date | None = None,
    restate: bool = False,
    reason: str | None = None,
    waive_exceptions: bool = False,
) -> Run:
    """Publish a day, and any day missed since the last published one."""
    return _run(load_config(config), Order.checked("daily", None, date, restate, reason, waive_exceptions))


@flow(name="tailrun-backfill", persist_result=False)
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
    order = Order.checked("backfill", start, end, restate, reason, waive_exceptions)
    return _run(load_config(config), order, workers)


def _run(config: Config, order: Order, workers: int | None = None) -> Run:
    with workers_for(config, workers) as pool:
        return run_order(config, order, PrefectRunner(pool))
