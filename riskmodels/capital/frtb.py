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
REDUCED_SET_SHARE = 0.75
DESK_LIMITS = {0.99: 12, 0.975: 30}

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
    """ES(reduced, stress) × max(1, ES(full, current) / ES(reduced, current)), class by class.

    A class with no factor in the reduced set has no stress history, and takes its current ES.
    """
    is_covered = reduced_current != 0
    ratio = np.maximum(full_current / np.where(is_covered, reduced_current, 1), 1)
    return np.where(is_covered, reduced_stress * ratio, np.maximum(full_current, reduced_stress))


def imcc(by_class: Floats) -> float:
    """Half the diversified ES (the last entry) and half the sum over the classes."""
    return 0.5 * float(by_class[-1]) + 0.5 * math.fsum(by_class[:-1])


def attribution_test(front_office: Floats, model: Floats) -> tuple[float, float]:
    """Spearman's correlation, with mid-ranks for ties, and the Kolmogorov-Smirnov distance."""
    ranks = []
    below = []
    pooled = np.concatenate([front_office, model])
    for values in (front_office, model):
        ordered = np.sort(values)
        twice = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right")
        ranks.append(twice - len(values))
        below.append(np.searchsorted(ordered, pooled, side="right"))
    spread = math.sqrt(int(ranks[0] @ ranks[0]) * int(ranks[1] @ ranks[1]))
    spearman = int(ranks[0] @ ranks[1]) / spread if spread else math.nan
    return spearman, int(np.abs(below[0] - below[1]).max()) / len(model)


def attribution_zone(spearman: float, distance: float) -> str | None:
    if math.isnan(spearman):
        return None
    if spearman < 0.70 or distance > 0.12:
        return "red"
    return "green" if spearman > 0.80 and distance < 0.09 else "yellow"
