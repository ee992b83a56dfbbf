"""Checks on the limits file."""

from collections.abc import Mapping

import numpy as np

from tasks.ingest import Table
from tasks.inputs import LIMITS
from tasks.portfolio.books import Book
from tasks.portfolio.limits import LimitHistory, Limits
from tasks.quality.checks import FileCheck, LimitCheck
from tasks.quality.findings import EACH_RUN, Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.settings.scenarios import MEASURES
from tasks.settings.section import suggestion
from tasks.validate.gate.input_rows import (
    columns_of,
    date_of,
    dates_of,
    day_of,
    did_you_mean,
    each_row,
    place,
    tidy_books,
)
from tasks.validate.gate.judging import Gate

_USUAL_WARNING = 0.9


def check_limits(
    table: Table | None, days: Dates, books: Mapping[str, Book], config: Config, gate: Gate
) -> tuple[Limits, list[Finding]]:
    """A bad row is left out, so the limit before it stays in force. It withholds no figure."""
    if table is None or table.rows.empty:
        return Limits(), []
    rows = table.rows.assign(book=tidy_books(table.rows["book"]))
    rows["origin"] = rows["book"].astype(object).map(config.books.origin, na_action="ignore")
    rows["measure"] = (
        rows["measure"].astype(object).map(lambda name: _measure(name, config), na_action="ignore")
    )
    rows["warning"] = (
        rows["warning"].where(rows["warning"] <= 1, rows["warning"] / 100).fillna(_USUAL_WARNING)
    )
    key = ["date", "origin", "measure"]
    derived = {
        "differs_from_first": (rows.duplicated(key) & ~rows.duplicated([*key, "limit", "warning"])).to_numpy()
    }
    failed = gate.judge("limits", LIMITS.checks.suite, columns_of(rows) | derived).first_failed()
    rows["day"], rows["is_sound"] = day_of(days, dates_of(rows)), ~np.isin(np.arange(len(rows)), list(failed))
    findings = []
    for position, row in zip(sorted(failed), each_row(rows[~rows["is_sound"]]), strict=True):
        message = f"{place(row)}: {failed[position].fault.format_map(row._asdict()).rstrip('.')}."
        findings.append(
            Finding(
                LimitCheck.INVALID_LIMIT,
                message,
                Subject.of_row(row.book),
                Span(row.date and row.day, len(days)),
                date_of(row),
            )
        )
    # A spreadsheet's n/a reads as an empty cell, so no limit ends unannounced.
    for row in each_row(rows[rows["is_sound"] & rows["limit"].isna()]):
        message = f"{place(row)}: the limit is empty, so {row.book} has none on {row.measure} from this date."
        findings.append(
            Finding(LimitCheck.LIMIT_ENDED, message, Subject.of_book(row.book), Span(row.day), date_of(row))
        )
    by_book: dict[str, dict[str, LimitHistory]] = {}
    for _, own in rows[rows["is_sound"]].sort_values("date", kind="stable").groupby(["origin", "measure"]):
        last = next(each_row(own.tail(1)))
        known = [*MEASURES, *config.scenarios]
        history = LimitHistory(own["day"].to_numpy(), own["limit"].to_numpy(), own["warning"].to_numpy())
        by_book.setdefault(last.origin, {})[last.measure] = history
        if last.limit is not None and last.book not in books:
            message = (
                f"{place(last)}: there is no book {last.book!r}, so its limit does "
                f"nothing.{did_you_mean(last.book, books)}"
            )
            findings.append(Finding(FileCheck.UNKNOWN_BOOK, message, Subject.of_book(last.book), EACH_RUN))
        elif last.limit is not None and last.measure not in known:
            message = (
                f"{place(last)}: there is no measure or scenario {last.measure!r}. "
                f"{suggestion(last.measure, known)}"
            )
            findings.append(
                Finding(
                    LimitCheck.INVALID_LIMIT,
                    message,
                    Subject.of_book(last.book),
                    Span(last.day, len(days)),
                    date_of(last),
                )
            )
    return Limits(by_book), findings


def _measure(name: str, config: Config) -> str:
    """VaR is var, and a scenario's name is as it is written."""
    usual = name.lower().replace(" ", "_")
    return usual if usual in MEASURES and name not in config.scenarios else name
