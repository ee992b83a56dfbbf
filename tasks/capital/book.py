"""One book's capital and summary, as a pure function of its history and its exceptions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tasks.backtest.exceptions import ExceptionCounter
from tasks.capital.requirement import add_capital
from tasks.capital.summary import add_summary
from tasks.quality.checks import Finding
from tasks.store.row_builder import RowBuilder


@dataclass(frozen=True)
class BookCapital:
    rows: Mapping[str, RowBuilder]  # by table
    findings: Sequence[Finding]


def book_capital(counter: ExceptionCounter) -> BookCapital:
    capital, summary = RowBuilder("capital"), RowBuilder("summary")
    findings = add_summary(summary, counter, add_capital(capital, counter))
    return BookCapital({"capital": capital, "summary": summary}, findings)
