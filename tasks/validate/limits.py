"""The stage that judges the limits. A bad row is left out, so the limit before it stays in force."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import pandas as pd

from tasks.ingest import Table
from tasks.inputs import LIMITS
from tasks.portfolio.books import Book
from tasks.portfolio.limits import LimitHistory, Limits
from tasks.quality.checks import LimitCheck
from tasks.quality.findings import EACH_RUN, Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.settings.scenarios import MEASURES
from tasks.settings.section import suggestion
from tasks.validate.gate.declared_rows import judge_rows
from tasks.validate.gate.input_rows import (
    date_of,
    dates_of,
    day_of,
    did_you_mean,
    each_row,
    place,
    with_tidy_books,
)
from tasks.validate.gate.judging import Gate

_USUAL_WARNING = 0.9
_SLIP = 50  # times the limit before, or the warning level
_KEY = ["date", "origin", "measure"]


def check_limits(
    table: Table | None, days: Dates, books: Mapping[str, Book], config: Config, gate: Gate
) -> tuple[Limits, list[Finding]]:
    if table is None or table.rows.empty:
        return Limits(), []
    rows = _in_usual_form(table.rows, config)
    rows["differs_from_first"] = rows.duplicated(_KEY) & ~rows.duplicated([*_KEY, "limit", "warning"])
    is_usable, findings = judge_rows(LIMITS, rows, days, gate)
    rows = rows.assign(day=day_of(days, dates_of(rows)))
    findings = list(_until_superseded(findings, rows[~is_usable], rows[is_usable]))
    rows = rows[is_usable]
    findings += _ended_limits(rows)
    by_book: dict[str, dict[str, LimitHistory]] = {}
    for _, own in rows.sort_values("date", kind="stable").groupby(["origin", "measure"]):
        findings += _slips(own)
        latest = next(each_row(own.tail(1)))
        history = LimitHistory(own["day"].to_numpy(), own["limit"].to_numpy(), own["warning"].to_numpy())
        by_book.setdefault(latest.origin, {})[latest.measure] = history
        if latest.limit is not None:
            findings += _unknown_names(latest, books, config, len(days))
    return Limits(by_book), findings


def _in_usual_form(rows: pd.DataFrame, config: Config) -> pd.DataFrame:
    """The rows with each book's origin, each measure's usual name, and each warning level as a share."""
    rows = with_tidy_books(rows)
    warning = rows["warning"]
    return rows.assign(
        origin=rows["book"].astype(object).map(config.books.origin, na_action="ignore"),
        measure=rows["measure"].astype(object).map(lambda name: _measure(name, config), na_action="ignore"),
        warning=warning.where(warning <= 1, warning / 100).fillna(_USUAL_WARNING),
    )


def _measure(name: str, config: Config) -> str:
    """A measure's usual name: VaR is var, and a scenario's name is as it is written."""
    usual = name.lower().replace(" ", "_")
    return usual if usual in MEASURES and name not in config.scenarios else name


def _until_superseded(
    findings: Sequence[Finding], bad: pd.DataFrame, usable: pd.DataFrame
) -> Iterator[Finding]:
    """The finding on each bad row, which lasts until a later row sets that limit."""
    for finding, row in zip(findings, each_row(bad), strict=True):
        is_same_limit = (usable["origin"] == row.origin) & (usable["measure"] == row.measure)
        later = usable["day"][is_same_limit & (usable["day"] > row.day)]
        is_superseded = len(later) > 0 and finding.day is not None
        yield replace(finding, span=Span(finding.day, int(later.min()) - 1)) if is_superseded else finding


def _ended_limits(rows: pd.DataFrame) -> Iterator[Finding]:
    """A finding for each empty limit. A spreadsheet's n/a reads as one, and no limit may end unannounced."""
    for row in each_row(rows[rows["limit"].isna()]):
        message = f"{place(row)}: the limit is empty, so {row.book} has none on {row.measure} from this date."
        yield Finding(LimitCheck.LIMIT_ENDED, message, Subject.of_book(row.book), Span(row.day), date_of(row))


def _slips(rows: pd.DataFrame) -> Iterator[Finding]:
    """A finding for each of one limit's rows that is out of all proportion to the one before."""
    for before, row in pairwise(each_row(rows.dropna(subset="limit"))):
        for column, label in (("limit", "limit"), ("warning", "warning level")):
            was, now = getattr(before, column), getattr(row, column)
            if was != now and max(was, now) >= _SLIP * min(was, now):
                message = (
                    f"{place(row)}: the {label} of {row.book} on {row.measure} is {now:,.10g}, after "
                    f"{was:,.10g}. It is in force. If that is a slip, correct the row."
                )
                subject = Subject.of_book(row.book)
                yield Finding(LimitCheck.LIMIT_JUMP, message, subject, Span(row.day), date_of(row))


def _unknown_names(row: Any, books: Mapping[str, Book], config: Config, last_day: int) -> Iterator[Finding]:
    """A finding if a limit that is still in force names a book or a measure that is not there."""
    subject = Subject.of_book(row.book)
    known = [*MEASURES, *config.scenarios]
    if row.book not in books:
        message = (
            f"{place(row)}: there is no book {row.book!r}, so its limit does "
            f"nothing.{did_you_mean(row.book, books)}"
        )
        yield Finding(LimitCheck.IDLE_LIMIT, message, subject, EACH_RUN)
    elif row.measure not in known:
        message = (
            f"{place(row)}: there is no measure or scenario {row.measure!r}. {suggestion(row.measure, known)}"
        )
        yield Finding(LimitCheck.INVALID_LIMIT, message, subject, Span(row.day, last_day), date_of(row))
