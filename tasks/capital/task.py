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
    """A block's rows of `capital` and `summary`, and what computing them found."""

    tables: Mapping[str, pa.Table]
    findings: Sequence[Finding]


@step("capital", "capital {backtests.block}")
def compute_capital(backtests: BlockBacktests, workers: Workers) -> BlockCapital:
    """Compute each book's capital requirement under each regime, and its summary."""
    # Only the backtests need each instrument's P&L, which is large to send to a worker.
    histories = [replace(history, instrument_pnl=None) for history in backtests.histories]
    groups = workers.in_groups(capital_of_books, histories)
    by_group = [tables for tables, _ in groups]
    tables = {table: pa.concat_tables([group[table] for group in by_group]) for table in by_group[0]}
    findings = [finding for _, found in groups for finding in found]
    requirements = counted(len(tables["capital"]), "capital requirement")
    book_days = counted(len(tables["summary"]), "book-day")
    log(f"Computed {requirements}, and summed up {book_days}.")
    return BlockCapital(tables, sorted(findings, key=lambda finding: finding.book or ""))
