"""The capital step, as a Prefect task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from tasks.backtest.task import BlockBacktests
from tasks.capital.book import book_capital
from tasks.formats import counted
from tasks.quality.checks import Finding
from tasks.runs.steps import log, step
from tasks.store.row_builder import joined


@dataclass(frozen=True)
class BlockCapital:
    tables: Mapping[str, pa.Table]
    findings: Sequence[Finding]


@step("capital", "capital {backtests.block}")
def compute_capital(backtests: BlockBacktests) -> BlockCapital:
    """Compute each book's capital requirement under each regime, and its summary."""
    books = [book_capital(counter) for counter in backtests.counters]
    tables = {table: joined(table, (book.rows[table] for book in books)) for table in ("capital", "summary")}
    requirements, days = len(tables["capital"]), len(tables["summary"])
    log(
        f"Computed {counted(requirements, 'capital requirement')}, and summed up {counted(days, 'book-day')}."
    )
    return BlockCapital(tables, [finding for book in books for finding in book.findings])
