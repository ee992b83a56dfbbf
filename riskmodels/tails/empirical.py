"""The sample's own distribution."""

import math
from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Floats, kernel
from riskmodels.draws import fill_uniform
from riskmodels.errors import FitError
from riskmodels.inputs import require_tail_count
from riskmodels.soundness import as_status
from riskmodels.tails.base import Distribution, Tail


@dataclass(frozen=True)
class Empirical(Tail):
    """VaR is the ω-th worst of n outcomes, ω = ⌊n(1 − confidence)⌋, and ES is the mean of those ω."""

    def check(self, confidence: float, outcomes: int) -> None:
        require_tail_count(outcomes, confidence)

    def fit(self, sample: Floats) -> Distribution:
        return Sample(np.sort(sample))


class Sample(Distribution):
    def __init__(self, ordered: Floats, status: str = "") -> None:
        self.ordered = ordered
        self.status = status

    def risk(self, confidence: float) -> tuple[float, float]:
        worst = self.ordered[: require_tail_count(len(self.ordered), confidence)].tolist()
        return -worst[-1], -math.fsum(worst) / len(worst)

    def probability(self, outcomes: Floats) -> Floats:
        """The middle of the outcome's rank among n + 1, which is never 0 or 1."""
        return (self.ordered.searchsorted(outcomes, "right") + 0.5) / (len(self.ordered) + 1)

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        return _resample(self.ordered, seed, days, paths)


def fit_or_resample(tail: Tail, sample: Floats) -> Distribution:
    """The fitted tail, or where there is none, the sample itself with a status that says why."""
    try:
        return tail.fit(sample)
    except FitError as error:
        return Sample(np.sort(sample), as_status("fallback_empirical_tail", error))


def breakdown_point(confidence: float, horizon: int) -> float:
    """The share of outliers that carries a resampled VaR away (Mancini and Trojani, Proposition 1)."""
    return float(1 - confidence ** (1 / horizon))


@kernel
def _resample(ordered: Floats, seed: int, days: int, paths: int) -> Floats:
    out = np.empty((days, paths))
    for day in range(days):
        row = out[day]
        fill_uniform(seed, day, row)
        for i in range(paths):
            row[i] = ordered[np.uint32(row[i] * len(ordered))]
    return out
