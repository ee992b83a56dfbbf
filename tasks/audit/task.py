"""The audit step, as a Prefect task."""

import pyarrow as pa

from tasks.assemble import RunInputs
from tasks.audit.closed_days import pnl_revisions
from tasks.audit.findings import books_gone, revision_findings
from tasks.audit.keepers import keepers_of
from tasks.audit.kept_inputs import keep_input
from tasks.audit.revised_books import unexpected, with_revision_flagged
from tasks.audit.revisions import Revision
from tasks.audit.stakes import with_figures_at_stake
from tasks.formats import counted
from tasks.inputs import PNL
from tasks.plan.work import Plan
from tasks.runs.memory import release_memory
from tasks.runs.steps import log, step
from tasks.runs.writer import Writer
from tasks.settings.business_days import DayRange
from tasks.settings.config import Config
from tasks.store.merge import merge
from tasks.store.tables.layouts import LAYOUTS


@step("audit")
def audit_inputs(config: Config, inputs: RunInputs, plan: Plan, writer: Writer) -> RunInputs:
    """Keep the inputs as they are used, and report those that revise what published figures rest on.

    Returns the inputs, in which a daily run's new figures are flagged if they rest on a revision.
    """
    transaction = writer.transaction
    published = transaction.published_span()
    last_published = published[1] if published else None
    keepers = keepers_of(inputs, plan.newest)
    revised: list[Revision] = []
    rows_written = 0
    for keeper in keepers.values():
        staged = keep_input(transaction, keeper, writer.run, last_published)
        rows_written += staged.rows_written
        if last_published and keeper.kind is PNL:
            revised += pnl_revisions(keeper, staged.of_published_days, last_published)
        elif last_published:
            revised += keeper.revisions(staged.of_published_days, last_published)
    _keep_layouts(inputs, writer)
    if published:
        revised = with_figures_at_stake(revised, keepers, transaction, config.books)
        findings = revision_findings(revised, keepers, plan, published)
        if plan.request.is_daily and not plan.request.is_restatement:
            # From the last published day, whose positions make the first new P&L.
            days = DayRange(plan.days.on_or_before(published[1]), plan.newest)
            doubted = unexpected(revised, transaction, published[1])
            for table, finding in findings.items():
                if own := [each for each in doubted if each.table == table]:
                    inputs = with_revision_flagged(inputs, finding, own, keepers[table], days)
        writer.stage_findings(findings.values())
        writer.stage_findings(books_gone(transaction, plan, published[1]))
    release_memory()
    kept = counted(rows_written, "new or changed input row")
    log(f"Kept {kept}, and found {counted(len(revised), 'revision')}.")
    return inputs


def _keep_layouts(inputs: RunInputs, writer: Writer) -> None:
    run = writer.run
    if rows := [{**row, "run_date": run.started_at.date()} for row in inputs.absences.layouts_to_keep]:
        merge(writer.transaction, LAYOUTS.name, pa.Table.from_pylist(rows, LAYOUTS.schema), run.run_id)
