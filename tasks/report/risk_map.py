"""The Risk Map (Colletaz, Hurlin and Pérignon): exceptions against the very large ones among them."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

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
# The test, the basis and the confidence of the row that is drawn.
_MAPPED = ("risk_map", "hypothetical", REGULATORY_CONFIDENCE)
_FEWEST_COLUMNS = 13
_FEWEST_ROWS = 6


@dataclass(frozen=True, kw_only=True)
class RiskMap:
    """A book's counts, and the p-value that each pair of counts around them would have."""

    test: Row
    confidence: float  # of the VaR that a large exception exceeds
    days: int
    exceptions: int
    large: int
    p_values: list[list[float | None]]  # by [large][all]; None where the large would outnumber all


class _Counts(NamedTuple):
    days: int
    exceptions: int
    large: int


def risk_maps(published: Published, batteries: dict[str, list[Row]]) -> dict[str, RiskMap | str]:
    """Each book's map on hypothetical P&L, or why there is none."""
    tests = {name: row for name, rows in batteries.items() for row in rows if _is_mapped(row)}
    if not tests:
        return {}
    as_of = next(iter(tests.values()))["as_of"]
    models = {row["model"] for row in tests.values()}
    chosen = pc.field("model").isin(models) & (pc.field("basis") == "hypothetical")
    first = published.days_until(as_of, BACKTEST_DAYS)[0].item()
    judged = published.judged(first, as_of, ["var", "pnl", "probability"], chosen).combine_chunks()
    return {
        name: _map(test, judged.filter((pc.field("book") == name) & (pc.field("model") == test["model"])))
        for name, test in tests.items()
    }


def _is_mapped(test: Row) -> bool:
    return (test["test"], test["basis"], test["confidence"]) == _MAPPED


def _map(test: Row, judged: pa.Table) -> RiskMap | str:
    if test["statistic"] is None:
        return f"The test could not be run: {test['note']}."
    # The table has neither the counts nor the higher level. Those that give its statistic are the test's.
    higher = [level for level in judged["confidence"].unique().to_pylist() if level > REGULATORY_CONFIDENCE]
    for confidence in (_USUAL_HIGHER_LEVEL, *sorted(higher, reverse=True)):
        rare = round(1 - confidence, 12)
        days, exceptions, large = _counts(judged, confidence, rare)
        statistics, p_values = _grid(days, rare)
        if large > exceptions:
            continue
        if math.isclose(statistics[large, exceptions], test["statistic"], abs_tol=1e-6):
            shown = p_values[: max(_FEWEST_ROWS, large + 2), : max(_FEWEST_COLUMNS, exceptions + 2)].tolist()
            cells = [[None if math.isnan(value) else value for value in row] for row in shown]
            return RiskMap(
                test=test,
                confidence=confidence,
                days=days,
                exceptions=exceptions,
                large=large,
                p_values=cells,
            )
    return "The P&L on the record is no longer that which was tested, so the point cannot be placed."


def _counts(judged: pa.Table, confidence: float, rare: float) -> _Counts:
    """The counts: from the VaR at the higher confidence if that is published, or else from probabilities."""
    levels = judged["confidence"].to_numpy()
    usual = judged.filter(np.isclose(levels, REGULATORY_CONFIDENCE))
    strict = judged.filter(np.isclose(levels, confidence))
    var, pnl, probability = (usual[name].to_numpy() for name in ("var", "pnl", "probability"))
    at_risk = np.isfinite(var + pnl) & ((var != 0) | (pnl != 0))
    if len(strict):
        same_day = pc.index_in(usual["as_of"], strict["as_of"].combine_chunks())
        strict_var = strict["var"].take(same_day).to_numpy()
        known = at_risk & np.isfinite(strict_var)
        beyond = pnl < -var
        far_beyond = pnl < -strict_var
    else:
        known = at_risk & np.isfinite(probability)
        beyond = probability < _TAIL
        far_beyond = probability < rare
    return _Counts(
        days=int(known.sum()), exceptions=int(beyond[known].sum()), large=int(far_beyond[known].sum())
    )


@lru_cache(maxsize=16)
def _grid(days: int, rare: float) -> tuple[Floats, Floats]:
    """The likelihood ratio and its exact p-value for every outcome, by [large, all]; NaN where impossible."""
    large, every = np.indices((days + 1, days + 1))
    possible = large <= every
    # Under the model, the days are a multinomial draw of three kinds: quiet, an exception, a large one.
    counts = np.array([days - every, every - large, large])[:, possible]
    chances = np.array([[1 - _TAIL], [_TAIL - rare], [rare]])
    ratio = np.maximum(2 * xlogy(counts, counts / (max(days, 1) * chances)).sum(axis=0), 0)
    mass = np.exp(gammaln(days + 1) + (xlogy(counts, chances) - gammaln(counts + 1)).sum(axis=0))
    # A p-value is the mass of the outcomes whose ratio is at least as high.
    order = np.argsort(ratio)
    at_least = np.cumsum(mass[order][::-1])[::-1]
    statistics, p_values = np.full((2, days + 1, days + 1), np.nan)
    statistics[possible] = ratio
    p_values[possible] = at_least[np.searchsorted(ratio[order], ratio - 1e-9)]
    return statistics, p_values
