"""The P&L step, as a Prefect task."""

from tasks.assemble import RunInputs
from tasks.formats import counted
from tasks.plan.work import Block, Plan
from tasks.pnl.valuation import BlockPnl, value_block
from tasks.runs.steps import log, step
from tasks.settings.config import Config
from tasks.store import Store


@step("pnl", "pnl {block}")
def compute_pnl(config: Config, inputs: RunInputs, plan: Plan, block: Block, store: Store) -> BlockPnl:
    """Compute each book's hypothetical P&L, and strip fees and intraday trading from the front office's."""
    pnl = value_block(config, inputs, plan, block, store)
    reported = len(pnl.rows) - pnl.rows["reported"].null_count
    log(f"Valued {counted(len(pnl.rows), 'book-day')}, and cleaned the front office's P&L of {reported:,}.")
    return pnl
