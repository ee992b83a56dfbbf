"""The statistical backtests: three coverage tests every day, and the whole battery on its schedule."""

import numpy as np

from riskmodels.backtests import battery, rolling_coverage
from riskmodels.capital.basel import BACKTEST_DAYS
from riskmodels.errors import ModelError
from riskmodels.numerics.arrays import Booleans
from tasks.backtest.exceptions import ExceptionCounter, Exceptions
from tasks.quality.checks import PENDING_DAYS
from tasks.settings.config import OFFICIAL, REGULATORY_CONFIDENCE
from tasks.store.row_builder import RowBuilder

DAILY_TESTS = ("kupiec", "independence", "conditional_coverage")
_NUMBERS = ("statistic", "p_value", "p_asymptotic")


def add_coverage_tests(rows: RowBuilder, counter: ExceptionCounter) -> None:
    history = counter.history
    for model in history.models:
        for basis, horizon, confidence in counter.cases():
            found = counter.exceptions(model, basis, horizon, confidence)
            chosen = history.scored & found.active & (found.observations > 0)
            if horizon > 1 or not chosen.any():
                continue
            key = {
                "book": history.book,
                "model": model,
                "basis": basis,
                "horizon_days": 1,
                "confidence": confidence,
            }
            for test, columns in _coverage(found, chosen, confidence).items():
                rows.add(
                    as_of=history.days.dates[chosen],
                    **key,
                    test=test,
                    observations=found.observations[chosen],
                    **columns,
                )


def _coverage(found: Exceptions, chosen: Booleans, confidence: float) -> dict[str, dict[str, np.ndarray]]:
    hits = found.certain | found.awaited
    days = np.flatnonzero(chosen)
    position = np.cumsum(found.active)[days] - 1
    rolled = rolling_coverage(hits[found.active], confidence, BACKTEST_DAYS, start=int(position[0]))
    tests = {
        test: {name: getattr(coverage, name)[position - position[0]] for name in (*_NUMBERS, "note")}
        for test, coverage in rolled.items()
    }
    # A window with pending or unjudged days is not simply the latest 250 judged ones.
    for row in np.flatnonzero(found.observations[days] != np.minimum(position + 1, BACKTEST_DAYS)):
        window = np.arange(max(days[row] + 1 - BACKTEST_DAYS, 0), days[row] + 1)
        counted = found.active[window] & ~(found.awaited[window] & (days[row] - window < PENDING_DAYS))
        sample = hits[window[counted]]
        for test, coverage in rolling_coverage(
            sample, confidence, BACKTEST_DAYS, start=len(sample) - 1
        ).items():
            for name, column in tests[test].items():
                column[row] = getattr(coverage, name)[0]
    return tests


def add_battery(rows: RowBuilder, counter: ExceptionCounter) -> None:
    """For each day's official model, on the official bases and the days that have both a VaR and a P&L."""
    history = counter.history
    settings = counter.history.settings
    for day in np.flatnonzero(history.days.has_battery & history.scored).tolist():
        model = history.source_model(OFFICIAL, 1, REGULATORY_CONFIDENCE)[day]
        window = np.arange(max(day + 1 - BACKTEST_DAYS, 0), day + 1)
        for basis, horizon, confidence in counter.cases():
            if basis != "hypothetical" and basis not in settings.bases:
                continue
            found = counter.exceptions(model, basis, horizon, confidence)
            sample = window[found.active[window] & np.isfinite((found.var + found.pnl)[window])]
            if not len(sample) or not found.active[day]:
                continue
            levels = {
                level: counter.exceptions(model, basis, horizon, level).var[sample]
                for level in _others(counter, basis, horizon, confidence)
            }
            probability = found.probability[sample]
            key = {"as_of": history.days.dates[day], "book": history.book, "model": model, "basis": basis}
            key |= {"horizon_days": horizon, "confidence": confidence, "observations": len(sample)}
            try:
                results = battery(
                    found.pnl[sample],
                    found.var[sample],
                    confidence,
                    found.es[sample],
                    probability=probability if np.isfinite(probability).any() else None,
                    horizon=horizon,
                    other_levels={level: var for level, var in levels.items() if np.isfinite(var).all()},
                    seed=settings.seed,
                )
            except ModelError as error:
                rows.add(**key, test="overall", note=str(error))
                continue
            results = tuple(result for result in results if horizon > 1 or result.test not in DAILY_TESTS)
            texts = {
                name: np.array([getattr(result, name) for result in results], object)
                for name in ("test", "note")
            }
            numbers = {
                name: np.array([getattr(result, name) for result in results], float) for name in _NUMBERS
            }
            rows.add(**key, **texts, **numbers)


def _others(counter: ExceptionCounter, basis: str, horizon: int, confidence: float) -> list[float]:
    return [level for *case, level in counter.cases() if case == [basis, horizon] and level != confidence]
