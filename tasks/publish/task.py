"""The publish step, as Prefect tasks. They are never retried: running the command again resumes safely."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from riskmodels.numerics.arrays import Booleans
from tasks.assemble import RunInputs
from tasks.audit.kept_suites import keep_suites
from tasks.backtest.task import BlockBacktests
from tasks.capital.task import BlockCapital
from tasks.formats import counted
from tasks.history.book_history import BookHistory
from tasks.plan.overwrite import permission
from tasks.plan.work import Plan
from tasks.publish.closing import standing_undercounts, undercount, with_withheld_books
from tasks.publish.limit_use import limit_rows
from tasks.publish.mending import settle_findings, settle_revisions, take_back_books
from tasks.publish.news import BlockNews, block_news, restated_exceptions
from tasks.quality.findings import Finding, Span
from tasks.runs import Run
from tasks.runs.steps import log, step
from tasks.runs.writer import Writer
from tasks.settings.config import Config


@step("publish", "publish {backtests.block}")
def publish(
    config: Config,
    plan: Plan,
    backtests: BlockBacktests,
    capital: BlockCapital,
    scenarios: pa.Table | None,
    inputs: RunInputs,
    writer: Writer,
) -> BlockNews:
    """Stage a block's backtests, capital, scenarios, limits and findings.

    A backfill commits them, to resume from here.
    """
    block = backtests.block
    run = writer.run
    rescored = _rescored(plan, backtests.histories)
    changes = {
        table: writer.stage(table, rows, permission(table, plan, block, rescored))
        for table, rows in {**backtests.tables, **capital.tables}.items()
    }
    if scenarios is not None:
        writer.stage("scenarios", scenarios, permission("scenarios", plan, block))
    added = changes["summary"].added
    new = set(zip(added["as_of"].to_pylist(), added["book"].to_pylist(), strict=True))
    limits = limit_rows(config, inputs.limits, plan, block, writer.transaction, new)
    writer.stage("limit_use", limits, permission("limit_use", plan, block, rescored))
    if plan.request.is_restatement:
        run.exceptions_changed += restated_exceptions(changes["traffic_light"], config.headline_regime)
    writer.stage_findings(capital.findings)
    writer.stage_findings(_known_within(inputs.findings, plan, block.previous_last, block.last))

    written = counted(sum(len(each.added) + len(each.after) for each in changes.values()), "row")
    if plan.can_commit_after(block) and writer.transaction.has_changes:
        _commit_run(config, inputs, writer, "unfinished")
        log(f"Staged {written} of backtests and capital, and committed the block.")
    else:
        log(f"Staged {written} of backtests and capital, for the run's one commit.")
    if not plan.request.is_daily:
        return BlockNews()
    news = block_news(changes["traffic_light"], changes["summary"].written, config.headline_regime)
    return replace(news, findings=capital.findings)


@step("commit")
def commit(config: Config, plan: Plan, inputs: RunInputs, writer: Writer) -> Run:
    """Put the run itself on the record, and make all that is staged permanent."""
    run = writer.run
    transaction = writer.transaction
    findings = inputs.findings
    last_staged = plan.blocks[-1].last if plan.blocks else -1
    writer.stage_findings(_known_within(findings, plan, last_staged, plan.asked.last))
    if plan.request.is_restatement:
        run.notes += take_back_books(plan, writer)
        settle_revisions(plan, writer)
    settle_findings(plan, findings, writer)
    writer.stage_findings(undercount(plan))
    run.warnings = list(dict.fromkeys([*standing_undercounts(transaction), *run.warnings]))
    run.rejections = with_withheld_books(run.rejections, plan, transaction)
    if run.belongs_on_record(transaction):
        _commit_run(config, inputs, writer, run.outcome)
    inputs.files.cache.drop_unused()
    log(run.account()[0])
    return run


def _rescored(plan: Plan, histories: Sequence[BookHistory]) -> dict[str, Booleans]:
    """The business days on which each book's published scores give way."""
    rescored = {history.book: np.zeros(len(plan.days), bool) for history in histories}
    for history in histories:
        rescored[history.book][history.days.day] = history.rescored
    return rescored


def _commit_run(config: Config, inputs: RunInputs, writer: Writer, outcome: str) -> None:
    transaction = writer.transaction
    writer.run.record(transaction, config, outcome)
    if not transaction.is_rehearsal:
        keep_suites(transaction.folder, writer.run, inputs.judged)
    transaction.commit()


def _known_within(findings: Sequence[Finding], plan: Plan, after: int, until: int) -> list[Finding]:
    """The findings on the inputs that become known in these days. An undated one is of the last day asked."""
    today = plan.asked.last
    last = min(until, today)
    known = [each for each in findings if after < (today if each.day is None else each.day) <= last]
    # No status shows these, so each day that they last has a finding of its own.
    for each in findings:
        if each.day is not None and each.check.declared.lasts_until_mended:
            later_days = range(max(each.day + 1, after + 1, plan.asked.first), min(each.span.end, last) + 1)
            known += (replace(each, span=Span(day)) for day in later_days)
    return known
