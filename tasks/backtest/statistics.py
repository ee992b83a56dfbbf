"""The statistical backtests: three coverage tests every day, and the whole battery on its schedule."""

from typing import Any

import numpy as np

from riskmodels.backtests import battery, rolling_coverage
from riskmodels.capital.basel import BACKTEST_DAYS
from riskmodels.errors import ModelError
from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.backtest.exceptions import Case, ExceptionCounter, Exceptions
from tasks.quality.checks import PENDING_DAYS
from tasks.settings.config import OFFICIAL, REGULATORY_CONFIDENCE
from tasks.store.arrays import Column
from tasks.store.row_builder import RowBuilder

DAILY_TESTS = ("kupiec", "independence", "conditional_coverage")
_NUMBERS = ("statistic", "p_value", "p_asymptotic")


def add_coverage_tests(rows: RowBuilder, counter: ExceptionCounter) -> None:
    """Add the daily tests of each model's one-day VaRs."""
    history = counter.history
    one_day_cases = [case for case in counter.cases() if case.horizon == 1]
    for model in history.models:
        for case in one_day_cases:
            found = counter.exceptions(model, *case)
            chosen = history.scored & found.active & (found.observations > 0)
            if not chosen.any():
                continue
            for test, columns in _coverage(found, chosen, case.confidence).items():
                rows.add(
                    as_of=history.days.dates[chosen],
                    **_key(history.book, model, case),
                    test=test,
                    observations=found.observations[chosen],
                    **columns,
                )


def add_battery(rows: RowBuilder, counter: ExceptionCounter) -> None:
    """Add all the other tests on their days, of the day's official model on the bases that count."""
    history = counter.history
    bases = {"hypothetical", *history.settings.bases}
    cases = [case for case in counter.cases() if case.basis in bases]
    official = history.source_model(OFFICIAL, 1, REGULATORY_CONFIDENCE)
    for day in np.flatnonzero(history.days.has_battery & history.scored).tolist():
        year = _year_up_to(day)
        for case in cases:
            found = counter.exceptions(official[day], *case)
            # The sample is the days that have both a VaR and a P&L.
            sample = year[found.active[year] & np.isfinite((found.var + found.pnl)[year])]
            if len(sample) and found.active[day]:
                rows.add(
                    as_of=history.days.dates[day],
                    **_key(history.book, official[day], case),
                    observations=len(sample),
                    **_battery_results(counter, official[day], case, sample),
                )


def _coverage(found: Exceptions, chosen: Booleans, confidence: float) -> dict[str, dict[str, Column]]:
    """The results of the daily tests on the chosen days, by test and column."""
    hits = found.certain | found.awaited
    days = np.flatnonzero(chosen)
    among_judged = np.cumsum(found.active)[days] - 1
    rolled = rolling_coverage(hits[found.active], confidence, BACKTEST_DAYS, start=int(among_judged[0]))
    tests = {
        test: {name: getattr(results, name)[among_judged - among_judged[0]] for name in (*_NUMBERS, "note")}
        for test, results in rolled.items()
    }
    # A window with pending or unjudged days is not simply the latest 250 judged ones.
    for row in np.flatnonzero(found.observations[days] != np.minimum(among_judged + 1, BACKTEST_DAYS)):
        year = _year_up_to(days[row])
        is_pending = found.awaited[year] & (days[row] - year < PENDING_DAYS)
        sample = hits[year[found.active[year] & ~is_pending]]
        afresh = rolling_coverage(sample, confidence, BACKTEST_DAYS, start=len(sample) - 1)
        for test, results in afresh.items():
            for name, column in tests[test].items():
                column[row] = getattr(results, name)[0]
    return tests


def _battery_results(counter: ExceptionCounter, model: str, case: Case, sample: Integers) -> dict[str, Any]:
    """The battery's results on some days, by column, or the reason why it cannot be run."""
    found = counter.exceptions(model, *case)
    probability = found.probability[sample]
    try:
        results = battery(
            found.pnl[sample],
            found.var[sample],
            case.confidence,
            found.es[sample],
            probability=probability if np.isfinite(probability).any() else None,
            horizon=case.horizon,
            other_levels=_var_at_other_levels(counter, model, case, sample),
            seed=counter.history.settings.seed,
        )
    except ModelError as error:
        return {"test": "overall", "note": str(error)}
    # At one day, the daily tests have their rows already.
    kept = [result for result in results if case.horizon > 1 or result.test not in DAILY_TESTS]
    texts = {name: np.array([getattr(each, name) for each in kept], object) for name in ("test", "note")}
    numbers = {name: np.array([getattr(each, name) for each in kept], float) for name in _NUMBERS}
    return texts | numbers


def _var_at_other_levels(
    counter: ExceptionCounter, model: str, case: Case, sample: Integers
) -> dict[float, Floats]:
    """The model's VaRs at each other confidence that it has on all the days of the sample."""
    levels = {
        other.confidence: counter.exceptions(model, *other).var[sample]
        for other in counter.cases()
        if other != case and (other.basis, other.horizon) == (case.basis, case.horizon)
    }
    return {level: var for level, var in levels.items() if np.isfinite(var).all()}


def _year_up_to(day: int) -> Integers:
    return np.arange(max(day + 1 - BACKTEST_DAYS, 0), day + 1)


def _key(book: str, model: str, case: Case) -> dict[str, Any]:
    return {
        "book": book,
        "model": model,
        "basis": case.basis,
        "horizon_days": case.horizon,
        "confidence": case.confidence,
    }
