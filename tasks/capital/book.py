"""One book's capital and summary, as a pure function of its history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from tasks.backtest.exceptions import ExceptionCounter
from tasks.capital.pnl_mismatch import pnl_mismatches
from tasks.capital.requirement import add_capital
from tasks.capital.summary import add_summary
from tasks.history.book_history import BookHistory
from tasks.quality.findings import Finding
from tasks.store.row_builder import RowBuilder, joined_by_table


@dataclass(frozen=True)
class BookCapital:
    """One book's rows of `capital` and `summary`, and what computing them found."""

    rows: Mapping[str, RowBuilder]  # by table
    findings: Sequence[Finding]


def book_capital(history: BookHistory) -> BookCapital:
    # To count the exceptions again costs less than to send them from one job to the next.
    counter = ExceptionCounter(history)
    capital = RowBuilder("capital")
    summary = RowBuilder("summary")
    headline = add_capital(capital, counter)
    findings = [*add_summary(summary, counter, headline), *pnl_mismatches(history)]
    return BookCapital({"capital": capital, "summary": summary}, findings)


def capital_of_books(histories: Sequence[BookHistory]) -> tuple[dict[str, pa.Table], list[Finding]]:
    """A worker's job: some books' rows by table, and their findings."""
    books = [book_capital(history) for history in histories]
    tables = joined_by_table(book.rows for book in books)
    return tables, [finding for book in books for finding in book.findings]
