"""The audit step, as a Prefect task."""

from tasks.assemble import RunInputs
from tasks.audit.findings import books_gone, revision_findings, with_figures_at_stake
from tasks.audit.kept_inputs import keep_inputs
from tasks.audit.revisions import revisions
from tasks.formats import counted
from tasks.plan.work import Plan
from tasks.runs.memory import release_memory
from tasks.runs.steps import log, step
from tasks.runs.writer import Writer
from tasks.settings.config import Config


@step("audit")
def audit_inputs(config: Config, inputs: RunInputs, plan: Plan, writer: Writer) -> None:
    """Keep the inputs as they are used, and report those that revise what published figures rest on."""
    published = writer.transaction.published_span()
    revised = []
    changes, kept = keep_inputs(
        writer.transaction, inputs, plan.newest, writer.run, published and published[1]
    )
    if published:
        found = revisions(changes, inputs, published[1])
        revised = with_figures_at_stake(found, inputs, writer.transaction, config.books)
        writer.stage_findings(revision_findings(revised, inputs, plan, published))
        writer.stage_findings(books_gone(writer.transaction, plan, published[1]))
    release_memory()
    log(f"Kept {counted(kept, 'new or changed input row')}, and found {counted(len(revised), 'revision')}.")
