"""The scenarios step, as a Prefect task."""

from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np
import pyarrow as pa

from riskmodels.numerics.arrays import Integers
from tasks.assemble import RunInputs
from tasks.formats import counted
from tasks.plan.work import Block, Plan
from tasks.pnl.valuation import BlockPnl
from tasks.runs.steps import log, step
from tasks.scenarios.book import BookScenarios
from tasks.scenarios.firm import FirmScenarios
from tasks.settings.config import Config
from tasks.settings.scenarios import Scenario
from tasks.store.row_builder import joined


@step("scenarios", "scenarios {pnl.block}")
def run_scenarios(config: Config, inputs: RunInputs, plan: Plan, pnl: BlockPnl) -> pa.Table:
    """Revalue each book in each of its days' stress scenarios."""
    firm = FirmScenarios(inputs, config)
    parts = []
    for scenarios, alike in _days_by_scenarios(plan, pnl.block):
        for name, book in pnl.books.items():
            is_of_book = (alike >= book.days.first) & (alike <= book.days.last)
            days = alike[plan.books[name].scenarios[alike] & is_of_book]
            if len(days):
                parts.append(BookScenarios(name, *book.holdings(), firm).rows(scenarios, days))
    rows = joined("scenarios", parts)
    log(f"Revalued {counted(len(pnl.books), 'book')}, in {counted(len(rows), 'scenario')} in all.")
    return rows


def _days_by_scenarios(plan: Plan, block: Block) -> Iterator[tuple[Mapping[str, Scenario], Integers]]:
    """Runs of days that have the same scenarios."""
    days = [day for day in range(block.first, block.last + 1) if day in plan.scenarios]
    for scenarios, alike in groupby(days, plan.scenarios.__getitem__):
        yield scenarios, np.array(list(alike))
