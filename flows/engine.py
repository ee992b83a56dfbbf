"""The one engine behind daily runs, backfills and rehearsals: the steps, in order, over a range of days."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import ParamSpec, Protocol, TypeVar

from tasks import scoring
from tasks.alerts.compose import compose_alerts, run_failed, store_alerts
from tasks.alerts.deliver import Alert, deliver
from tasks.config import Config
from tasks.errors import ConfigError, DataError, TailrunError
from tasks.inputs import read_inputs
from tasks.job import Job
from tasks.lineup import lineup
from tasks.order import Order, span_of
from tasks.plan import Plan, covered_dates, make_plan
from tasks.project import Project
from tasks.publish import Publisher
from tasks.runs import Run
from tasks.store import Transaction, writing
from tasks.validate import validate
from tasks.valuation import Valuation, clean_pnl
from tasks.worker import Measured, measure

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Pending(Protocol):
    def result(self) -> Measured: ...


class Runner:
    """Where the steps run. This one calls them in turn; the flows make each a Prefect task."""

    def step(
        self,
        name: str,
        work: Callable[_Arguments, _Result],
        *args: _Arguments.args,
        **kwargs: _Arguments.kwargs,
    ) -> _Result:
        return work(*args, **kwargs)

    @contextmanager
    def workers(self, config: Config, run: Run, book_days: int) -> Iterator[None]:
        """Jobs are submitted inside this."""
        yield

    def submit(self, job: Job) -> Pending:
        return _Deferred(job)

    def progress(self, done: int, total: int) -> None:
        """Called as book-days are forecast."""

    def announce(self, alert: Alert) -> None:
        """Called once for each alert."""

    def tell(self, news: str) -> None:
        """Called when a scheduled run has something for its log."""


class _Deferred:
    def __init__(self, job: Job) -> None:
        self.job = job

    def result(self) -> Measured:
        return measure(self.job)


def run_order(
    config: Config, order: Order, runner: Runner, ready: Callable[[Project], None] | None = None
) -> Run:
    """Publish what the order asks for. `ready` may raise `NotReady` to call the run off without a trace."""
    config.business_calendar.check()
    lineup(config)
    run = Run(order)
    with writing(config.output_folder) as transaction:
        with _failure_on_record(transaction, config, run, runner):
            try:
                inputs = runner.step("ingest", read_inputs, config)
                run.input_hashes = inputs.digests
                project = runner.step("validate", validate, config, inputs, covered_dates(order, transaction))
            except DataError as error:
                if ready:  # A file that is absent or cut short may yet come.
                    raise NotReady(str(error)) from None
                raise
            if ready:
                ready(project)
            publish_days(project, transaction, run, runner)
        if order.command == "daily":
            run.warnings += runner.step("alert", deliver, transaction, config, run.run_id, runner.announce)
        if config.report.enabled and run.last:
            runner.step("report", _report, config, run, run.last)
    return run


def _report(config: Config, run: Run, day: date) -> None:
    """The figures are published by now, so nothing that goes wrong here may fail the run."""
    try:
        from tasks.report.files import report_run

        run.report = report_run(config, day)
    except Exception as error:
        run.warnings.append(
            f"The report was not written, and `tailrun report --date {day}` tries again. {cause_of(error)}"
        )


def publish_days(project: Project, transaction: Transaction, run: Run, runner: Runner) -> None:
    span = span_of(run.order, project)
    run.notes += span.notes
    if span.last < span.first:
        return
    plan = make_plan(project, run.order, span, transaction)
    run.first, run.last = project.date(plan.asked.first), project.date(plan.asked.last)
    publisher = Publisher(transaction, plan, run)
    with runner.workers(project.config, run, plan.book_days):
        runner.step("keep inputs", publisher.stage_inputs)
        for valuation, results in _forecasts(plan, transaction, runner):
            record = publisher.stage_measurements(valuation, results)
            backtested = runner.step("backtest", scoring.backtest, record)
            scores = runner.step("capital", scoring.capital, backtested)
            runner.step("publish", publisher.publish_block, record, scores)
    publisher.stage_closing()
    if run.order.command == "daily":
        store_alerts(transaction, compose_alerts(publisher), project.config, run.run_id)
    if run.belongs_on_record(transaction):
        run.record(transaction, project.config, run.outcome)
        transaction.commit()


def _forecasts(
    plan: Plan, transaction: Transaction, runner: Runner
) -> Iterator[tuple[Valuation, list[Measured]]]:
    """Each block's results. The workers are always a block ahead of the writer."""
    total, done = plan.book_days, 0

    def gather(jobs: list[Job], pending: list[Pending]) -> list[Measured]:
        nonlocal done
        results = []
        for job, future in zip(jobs, pending, strict=True):
            results.append(future.result())
            done += len(job.days(job.plan.judged))
            runner.progress(done, total)
        return results

    in_hand: list[tuple[Valuation, list[Pending]]] = []
    for block in [*plan.blocks(), None]:
        if block:
            valuation = runner.step("clean P&L", clean_pnl, plan, block, transaction)
            in_hand.append((valuation, [runner.submit(job) for job in valuation.jobs]))
        if len(in_hand) > (1 if block else 0):
            valuation, pending = in_hand.pop(0)
            yield valuation, runner.step("refit and forecast", gather, valuation.jobs, pending)


class NotReady(TailrunError):
    """The day's files have not all come."""


def cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, TailrunError) else f"{type(error).__name__}: {error}"


@contextmanager
def _failure_on_record(transaction: Transaction, config: Config, run: Run, runner: Runner) -> Iterator[None]:
    try:
        yield
    except (ConfigError, NotReady, OSError):
        raise
    except Exception as error:
        transaction.recover()
        cause = cause_of(error)
        run.record(transaction, config, "rejected" if isinstance(error, DataError) else "failed", cause)
        if run.order.command == "daily":
            store_alerts(
                transaction,
                [run_failed(config.path, run.order.last or date.today(), cause)],
                config,
                run.run_id,
            )
        transaction.commit()
        if run.order.command == "daily":
            deliver(transaction, config, run.run_id, runner.announce)
        raise
