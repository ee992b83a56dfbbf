"""The scenarios step, as a Prefect task."""

import numpy as np
import pyarrow as pa

from tasks.formats import counted
from tasks.plan.work import Plan
from tasks.pnl.valuation import BlockPnl
from tasks.runs.steps import log, step
from tasks.scenarios.book import BookScenarios
from tasks.scenarios.firm import FirmScenarios
from tasks.settings.config import Config
from tasks.store.row_builder import joined
from tasks.validate import ValidatedInputs


@step("scenarios", "scenarios {pnl.block}")
def run_scenarios(config: Config, inputs: ValidatedInputs, plan: Plan, pnl: BlockPnl) -> pa.Table:
    """Revalue each book in each of its days' stress scenarios."""
    firm, parts = FirmScenarios(inputs, config), []
    for name, book in pnl.books.items():
        days = np.flatnonzero(plan.books[name].scenarios[book.days.days]) + book.days.first
        scenarios = {day: plan.scenarios[day] for day in days.tolist()}
        parts.append(BookScenarios(name, book.holdings, book.flags, firm).rows(scenarios))
    rows = joined("scenarios", parts)
    log(f"Revalued {counted(len(parts), 'book')}, in {counted(len(rows), 'scenario')} in all.")
    return rows
