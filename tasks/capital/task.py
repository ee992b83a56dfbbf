"""The capital step, as a Prefect task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from tasks.backtest.task import BlockBacktests
from tasks.capital.book import capital_of_books
from tasks.formats import counted
from tasks.quality.findings import Finding
from tasks.runs.steps import log, step
from tasks.runs.workers import Workers


@dataclass(frozen=True)
class BlockCapital:
    tables: Mapping[str, pa.Table]
    findings: Sequence[Finding]


@step("capital", "capital {backtests.block}")
def compute_capital(backtests: BlockBacktests, workers: Workers) -> BlockCapital:
    """Compute each book's capital requirement under each regime, and its summary."""
    histories = [replace(history, instrument_pnl=None) for history in backtests.histories]
    groups = workers.in_groups(capital_of_books, histories)
    tables = {table: pa.concat_tables([own[table] for own, _ in groups]) for table in groups[0][0]}
    requirements = len(tables["capital"])
    days = len(tables["summary"])
    log(
        f"Computed {counted(requirements, 'capital requirement')}, and summed up {counted(days, 'book-day')}."
    )
    findings = [finding for _, own in groups for finding in own]
    return BlockCapital(tables, sorted(findings, key=lambda finding: finding.book or ""))
