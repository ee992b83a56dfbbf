"""The statistical backtests: three coverage tests every day, and the whole battery on its schedule."""

import numpy as np

from riskmodels.arrays import Booleans
from riskmodels.backtests import battery, rolling_coverage
from riskmodels.capital.basel import BACKTEST_DAYS
from riskmodels.errors import ModelError
from tasks.checks import PENDING_DAYS
from tasks.config import OFFICIAL, REGULATORY_CONFIDENCE
from tasks.store.rows import Rows
from tasks.traffic_light import Judge, Judged

DAILY_TESTS = ("kupiec", "independence", "conditional_coverage")
_NUMBERS = ("statistic", "p_value", "p_asymptotic")


def add_coverage_tests(rows: Rows, judge: Judge) -> None:
    book = judge.book
    for model in book.models:
        for basis, horizon, confidence in judge.cases():
            judged = judge(model, basis, horizon, confidence)
            chosen = book.scored & judged.active & (judged.observations > 0)
            if horizon > 1 or not chosen.any():
                continue
            key = {
                "book": book.name,
                "model": model,
                "basis": basis,
                "horizon_days": 1,
                "confidence": confidence,
            }
            for test, columns in _coverage(judged, chosen, confidence).items():
                rows.add(
                    as_of=book.dates[chosen],
                    **key,
                    test=test,
                    observations=judged.observations[chosen],
                    **columns,
                )


def _coverage(judged: Judged, chosen: Booleans, confidence: float) -> dict[str, dict[str, np.ndarray]]:
    hits, days = judged.certain | judged.awaited, np.flatnonzero(chosen)
    position = np.cumsum(judged.active)[days] - 1
    rolled = rolling_coverage(hits[judged.active], confidence, BACKTEST_DAYS, start=int(position[0]))
    tests = {
        test: {name: getattr(coverage, name)[position - position[0]] for name in (*_NUMBERS, "note")}
        for test, coverage in rolled.items()
    }
    # A window with pending or unjudged days is not simply the latest 250 judged ones.
    for row in np.flatnonzero(judged.observations[days] != np.minimum(position + 1, BACKTEST_DAYS)):
        window = np.arange(max(days[row] + 1 - BACKTEST_DAYS, 0), days[row] + 1)
        counted = judged.active[window] & ~(judged.awaited[window] & (days[row] - window < PENDING_DAYS))
        sample = hits[window[counted]]
        for test, coverage in rolling_coverage(
            sample, confidence, BACKTEST_DAYS, start=len(sample) - 1
        ).items():
            for name, column in tests[test].items():
                column[row] = getattr(coverage, name)[0]
    return tests


def add_battery(rows: Rows, judge: Judge) -> None:
    """For each day's official model, on the official bases and the days that have both a VaR and a P&L."""
    book, settings = judge.book, judge.book.config.backtest
    if settings.battery == "off":
        return
    is_due = book.record.plan.project.starts(settings.battery)[book.days + 1] & book.scored
    for day in np.flatnonzero(is_due).tolist():
        model = book.source(OFFICIAL, 1, REGULATORY_CONFIDENCE)[day]
        window = np.arange(max(day + 1 - BACKTEST_DAYS, 0), day + 1)
        for basis, horizon, confidence in judge.cases():
            if basis != "hypothetical" and basis not in settings.bases:
                continue
            judged = judge(model, basis, horizon, confidence)
            sample = window[judged.active[window] & np.isfinite((judged.var + judged.pnl)[window])]
            if not len(sample) or not judged.active[day]:
                continue
            levels = {
                level: judge(model, basis, horizon, level).var[sample]
                for level in _others(judge, basis, horizon, confidence)
            }
            probability = judged.probability[sample]
            key = {"as_of": book.dates[day], "book": book.name, "model": model, "basis": basis}
            key |= {"horizon_days": horizon, "confidence": confidence, "observations": len(sample)}
            try:
                results = battery(
                    judged.pnl[sample],
                    judged.var[sample],
                    confidence,
                    judged.es[sample],
                    probability=probability if np.isfinite(probability).any() else None,
                    horizon=horizon,
                    other_levels={level: var for level, var in levels.items() if np.isfinite(var).all()},
                    seed=book.config.risk.seed,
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


def _others(judge: Judge, basis: str, horizon: int, confidence: float) -> list[float]:
    return [level for *case, level in judge.cases() if case == [basis, horizon] and level != confidence]
