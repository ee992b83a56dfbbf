"""Run the tests together and give one verdict."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.backtests.coverage import rolling_coverage
from riskmodels.backtests.result import Result

if TYPE_CHECKING:
    import pandas as pd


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
) -> tuple[Result, ...]:
    """The coverage tests, and Bonferroni's verdict on them."""
    if horizon > 1:
        return (Result("overall", note="no test for overlapping P&L"),)
    hits = np.asarray(pnl) < -np.asarray(var)
    results = [
        Result(name, float(c.statistic[0]), float(c.p_value[0]), float(c.p_asymptotic[0]), c.note[0])
        for name, c in rolling_coverage(hits, confidence, len(hits), start=len(hits) - 1).items()
    ]
    smallest = float(np.nanmin([result.p_value for result in results]))
    return (*results, Result("overall", smallest, min(1.0, smallest * len(results))))


def backtest(*arguments: Any, **options: Any) -> "pd.DataFrame":
    """`battery` as a table."""
    import pandas as pd

    columns = ["test", "statistic", "p_value", "p_asymptotic", "note"]
    return pd.DataFrame(map(astuple, battery(*arguments, **options)), columns=columns).set_index("test")
