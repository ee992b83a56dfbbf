"""One row a book and day with what a head of risk asks first, all from the official record."""

from collections.abc import Iterator

import numpy as np

from riskmodels.capital import basel
from riskmodels.contamination import DRIFT_THRESHOLD, upward_drift
from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.backtest.exceptions import ExceptionCounter
from tasks.capital.requirement import Capital
from tasks.history.book_history import BookHistory
from tasks.quality.checks import PENDING_DAYS, Check, PnlCheck, RunCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.quality.reasons import OK, StatusColumn
from tasks.settings.config import CAPITAL_HORIZON, OFFICIAL, REGULATORY_CONFIDENCE, counted_model
from tasks.store.arrays import Column
from tasks.store.row_builder import RowBuilder
from tasks.store.series import lagged


def add_summary(rows: RowBuilder, counter: ExceptionCounter, capital: Capital | None) -> list[Finding]:
    """Add a book's rows, given its official capital under the first regime, and return what they show."""
    history = counter.history
    regime = capital.requirement.regime.name if capital else None
    forecast = history.forecast(OFFICIAL, 1, REGULATORY_CONFIDENCE)
    ten_days = history.forecast(OFFICIAL, CAPITAL_HORIZON, REGULATORY_CONFIDENCE)
    var = forecast["var"]
    exceptions = counter.count(OFFICIAL, regime)
    drift = _pnl_drift(history, var)
    has_row = history.scored & forecast.present
    rows.add(
        has_row,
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
        var_limit=history.var_limit,
        limit_use=var / history.var_limit,
        exception=_is_exception(counter, regime),
        exceptions=exceptions,
        zone=basel.basel_zone(exceptions),
        provisional=counter.exceptions(OFFICIAL, "hypothetical").length < basel.BACKTEST_DAYS,
        regime=regime,
        **_capital_columns(capital),
        **_next_zone(exceptions, capital),
        oldest_exception_drops=_oldest_drops(counter, regime, exceptions),
        **_on_reported_pnl(counter, regime, exceptions, capital),
        pnl_drift=drift,
    )
    return list(_findings(history, has_row, forecast["status"], drift))


def _is_exception(counter: ExceptionCounter, regime: str | None) -> Column:
    """The days that are an exception on a basis that counts."""
    by_basis = [
        counts & counter.exceptions(counted_model(regime), basis).certain
        for basis, counts in counter.counted_days(OFFICIAL, regime).items()
    ]
    return np.asarray(np.logical_or.reduce(by_basis))


def _capital_columns(capital: Capital | None) -> dict[str, Column]:
    if capital is None:
        return {}
    return {
        "multiplier": capital.multiplier,
        "capital": capital.capital,
        "capital_change": capital.capital - lagged(capital.capital),
    }


def _next_zone(exceptions: Floats, capital: Capital | None) -> dict[str, Column]:
    """The zone that more exceptions would bring, how many that takes, and what it would cost."""
    next_count = np.where(exceptions < basel.FIRST_YELLOW, basel.FIRST_YELLOW, basel.FIRST_RED)
    columns = {"next_zone": basel.basel_zone(next_count), "exceptions_to_next_zone": next_count - exceptions}
    if capital:
        at_count = capital.requirement.at_count
        columns["next_zone_cost"] = at_count(next_count) - at_count(exceptions)
    return _only_where(exceptions < basel.FIRST_RED, columns)


def _on_reported_pnl(
    counter: ExceptionCounter, regime: str | None, exceptions: Floats, capital: Capital | None
) -> dict[str, Column]:
    """The count on reported P&L, and the capital that backtesting on it would have saved."""
    record = counted_model(regime)
    count = counter.recorded_count(record, "reported")
    columns = {"reported_exceptions": count, "reported_zone": basel.basel_zone(count)}
    if capital:
        at_count = capital.requirement.at_count
        columns["capital_hidden"] = at_count(exceptions) - at_count(count)
    return _only_where(counter.exceptions(record, "reported").length > 0, columns)


def _only_where(days: Booleans, columns: dict[str, Column]) -> dict[str, Column]:
    """The columns, with nulls on all other days."""
    return {name: np.where(days, values, np.full_like(values, None)) for name, values in columns.items()}


def _pnl_drift(history: BookHistory, var: Floats) -> Floats:
    """How far clean P&L drifts above hypothetical P&L, with each day's gap measured in its VaR."""
    with np.errstate(all="ignore"):
        gaps = (history.pnl["clean"] - history.pnl["hypothetical"]) / lagged(var)
    first_scored = int(history.scored.argmax())
    return upward_drift(gaps, first_scored)


def _statuses(history: BookHistory, capital: Capital | None) -> Column:
    """The one-day forecast's status, with whatever is amiss with the ten-day one or with capital."""
    forecast = history.forecast(OFFICIAL, 1, REGULATORY_CONFIDENCE)
    one_day = StatusColumn(forecast["status"])
    others = [StatusColumn(history.forecast(OFFICIAL, CAPITAL_HORIZON, REGULATORY_CONFIDENCE)["status"])]
    others += [StatusColumn(capital.status)] if capital else []
    statuses = forecast["status"].copy()
    are_all_ok = np.logical_and.reduce([column.is_ok for column in (one_day, *others)])
    for day in np.flatnonzero(history.scored & np.isfinite(forecast["var"]) & ~are_all_ok):
        flags = (column[day].as_no_capital() for column in others)
        statuses[day] = sum(flags, OK + one_day[day]).text
    return statuses


def _change(history: BookHistory, var: Floats) -> dict[str, Column]:
    """The change in VaR since the day before, and its three parts, which are given all or none."""
    change = var - lagged(var)
    is_unexplained = np.isnan(change + history.explanation.sum(axis=0))
    positions, refit = np.where(is_unexplained, np.nan, history.explanation)
    return {
        "var_change": change,
        "change_from_positions": positions,
        "change_from_market": change - positions - refit,
        "change_from_refit": refit,
    }


def _oldest_drops(counter: ExceptionCounter, regime: str | None, exceptions: Floats) -> Column:
    """The first day on which the official count is lower, if no exception is added."""
    history = counter.history
    position = np.arange(len(exceptions))
    never = len(exceptions)
    year_start = np.maximum(position + 1 - basel.BACKTEST_DAYS, 0)
    # Where several bases share the largest count, it falls only once each has lost its oldest exception.
    last_to_drop = np.full(len(position), -1)
    for basis, count in counter.counts(OFFICIAL, regime).items():
        found = counter.exceptions(counted_model(regime), basis)
        certain = _next_flagged(found.certain)[year_start]
        awaited = _next_flagged(found.awaited)[year_start]
        oldest = np.minimum(certain, np.where(position - awaited >= PENDING_DAYS, awaited, never))
        sets_the_count = (count == exceptions) & (oldest <= position)
        last_to_drop = np.where(sets_the_count, np.maximum(last_to_drop, oldest), last_to_drop)
    drops = history.days.drop_dates[last_to_drop]
    return np.where((exceptions > 0) & (last_to_drop >= 0), drops, np.datetime64("NaT"))


def _next_flagged(flags: Booleans) -> Integers:
    """For each day, the first flagged one from it on, or the number of days if there is none."""
    flagged = np.where(flags, np.arange(len(flags)), len(flags))
    return np.minimum.accumulate(flagged[::-1])[::-1]


def _findings(history: BookHistory, chosen: Column, statuses: Column, drift: Floats) -> Iterator[Finding]:
    def finding(check: Check, position: np.integer, message: str) -> Finding:
        return Finding(
            check,
            message,
            Subject.of_book(history.book),
            Span(int(history.days.day[position])),
            history.days.dates[position].item(),
        )

    is_withheld = np.isnan(history.forecast(OFFICIAL, 1, REGULATORY_CONFIDENCE)["var"])
    lacks_pnl = np.isin(history.pnl["front_office"].astype(str), ["pending", "missing"])
    for day in np.flatnonzero(chosen & is_withheld):
        yield finding(RunCheck.BOOK_WITHHELD, day, f"{history.book} is {statuses[day]}")
    for day in np.flatnonzero(chosen & lacks_pnl):
        yield finding(
            PnlCheck.PNL_PENDING,
            day,
            f"The front office's P&L for {history.days.dates[day]} has not come. It is pending for "
            f"{PENDING_DAYS} business days, and then counts as an exception until it does.",
        )
    for day in np.flatnonzero(chosen & (drift > DRIFT_THRESHOLD)):
        yield finding(
            PnlCheck.PNL_CONTAMINATION,
            day,
            f"The clean P&L of {history.book} drifts above its hypothetical P&L (`pnl_drift` in "
            "`summary`), so it seems contaminated by fees or intraday revenue. Ask the front office to label "
            "them.",
        )
