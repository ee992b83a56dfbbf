"""The completeness step, as a Prefect task."""

import numpy as np

from tasks.assemble import RunInputs
from tasks.completeness.findings import judged_where
from tasks.formats import counted
from tasks.plan.overwrite import days_checked_afresh
from tasks.plan.work import Plan
from tasks.runs.steps import log, step


@step("completeness")
def judge_completeness(inputs: RunInputs, plan: Plan) -> RunInputs:
    """Flag the books whose model misses their risk, on each day that the run may write."""
    is_valued = np.logical_or.reduce([book.valued for book in plan.books.values()])
    afresh = np.array(sorted(days_checked_afresh(plan, published_days=())), plan.days.dates.dtype)
    judged = judged_where(inputs, is_valued | np.isin(plan.days.dates, afresh))
    flagged = sum(bool(book.model_flags) for book in judged.books.values())
    log(f"Set the model's P&L against that at own prices, and flagged {counted(flagged, 'book')}.")
    return judged
