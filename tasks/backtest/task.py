"""The backtest step, as a Prefect task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from tasks.backtest.book import backtest_books
from tasks.formats import counted
from tasks.history.book_history import BookHistory
from tasks.history.task import BlockHistories
from tasks.plan.work import Block
from tasks.runs.steps import log, step
from tasks.runs.workers import Workers


@dataclass(frozen=True)
class BlockBacktests:
    """A block's rows of the backtests' tables, with the histories that they were made from."""

    block: Block
    histories: Sequence[BookHistory]
    tables: Mapping[str, pa.Table]


@step("backtest", "backtest {histories.block}")
def backtest(histories: BlockHistories, workers: Workers) -> BlockBacktests:
    """Set each VaR against the P&L that followed it, count the exceptions, and run the statistical tests."""
    books = histories.books
    groups = workers.in_groups(backtest_books, books)
    tables = {table: pa.concat_tables([group[table] for group in groups]) for table in groups[0]}
    judged = counted(len(tables["traffic_light"]), "VaR")
    tests = counted(len(tables["backtests"]), "test")
    log(f"Set {judged} of {counted(len(books), 'book')} against P&L, and ran {tests}.")
    return BlockBacktests(histories.block, books, tables)
