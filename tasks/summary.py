"""One row a book and day with what a head of risk asks first, all from the official record."""

from collections.abc import Iterator

import numpy as np

from riskmodels.arrays import Floats
from riskmodels.capital import basel
from riskmodels.contamination import DRIFT_THRESHOLD, upward_drift
from tasks.capital import Capital, counted_bases
from tasks.checks import PENDING_DAYS, Finding
from tasks.config import CAPITAL_HORIZON, OFFICIAL, REGULATORY_CONFIDENCE
from tasks.doubts import WITHHELD, status
from tasks.record import EXPLAINED, BookRecord, lagged
from tasks.store.rows import Column, Rows
from tasks.traffic_light import Judge


def add_summary(rows: Rows, judge: Judge, capital: Capital | None) -> list[Finding]:
    book, config = judge.book, judge.book.config
    regime = capital.requirement.regime if capital else None
    forecast = book.forecast(OFFICIAL, 1, REGULATORY_CONFIDENCE)
    ten_days = book.forecast(OFFICIAL, CAPITAL_HORIZON, REGULATORY_CONFIDENCE)
    var, limit = forecast["var"], config.limits.get(book.name, np.nan)
    bases = counted_bases(config, regime)
    exceptions = judge.count(OFFICIAL, bases)
    next_count = np.where(exceptions < basel.FIRST_YELLOW, basel.FIRST_YELLOW, basel.FIRST_RED)
    unless_red = np.where(exceptions < basel.FIRST_RED, 0, np.nan)
    reported = judge(OFFICIAL, "reported")
    reported_count = book.standing(reported.exceptions, reported.published_count)
    unless_unreported = np.where(reported.length > 0, 0, np.nan)

    columns: dict[str, Column] = {}
    if capital:
        at_count = capital.requirement.at_count
        columns = {
            "multiplier": capital.multiplier,
            "capital": capital.capital,
            "capital_change": capital.capital - lagged(capital.capital),
            "next_zone_cost": at_count(next_count) - at_count(exceptions) + unless_red,
            "capital_hidden": at_count(exceptions) - at_count(reported_count) + unless_unreported,
        }
    statuses = forecast["status"].copy()
    for day in np.flatnonzero(book.scored & np.isfinite(var)):
        others = (ten_days["status"][day], capital.status[day] if capital else None)
        others = tuple(text and text.replace(WITHHELD, "no_capital", 1) for text in others)  # type: ignore[assignment]
        statuses[day] = status(statuses[day], *others)

    with np.errstate(all="ignore"):
        gaps = (book.pnl["clean"] - book.pnl["hypothetical"]) / lagged(var)
    drift = upward_drift(gaps, int(book.scored.argmax()))
    chosen = book.scored & forecast.present
    rows.add(
        chosen,
        as_of=book.dates,
        book=book.name,
        model=forecast["model"],
        status=statuses,
        currency=config.base_currency,
        gross_exposure=forecast["gross_exposure"],
        var=var,
        es=forecast["es"],
        var_10d=ten_days["var"],
        **_change(book, var),
        diversification=_children_var(book) - var,
        var_limit=limit,
        limit_use=var / limit,
        exception=np.logical_or.reduce(
            [days & judge(OFFICIAL, basis).certain for basis, days in judge.counting(OFFICIAL, bases).items()]
        ),
        exceptions=exceptions,
        zone=basel.basel_zone(exceptions),
        provisional=judge(OFFICIAL, "hypothetical").length < basel.BACKTEST_DAYS,
        regime=regime,
        next_zone=np.where(unless_red == 0, basel.basel_zone(next_count), None),  # type: ignore[call-overload]
        exceptions_to_next_zone=next_count - exceptions + unless_red,
        oldest_exception_drops=_oldest_drops(judge, bases, exceptions),
        reported_exceptions=reported_count + unless_unreported,
        reported_zone=np.where(unless_unreported == 0, basel.basel_zone(reported_count), None),  # type: ignore[call-overload]
        pnl_drift=drift,
        **columns,
    )
    return list(_findings(book, chosen, forecast["status"], drift))


def _change(book: BookRecord, var: Floats) -> dict[str, Column]:
    published = book.record.summary(book.name)
    positions, refit = parts = np.array([published[name] for name in EXPLAINED])
    for _, measured, days in book.measured():
        parts[:, days] = np.where(book.plan.judged[book.days[days]], measured.explanation, parts[:, days])
    change = var - lagged(var)
    parts[:, np.isnan(change + positions + refit)] = np.nan
    return {
        "var_change": change,
        "change_from_market": change - positions - refit,
        **dict(zip(EXPLAINED, parts, strict=True)),
    }


def _children_var(book: BookRecord) -> Floats:
    """The sum of the children's official VaRs; NaN for a book that is more than its children."""
    books = book.record.plan.project.books
    node = books[book.name]
    total = np.where(node.has_own_positions(book.days) | (not node.children), np.nan, 0)
    for child in node.children:
        var = np.where(book.days < books[child].first_day, 0, np.nan)
        for model in book.record.models.get(child, ()):
            series = book.record.forecasts(child, model, 1, REGULATORY_CONFIDENCE)
            var = np.where(series["official"] == 1, series["var"], var)
        total += var
    return total


def _oldest_drops(judge: Judge, bases: tuple[str, ...], exceptions: Floats) -> Column:
    """The first day on which the official count is lower, if no exception is added."""
    book = judge.book
    position, never = np.arange(len(book.days)), len(book.days)
    start = np.maximum(position + 1 - basel.BACKTEST_DAYS, 0)
    latest = np.full(len(position), -1)
    for basis, count in judge.counts(OFFICIAL, bases).items():
        judged = judge(OFFICIAL, basis)
        certain, awaited = (
            np.minimum.accumulate(np.where(flags, position, never)[::-1])[::-1][start]
            for flags in (judged.certain, judged.awaited)
        )
        oldest = np.minimum(certain, np.where(position - awaited >= PENDING_DAYS, awaited, never))
        latest = np.where((count == exceptions) & (oldest <= position), np.maximum(latest, oldest), latest)
    days = book.record.plan.project.days
    drops = days[np.minimum(book.days[0] + latest + basel.BACKTEST_DAYS, len(days) - 1)]
    return np.where((exceptions > 0) & (latest >= 0), drops, np.datetime64("NaT"))


def _findings(book: BookRecord, chosen: Column, statuses: Column, drift: Floats) -> Iterator[Finding]:
    def finding(check: str, position: np.integer, message: str) -> Finding:
        return Finding(check, message, int(book.days[position]), book.dates[position].item(), book.name)

    for day in np.flatnonzero(chosen & np.isnan(book.forecast(OFFICIAL, 1, REGULATORY_CONFIDENCE)["var"])):
        yield finding("book_withheld", day, f"{book.name} is {statuses[day]}")
    for day in np.flatnonzero(chosen & np.isin(book.pnl["front_office"].astype(str), ["pending", "missing"])):
        yield finding(
            "pnl_pending",
            day,
            f"The front office's P&L of {book.name} for {book.dates[day]} has not come. It is pending for "
            f"{PENDING_DAYS} business days, and then counts as an exception until it does.",
        )
    for day in np.flatnonzero(chosen & (drift > DRIFT_THRESHOLD)):
        yield finding(
            "pnl_contamination",
            day,
            f"The clean P&L of {book.name} drifts above its hypothetical P&L (`pnl_drift` in `summary`), so "
            "it seems contaminated by fees or intraday revenue. Ask the front office to label them.",
        )
