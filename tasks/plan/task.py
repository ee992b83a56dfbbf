"""The plan step, as a Prefect task."""

from tasks.assemble import RunInputs
from tasks.formats import counted, period
from tasks.plan.planner import make_plan
from tasks.plan.span import span_of
from tasks.plan.work import Plan
from tasks.runs import Run
from tasks.runs.steps import log, step
from tasks.settings.config import Config
from tasks.store import Store


@step("plan")
def plan_work(config: Config, inputs: RunInputs, run: Run, store: Store) -> Plan | None:
    """Work out which days of which books are left to do. There is no plan for a day off."""
    span, notes = span_of(run.request, inputs)
    run.notes += notes
    if not len(span):
        log(" ".join(notes))
        return None
    plan = make_plan(config, inputs, run.request, span, store)
    run.first = plan.days.date(plan.asked.first)
    run.last = plan.days.date(plan.asked.last)
    work = f"{counted(plan.book_days, 'book-day')} in {counted(len(plan.blocks), 'block')}"
    log(f"Planned {period(run.first, run.last)}: {work}.")
    return plan
