"""The backtest step, as a Prefect task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from tasks.backtest.book import backtest_book
from tasks.backtest.exceptions import ExceptionCounter
from tasks.formats import counted
from tasks.history.task import BlockHistories
from tasks.plan.work import Block
from tasks.runs.steps import log, step
from tasks.store.row_builder import joined


@dataclass(frozen=True)
class BlockBacktests:
    block: Block
    counters: Sequence[ExceptionCounter]
    tables: Mapping[str, pa.Table]


@step("backtest", "backtest {histories.block}")
def backtest(histories: BlockHistories) -> BlockBacktests:
    """Set each VaR against the P&L that followed it, count the exceptions, and run the statistical tests."""
    books = [backtest_book(history) for history in histories.books]
    tables = {
        table: joined(table, (book.rows[table] for book in books))
        for table in ("traffic_light", "exception_causes", "backtests")
    }
    judged, tests = counted(len(tables["traffic_light"]), "VaR"), counted(len(tables["backtests"]), "test")
    log(f"Set {judged} of {counted(len(books), 'book')} against P&L, and ran {tests}.")
    return BlockBacktests(histories.block, [book.counter for book in books], tables)
