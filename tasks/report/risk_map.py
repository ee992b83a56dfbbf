"""The Risk Map (Colletaz, Hurlin and Pérignon): exceptions against the very large ones among them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import gammaln, xlogy

from riskmodels.capital.basel import BACKTEST_DAYS
from riskmodels.numerics.arrays import Floats
from tasks.report.day_status import Row
from tasks.report.published import Published
from tasks.settings.config import REGULATORY_CONFIDENCE

_TAIL = round(1 - REGULATORY_CONFIDENCE, 12)
_USUAL_HIGHER_LEVEL = 0.998
_FEWEST_COLUMNS = 13
_FEWEST_ROWS = 6


@dataclass(frozen=True)
class RiskMap:
    """`p_values[large][all]` is None where there would be more large exceptions than exceptions."""

    test: Row
    confidence: float
    days: int
    exceptions: int
    large: int
    p_values: list[list[float | None]]


def risk_maps(published: Published, batteries: dict[str, list[Row]]) -> dict[str, RiskMap | str]:
    """Each book's map on hypothetical P&L, or why there is none."""
    tests = {
        name: row
        for name, rows in batteries.items()
        for row in rows
        if (row["test"], row["basis"], row["confidence"])
        == ("risk_map", "hypothetical", REGULATORY_CONFIDENCE)
    }
    if not tests:
        return {}
    as_of = next(iter(tests.values()))["as_of"]
    chosen = pc.field("model").isin({row["model"] for row in tests.values()}) & (
        pc.field("basis") == "hypothetical"
    )
    first = published.days_until(as_of, BACKTEST_DAYS)[0].item()
    judged = published.judged(first, as_of, ["var", "pnl", "probability"], chosen).combine_chunks()
    return {
        name: _map(test, judged.filter((pc.field("book") == name) & (pc.field("model") == test["model"])))
        for name, test in tests.items()
    }


def _map(test: Row, judged: pa.Table) -> RiskMap | str:
    if test["statistic"] is None:
        return f"The test could not be run: {test['note']}."
    # The table has neither the counts nor the higher level. Those that give its statistic are the test's.
    published = {
        level for level in judged["confidence"].unique().to_pylist() if level > REGULATORY_CONFIDENCE
    }
    for confidence in (_USUAL_HIGHER_LEVEL, *sorted(published, reverse=True)):
        rare = round(1 - confidence, 12)
        days, exceptions, large = _counts(judged, confidence, rare)
        statistics, p_values = _grid(days, rare)
        if large <= exceptions and math.isclose(
            statistics[large, exceptions], test["statistic"], abs_tol=1e-6
        ):
            break
    else:
        return "The P&L on the record is no longer that which was tested, so the point cannot be placed."
    shown = p_values[: max(_FEWEST_ROWS, large + 2), : max(_FEWEST_COLUMNS, exceptions + 2)].tolist()
    cells = [[None if math.isnan(value) else value for value in row] for row in shown]
    return RiskMap(test, confidence, days, exceptions, large, cells)


def _counts(judged: pa.Table, confidence: float, rare: float) -> tuple[int, int, int]:
    """From the VaR at the higher confidence where that is published, and else from the probabilities."""
    levels = judged["confidence"].to_numpy()
    usual, strict = (
        judged.filter(np.isclose(levels, level)) for level in (REGULATORY_CONFIDENCE, confidence)
    )
    var, pnl, probability = (usual[name].to_numpy() for name in ("var", "pnl", "probability"))
    at_risk = np.isfinite(var + pnl) & ((var != 0) | (pnl != 0))
    if len(strict):
        strict_var = (
            strict["var"].take(pc.index_in(usual["as_of"], strict["as_of"].combine_chunks())).to_numpy()
        )
        known = at_risk & np.isfinite(strict_var)
        beyond = pnl < -var
        far_beyond = pnl < -strict_var
    else:
        known = at_risk & np.isfinite(probability)
        beyond = probability < _TAIL
        far_beyond = probability < rare
    return int(known.sum()), int(beyond[known].sum()), int(far_beyond[known].sum())


@lru_cache(maxsize=16)
def _grid(days: int, rare: float) -> tuple[Floats, Floats]:
    """The likelihood ratio and its exact p-value for every outcome, by [large, all]; NaN where impossible."""
    large, every = np.indices((days + 1, days + 1))
    possible = large <= every
    counts = np.array([days - every, every - large, large])[:, possible]
    chances = np.array([[1 - _TAIL], [_TAIL - rare], [rare]])
    ratio = np.maximum(2 * xlogy(counts, counts / (max(days, 1) * chances)).sum(axis=0), 0)
    mass = np.exp(gammaln(days + 1) + (xlogy(counts, chances) - gammaln(counts + 1)).sum(axis=0))
    order = np.argsort(ratio)
    at_least = np.cumsum(mass[order][::-1])[::-1]
    statistics, p_values = np.full((2, days + 1, days + 1), np.nan)
    statistics[possible] = ratio
    p_values[possible] = at_least[np.searchsorted(ratio[order], ratio - 1e-9)]
    return statistics, p_values
