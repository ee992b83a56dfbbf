"""One book's backtests, as a pure function of its history."""

from collections.abc import Sequence

import pyarrow as pa

from tasks.backtest.exceptions import ExceptionCounter
from tasks.backtest.statistics import add_battery, add_coverage_tests
from tasks.backtest.traffic_light import exception_cause_rows, traffic_light_rows
from tasks.history.book_history import BookHistory
from tasks.store.row_builder import RowBuilder, joined_by_table


def backtest_book(history: BookHistory) -> dict[str, RowBuilder]:
    """One book's rows, by table."""
    counter = ExceptionCounter(history)
    tests = RowBuilder("backtests")
    add_coverage_tests(tests, counter)
    add_battery(tests, counter)
    return {
        "traffic_light": traffic_light_rows(counter),
        "exception_causes": exception_cause_rows(counter),
        "backtests": tests,
    }


def backtest_books(histories: Sequence[BookHistory]) -> dict[str, pa.Table]:
    """A worker's job: some books' rows, by table."""
    return joined_by_table(backtest_book(history) for history in histories)
