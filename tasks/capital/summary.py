"""One row a book and day with what a head of risk asks first, all from the official record."""

from collections.abc import Iterator

import numpy as np

from riskmodels.capital import basel
from riskmodels.contamination import DRIFT_THRESHOLD, upward_drift
from riskmodels.numerics.arrays import Floats
from tasks.backtest.exceptions import ExceptionCounter
from tasks.capital.requirement import Capital
from tasks.history.book_history import BookHistory
from tasks.quality.checks import PENDING_DAYS, Check, PnlCheck, RunCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.quality.reasons import OK, read_status
from tasks.settings.config import CAPITAL_HORIZON, OFFICIAL, REGULATORY_CONFIDENCE, counted_model
from tasks.settings.tables import Regime
from tasks.store.arrays import Column
from tasks.store.row_builder import RowBuilder
from tasks.store.series import lagged


def add_summary(rows: RowBuilder, counter: ExceptionCounter, capital: Capital | None) -> list[Finding]:
    history = counter.history
    regime = capital.requirement.regime if capital else None
    forecast = history.forecast(OFFICIAL, 1, REGULATORY_CONFIDENCE)
    ten_days = history.forecast(OFFICIAL, CAPITAL_HORIZON, REGULATORY_CONFIDENCE)
    var = forecast["var"]
    limit = history.var_limit
    exceptions = counter.count(OFFICIAL, regime)
    next_count = np.where(exceptions < basel.FIRST_YELLOW, basel.FIRST_YELLOW, basel.FIRST_RED)
    unless_red = np.where(exceptions < basel.FIRST_RED, 0, np.nan)
    reported = counter.exceptions(counted_model(regime), "reported")
    reported_count = counter.recorded_count(counted_model(regime), "reported")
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

    with np.errstate(all="ignore"):
        gaps = (history.pnl["clean"] - history.pnl["hypothetical"]) / lagged(var)
    drift = upward_drift(gaps, int(history.scored.argmax()))
    chosen = history.scored & forecast.present
    rows.add(
        chosen,
        as_of=history.days.dates,
        book=history.book,
        model=forecast["model"],
        status=_statuses(history, capital),
        currency=history.settings.currency,
        gross_exposure=forecast["gross_exposure"],
        var=var,
        es=forecast["es"],
        var_10d=ten_days["var"],
        **_change(history, var),
        diversification=history.children_var - var,
        var_limit=limit,
        limit_use=var / limit,
        exception=np.logical_or.reduce(
            [
                days & counter.exceptions(counted_model(regime), basis).certain
                for basis, days in counter.counted_days(OFFICIAL, regime).items()
            ]
        ),
        exceptions=exceptions,
        zone=basel.basel_zone(exceptions),
        provisional=counter.exceptions(OFFICIAL, "hypothetical").length < basel.BACKTEST_DAYS,
        regime=regime,
        next_zone=np.where(unless_red == 0, basel.basel_zone(next_count), None),  # type: ignore[call-overload]
        exceptions_to_next_zone=next_count - exceptions + unless_red,
        oldest_exception_drops=_oldest_drops(counter, regime, exceptions),
        reported_exceptions=reported_count + unless_unreported,
        reported_zone=np.where(unless_unreported == 0, basel.basel_zone(reported_count), None),  # type: ignore[call-overload]
        pnl_drift=drift,
        **columns,
    )
    return list(_findings(history, chosen, forecast["status"], drift))


def _statuses(history: BookHistory, capital: Capital | None) -> Column:
    """The one-day forecast's status, with whatever is amiss with the ten-day one or with capital."""
    forecast = history.forecast(OFFICIAL, 1, REGULATORY_CONFIDENCE)
    others = [history.forecast(OFFICIAL, CAPITAL_HORIZON, REGULATORY_CONFIDENCE)["status"]]
    others += [capital.status] if capital else []
    statuses = forecast["status"].copy()
    is_flagged = np.logical_or.reduce([texts != OK.text for texts in (statuses, *others)])
    for day in np.flatnonzero(history.scored & np.isfinite(forecast["var"]) & is_flagged):
        flags = (read_status(texts[day]).as_no_capital() for texts in others)
        statuses[day] = sum(flags, OK + read_status(statuses[day])).text
    return statuses


def _change(history: BookHistory, var: Floats) -> dict[str, Column]:
    change = var - lagged(var)
    positions, refit = np.where(
        np.isnan(change + history.explanation.sum(axis=0)), np.nan, history.explanation
    )
    return {
        "var_change": change,
        "change_from_positions": positions,
        "change_from_market": change - positions - refit,
        "change_from_refit": refit,
    }


def _oldest_drops(counter: ExceptionCounter, regime: Regime | None, exceptions: Floats) -> Column:
    """The first day on which the official count is lower, if no exception is added."""
    history = counter.history
    position = np.arange(len(exceptions))
    never = len(exceptions)
    start = np.maximum(position + 1 - basel.BACKTEST_DAYS, 0)
    latest = np.full(len(position), -1)
    for basis, count in counter.counts(OFFICIAL, regime).items():
        found = counter.exceptions(counted_model(regime), basis)
        certain, awaited = (
            np.minimum.accumulate(np.where(flags, position, never)[::-1])[::-1][start]
            for flags in (found.certain, found.awaited)
        )
        oldest = np.minimum(certain, np.where(position - awaited >= PENDING_DAYS, awaited, never))
        latest = np.where((count == exceptions) & (oldest <= position), np.maximum(latest, oldest), latest)
    drops = history.days.drop_dates[latest]
    return np.where((exceptions > 0) & (latest >= 0), drops, np.datetime64("NaT"))


def _findings(history: BookHistory, chosen: Column, statuses: Column, drift: Floats) -> Iterator[Finding]:
    def finding(check: Check, position: np.integer, message: str) -> Finding:
        return Finding(
            check,
            message,
            Subject.of_book(history.book),
            Span(int(history.days.day[position])),
            history.days.dates[position].item(),
        )

    for day in np.flatnonzero(chosen & np.isnan(history.forecast(OFFICIAL, 1, REGULATORY_CONFIDENCE)["var"])):
        yield finding(RunCheck.BOOK_WITHHELD, day, f"{history.book} is {statuses[day]}")
    for day in np.flatnonzero(
        chosen & np.isin(history.pnl["front_office"].astype(str), ["pending", "missing"])
    ):
        yield finding(
            PnlCheck.PNL_PENDING,
            day,
            f"The front office's P&L of {history.book} for {history.days.dates[day]} has not come. It is "
            f"pending for {PENDING_DAYS} business days, and then counts as an exception until it does.",
        )
    for day in np.flatnonzero(chosen & (drift > DRIFT_THRESHOLD)):
        yield finding(
            PnlCheck.PNL_CONTAMINATION,
            day,
            f"The clean P&L of {history.book} drifts above its hypothetical P&L (`pnl_drift` in "
            "`summary`), so it seems contaminated by fees or intraday revenue. Ask the front office to label "
            "them.",
        )
