"""Historical-simulation figures over a year of scenarios, and the search for the worst year."""

import math

import numpy as np

from riskmodels.numerics.arrays import Floats, kernel

STRESS_DAYS = 250
FEWEST_SCENARIOS = 225


@kernel
def var_and_es(pnl: Floats, confidence: float) -> tuple[float, float]:
    """The k-th worst loss and the mean of the k worst, k = ⌊n(1 − confidence)⌋, among the known outcomes."""
    known = 0
    for value in pnl:
        known += not math.isnan(value)
    rank = int(known * (1 - confidence) + 1e-9)
    if known < FEWEST_SCENARIOS or rank < 1:
        return math.nan, math.nan
    worst = np.full(rank, math.inf)
    for value in pnl:
        if value < worst[-1]:
            slot = rank - 1
            while slot > 0 and worst[slot - 1] > value:
                worst[slot] = worst[slot - 1]
                slot -= 1
            worst[slot] = value
    total = 0.0
    for value in worst:
        total += value
    return 0.0 - worst[-1], 0.0 - total / rank  # a bare minus would turn no loss into −0.0


@kernel
def rolling_var_and_es(pnl: Floats, confidence: float) -> Floats:
    """`var_and_es` of each run of 250 scenarios that begins with a known one, by its last day."""
    figures = np.full((2, len(pnl)), math.nan)
    var = math.nan
    es = math.nan
    for last in range(STRESS_DAYS - 1, len(pnl)):
        first = last - STRESS_DAYS + 1
        # Most days neither bring nor take away one of the worst outcomes.
        if not (first > 0 and pnl[last] > -var and pnl[first - 1] > -var):
            var, es = var_and_es(pnl[first : last + 1], confidence)
        if not math.isnan(pnl[first]):
            figures[0, last] = var
            figures[1, last] = es
    return figures


def worst_year(severity: Floats, pnl: Floats, tie_break: Floats | None = None) -> int | None:
    """The last day of the run with the highest `severity`.

    Many runs share their worst days; among those the higher `tie_break` wins, then the more volatile run.
    """
    if not np.isfinite(severity).any():
        return None
    best = np.flatnonzero(severity == np.nanmax(severity))
    if tie_break is not None:
        best = best[tie_break[best] == tie_break[best].max()]
    squares_so_far = np.concatenate([[0], np.cumsum(np.nan_to_num(pnl) ** 2)])
    squares_in_run = squares_so_far[best + 1] - squares_so_far[best + 1 - STRESS_DAYS]
    return int(best[np.argmax(squares_in_run)])
