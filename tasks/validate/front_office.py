"""The stage that judges the front office's P&L. A rejected row counts as P&L that has not come."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.ingest import Table
from tasks.inputs import PNL
from tasks.inputs.pnl import PNL_COLUMNS
from tasks.portfolio.books import Book
from tasks.portfolio.front_office import FrontOffice
from tasks.quality.checks import Check, FileCheck, PnlCheck, PriceCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.gate.input_rows import (
    columns_of,
    date_of,
    dates_of,
    day_of,
    did_you_mean,
    each_row,
    is_repeated,
    place,
    repeats,
    with_tidy_books,
)
from tasks.validate.gate.judging import Gate, Verdict
from tasks.validate.positions.moved_rows import by_origin
from tasks.validate.repeated_pnl import repeated_pnl

# In the order of their findings. Any other check of the suite comes after these, in its own words.
_CHECKS = (PnlCheck.INVALID_PNL, PriceCheck.DUPLICATE, PriceCheck.CLOSED_DAY, FileCheck.UNKNOWN_BOOK)


def check_pnl(
    table: Table | None, days: Dates, books: Mapping[str, Book], config: Config, gate: Gate, refused: Integers
) -> tuple[dict[str, FrontOffice], list[Finding]]:
    """Each book's P&L, by its origin, and the findings. The `refused` rows have failed a user's suite."""
    if table is None or table.rows.empty:
        return {}, []
    rows = with_tidy_books(table.rows).assign(is_refused=table.rows.index.isin(refused))
    rows, findings = by_origin(rows, days, config.books)
    pnl = _PnlRows(rows, days, books)
    is_rejected = rows["is_refused"].to_numpy(copy=True)
    for check, positions in pnl.failing(gate).items():
        findings += pnl.findings(check, positions)
        if config.quality.severity_of(check) == "critical":
            is_rejected[positions] = True
    front_office = pnl.by_book(is_rejected)
    return front_office, [*findings, *repeated_pnl(front_office, days, config.books)]


class _PnlRows:
    """The rows of P&L, set against the business days and the books. Each array has an entry for each row."""

    def __init__(self, rows: pd.DataFrame, days: Dates, books: Mapping[str, Book]) -> None:
        self._rows = rows
        self._days = days
        self._books = books
        dates = dates_of(rows)
        self._dates = dates
        self._day = day_of(days, dates)
        self._is_on_business_day = np.append(days, np.datetime64("NaT"))[self._day] == dates
        self._is_in_range = (dates >= days[0]) & (self._day < len(days))
        self._is_unreadable = (rows["problem"].notna() | rows["date"].isna() | rows["book"].isna()).to_numpy()
        self._amounts: Floats = rows[list(PNL_COLUMNS)].to_numpy(float)
        self._first_alike = repeats(rows, ["date", "book"])
        self._verdict = Verdict({})
        self._is_on_closed_day = self._is_in_range & ~self._is_on_business_day

    def failing(self, gate: Gate) -> dict[Check, Integers]:
        """The positions of the rows that fail each check."""
        amounts = np.nan_to_num(self._amounts)
        is_repeat = self._first_alike >= 0
        differs_from_first = is_repeat & (amounts != amounts[self._first_alike]).any(axis=1)
        derived = {
            "differs_from_first": differs_from_first,
            "is_on_closed_day": self._is_on_closed_day & (amounts != 0).any(axis=1),
            "is_of_unknown_book": self._is_first_of_unknown_book(),
        }
        columns = columns_of(self._rows) | derived
        verdict = gate.judge(PNL.name, PNL.checks.suite, columns, is_repeated(self._first_alike))
        self._verdict = verdict
        failing = {
            check: verdict.rows(check) for check in (*_CHECKS, *(each.check for each in verdict.failing))
        }
        # Of rows with one key the first counts, and one that differs from it is worse than a duplicate.
        is_mere_duplicate = is_repeat & ~differs_from_first & ~self._is_unreadable
        duplicates = failing[PriceCheck.DUPLICATE]
        return failing | {PriceCheck.DUPLICATE: duplicates[is_mere_duplicate[duplicates]]}

    def _is_first_of_unknown_book(self) -> Booleans:
        """Each book's earliest row from before it has positions. One finding for a book is enough."""
        first_days = {book.origin: book.first_day for book in self._books.values()}
        first_day = self._rows["book"].astype(object).map(first_days).to_numpy(float)
        # A book that never has positions has NaN, and is never known.
        is_known = first_day <= self._day
        unknown = self._rows.assign(day=self._day)[self._is_in_range & ~self._is_unreadable & ~is_known]
        earliest = unknown.sort_values("day").drop_duplicates("book")
        return np.asarray(self._rows.index.isin(earliest.index))

    def findings(self, check: Check, positions: Integers) -> Iterator[Finding]:
        for position, row in zip(positions.tolist(), each_row(self._rows, positions), strict=True):
            message = f"{place(row)}: {self._cause(check, position, row)}"
            known_on = None if row.date is None else int(self._day[position])
            yield Finding(check, message, Subject.of_row(row.book), Span(known_on), date_of(row))

    def _cause(self, check: Check, position: int, row: Any) -> str:
        when = date_of(row)
        for expectation, failing in self._verdict.failing.items():
            has_own_words = check not in _CHECKS or (expectation.fault and not self._is_unreadable[position])
            if expectation.check is check and has_own_words and position in failing:
                return f"{expectation.fault_in(row._asdict())}."
        if check is FileCheck.UNKNOWN_BOOK:
            known = [name for name, book in self._books.items() if book.first_day <= self._day[position]]
            return f"the book {row.book!r} has no positions by {when}.{did_you_mean(row.book, known)}"
        if check is PriceCheck.CLOSED_DAY:
            next_day = self._days[self._day[position]]
            return (
                f"{when} is no business day, so this P&L is added to that of {next_day}. Remove the row if "
                "that day's figure has it already."
            )
        if self._is_unreadable[position]:
            return str(row.problem or "the date or the book is empty. Fill it in.")
        earlier = self._rows["row"].iloc[self._first_alike[position]]
        if check is PriceCheck.DUPLICATE:
            return f"it repeats row {earlier}, and counts once."
        return f"it disagrees with row {earlier} about {row.book} on {when}. Keep one of them."

    def by_book(self, is_rejected: Booleans) -> dict[str, FrontOffice]:
        front_office = {}
        for book, group in self._rows.groupby("book", observed=True).indices.items():
            positions = np.asarray(group)
            on_calendar = positions[self._is_on_business_day[positions]]
            by_day = np.full((len(self._days), len(PNL_COLUMNS)), np.nan)
            by_day[self._day[on_calendar]] = self._amounts[on_calendar]
            by_day[self._day[on_calendar[is_rejected[on_calendar]]]] = np.nan
            self._add_closed_days(by_day, positions[self._is_on_closed_day[positions]], is_rejected)
            # The parts count for nothing without the reported whole.
            by_day[np.isnan(by_day[:, PNL_COLUMNS.index("reported")])] = np.nan
            front_office[str(book)] = FrontOffice(int(self._day[positions].min()), by_day)
        return front_office

    def _add_closed_days(self, by_day: Floats, positions: Integers, is_rejected: Booleans) -> None:
        """Add each row to the next business day, whose price moves span the closed days too.

        That day still awaits a row of its own, and has not come if any of its rows is rejected.
        """
        reported = PNL_COLUMNS.index("reported")
        counted = positions[
            (self._first_alike[positions] < 0) & np.isfinite(self._amounts[positions, reported])
        ]
        # In the order of the dates, so that the last bit does not depend on that of the rows.
        for position in counted[np.argsort(self._dates[counted])].tolist():
            day = self._day[position]
            amounts = self._amounts[position]
            if np.isfinite(by_day[day, reported]):
                by_day[day] = np.where(np.isnan(by_day[day]), amounts, by_day[day] + np.nan_to_num(amounts))
        by_day[self._day[positions[is_rejected[positions]]]] = np.nan
