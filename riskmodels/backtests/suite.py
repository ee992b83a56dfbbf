"""Run the tests together and give one verdict."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from riskmodels.backtests.catalogue import OVERALL, Backtest, backtest_names, look_up
from riskmodels.backtests.levels import whole_number
from riskmodels.backtests.result import MissingInput, Result, UnnamedResult, Untestable, join_notes
from riskmodels.backtests.sample import Sample, checked_sample
from riskmodels.backtests.verdict import verdict

if TYPE_CHECKING:
    import pandas as pd


def backtest(
    pnl: ArrayLike,
    var: ArrayLike,
    confidence: float = 0.99,
    es: ArrayLike | None = None,
    *,
    probability: ArrayLike | None = None,
    horizon: int = 1,
    other_levels: Mapping[float, ArrayLike] | None = None,
    tests: Iterable[str] | None = None,
    draws: int = 999,
    seed: int = 0,
    random_ties: bool = False,
) -> "pd.DataFrame":
    """Test VaR and ES forecasts against the P&L of the days that they were made for.

    P&L is positive for a gain, VaR and ES for a loss; an exception is `pnl < -var`. The table is indexed by
    test, ends with `overall`, and has the columns `statistic`, `p_value` (exact or simulated),
    `p_asymptotic` and `note`. A test that cannot be computed has no p-value, and its note says why.

    probability: each day's forecast probability of a P&L this low or lower; NaN where unknown.
    horizon: above 1, the P&L spans that many days and is observed daily, so other tests apply.
    other_levels: the same model's VaR at other confidences.
    tests: the names to run; by default `backtest_names(horizon)`.
    draws, seed: the least number of simulated samples behind a p-value, and their seed.
    random_ties: break ties at random (Dufour), in place of counting them against rejection.
    pnl, var, es: a value a day, oldest first, in one unit.
    confidence: that of the VaR, like 0.99.

    >>> var = riskmodels.rolling(riskmodels.model("fhs"), returns)["var"]
    >>> pnl = returns[var.index]
    >>> round(float(riskmodels.backtest(pnl, var).at["kupiec", "p_value"]), 2)
    0.19
    """
    import pandas as pd

    results = battery(
        pnl,
        var,
        confidence,
        es,
        probability=probability,
        horizon=horizon,
        other_levels=other_levels,
        tests=tests,
        draws=draws,
        seed=seed,
        random_ties=random_ties,
    )
    return pd.DataFrame(map(asdict, results)).set_index("test")


def battery(
    pnl: ArrayLike,
    var: ArrayLike,
    confidence: float = 0.99,
    es: ArrayLike | None = None,
    *,
    probability: ArrayLike | None = None,
    horizon: int = 1,
    other_levels: Mapping[float, ArrayLike] | None = None,
    tests: Iterable[str] | None = None,
    draws: int = 999,
    seed: int = 0,
    random_ties: bool = False,
) -> tuple[Result, ...]:
    """The rows of `backtest` as plain records. Safe to call from several threads.

    pnl, var, confidence, es, probability, horizon, other_levels, tests, draws, seed, random_ties: as in
        `backtest`.

    >>> from riskmodels.backtests import battery
    >>> [result.test for result in battery(returns, 0.025, tests=["kupiec"])]
    ['kupiec', 'overall']
    """
    horizon = whole_number(horizon, "horizon", 1)
    draws = whole_number(draws, "draws", 999)
    seed = whole_number(seed, "seed", 0)
    chosen = _chosen(tests, horizon)
    sample = checked_sample(
        pnl,
        var,
        confidence,
        es=es,
        probability=probability,
        other_levels=other_levels,
        horizon=horizon,
        draws=draws,
        seed=seed,
        random_ties=random_ties,
    )
    results = {}
    nulls = {}
    for name, test in chosen.items():
        results[name], counts = _attempt(test, sample)
        if counts and test.null:
            nulls[name] = test.null(sample, name)
    p_values = {name: float(results[name].p_value) for name in nulls}
    results[OVERALL] = verdict(p_values, tuple(nulls.values()), sample)
    return tuple(
        Result(name, float(statistic), float(p_value), float(p_asymptotic), join_notes(note, sample.note))
        for name, (statistic, p_value, p_asymptotic, note) in results.items()
    )


def _chosen(tests: Iterable[str] | None, horizon: int) -> dict[str, Backtest]:
    """The tests to run, by name."""
    if tests is None:
        tests = backtest_names(horizon)
    elif isinstance(tests, str):
        tests = [tests]
    return {name: look_up(name) for name in tests if name != OVERALL}


def _attempt(test: Backtest, sample: Sample) -> tuple[UnnamedResult, bool]:
    """The test's result, and whether it counts towards the overall verdict."""
    if test.overlapping != (sample.horizon > 1):
        return UnnamedResult(note=f"not valid for {sample.horizon}-day P&L"), False
    if sample.days == 0:
        return UnnamedResult(note="nothing was at risk"), False
    try:
        return test.run(sample), True
    except Untestable as reason:
        return UnnamedResult(note=str(reason)), not isinstance(reason, MissingInput)
