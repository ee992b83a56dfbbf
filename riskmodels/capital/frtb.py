"""Expected shortfall under the Fundamental Review of the Trading Book, and its desk tests."""

import math

import numpy as np

from riskmodels.capital.stress import rolling_var_and_es, var_and_es
from riskmodels.numerics.arrays import Booleans, Floats, Integers, kernel

CONFIDENCE = 0.975
BASE_HORIZON = 10
RISK_CLASSES = ("rates", "credit", "equity", "fx", "commodity")
LIQUIDITY_HORIZONS = (10, 20, 40, 60, 120)
DEFAULT_HORIZONS = {"rates": 10, "credit": 40, "equity": 10, "fx": 10, "commodity": 20}
# The share of the full ES that the reduced set of factors must explain.
REDUCED_SET_SHARE = 0.75
# The most exceptions that a desk may have in a year, by confidence.
DESK_LIMITS = {0.99: 12, 0.975: 30}

# The zones of the test of P&L attribution.
_GREEN_CORRELATION = 0.80
_RED_CORRELATION = 0.70
_GREEN_DISTANCE = 0.09
_RED_DISTANCE = 0.12

# The step from each liquidity horizon to the next, in base horizons.
_WEIGHTS = np.diff(LIQUIDITY_HORIZONS, prepend=0) / BASE_HORIZON


def cascade_groups(risk_class: Integers, bucket: Integers) -> Booleans:
    """Which factors move, by [class, j, factor]: the class's, whose liquidity horizon is the j-th or longer.

    The last class is all classes together. The arguments index each factor's class and horizon.
    """
    in_class = risk_class == np.arange(len(RISK_CLASSES) + 1)[:, None]
    in_class[-1] = True
    is_long_enough = bucket >= np.arange(len(LIQUIDITY_HORIZONS))[:, None]
    groups: Booleans = in_class[:, None] & is_long_enough
    return groups


@kernel
def cascade(pnl: Floats) -> Floats:
    """Each class's liquidity-adjusted ES, √Σ_j ES_j² × (LH_j − LH_j−1) / 10, of P&L by [class, j, day]."""
    figures = np.zeros(len(pnl))
    for group in range(len(pnl)):
        for j in range(len(_WEIGHTS)):
            es = var_and_es(pnl[group, j], CONFIDENCE)[1]
            figures[group] += 0.0 if es < 0 else _WEIGHTS[j] * es * es
        figures[group] = math.sqrt(figures[group])
    return figures


def rolling_cascade(pnl: Floats) -> Floats:
    """The all-class liquidity-adjusted ES of each run of 250 scenarios, by its last day."""
    squares = np.zeros(pnl.shape[2])
    for weight, outcomes in zip(_WEIGHTS, pnl[-1], strict=True):
        if outcomes.any():
            squares += weight * np.maximum(rolling_var_and_es(outcomes, CONFIDENCE)[1], 0) ** 2
    return np.sqrt(squares)


def stress_calibrated(reduced_stress: Floats, full_current: Floats, reduced_current: Floats) -> Floats:
    """Each class's ES, calibrated to the period of stress.

    ES(reduced, stress) × max(1, ES(full, current) / ES(reduced, current)).
    A class with no factor in the reduced set has no stress history, and takes its current ES.
    """
    is_covered = reduced_current != 0
    ratio = np.maximum(full_current / np.where(is_covered, reduced_current, 1), 1)
    return np.where(is_covered, reduced_stress * ratio, np.maximum(full_current, reduced_stress))


def imcc(by_class: Floats) -> float:
    """The capital for modellable risk: the mean of the diversified ES (last) and the classes' sum."""
    return 0.5 * float(by_class[-1]) + 0.5 * math.fsum(by_class[:-1])


def attribution_test(front_office: Floats, model: Floats) -> tuple[float, float]:
    """Spearman's correlation, with mid-ranks for ties, and the Kolmogorov-Smirnov distance."""
    office_ranks = _centred_ranks(front_office)
    model_ranks = _centred_ranks(model)
    spread = math.sqrt(int(office_ranks @ office_ranks) * int(model_ranks @ model_ranks))
    spearman = int(office_ranks @ model_ranks) / spread if spread else math.nan

    pooled = np.concatenate([front_office, model])
    office_below = np.searchsorted(np.sort(front_office), pooled, side="right")
    model_below = np.searchsorted(np.sort(model), pooled, side="right")
    distance = int(np.abs(office_below - model_below).max()) / len(model)
    return spearman, distance


def _centred_ranks(values: Floats) -> Integers:
    """Twice each mid-rank's distance from the middle. That is a whole number, so its sums are exact."""
    ordered = np.sort(values)
    return np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right") - len(values)


def attribution_zone(spearman: float, distance: float) -> str | None:
    """The traffic light for the figures of `attribution_test`, or None where there is no correlation."""
    if math.isnan(spearman):
        return None
    if spearman < _RED_CORRELATION or distance > _RED_DISTANCE:
        return "red"
    if spearman > _GREEN_CORRELATION and distance < _GREEN_DISTANCE:
        return "green"
    return "yellow"
