"""The sample's own distribution."""

import math
from dataclasses import dataclass

import numpy as np

from riskmodels.errors import FitError
from riskmodels.numerics.arrays import Floats, kernel
from riskmodels.numerics.draws import fill_uniform
from riskmodels.numerics.samples import require_tail_count, tail_count
from riskmodels.statuses import as_status
from riskmodels.tails.base import Distribution, Tail
from riskmodels.tails.ordering import worst_first

# In standard deviations. A t₅ gives a loss of 6 once in 14 years.
_OUTLIER = 6.0
_GROSS_OUTLIER = 15.0


@dataclass(frozen=True)
class Empirical(Tail):
    """The tail of historical simulation.

    VaR is the k-th worst of n outcomes, k = ⌊n(1 − confidence)⌋, and ES is the mean of those k.
    """

    def check(self, confidence: float, outcomes: int) -> None:
        require_tail_count(outcomes, confidence)

    def fit(self, sample: Floats) -> Distribution:
        return SampleDistribution(np.sort(sample))

    def fit_losses(self, sample: Floats, confidence: float) -> Distribution:
        return SampleDistribution(worst_first(sample, tail_count(len(sample), confidence)))


class SampleDistribution(Distribution):
    """Equal chances for the outcomes in `ordered`, which has the worst first."""

    def __init__(self, ordered: Floats, status: str = "") -> None:
        self.ordered = ordered
        self.status = status

    def risk(self, confidence: float) -> tuple[float, float]:
        worst = self.ordered[: require_tail_count(len(self.ordered), confidence)].tolist()
        return -worst[-1], -math.fsum(worst) / len(worst)

    def probability(self, outcomes: Floats) -> Floats:
        """The middle of the outcome's rank among n + 1, which is never 0 or 1."""
        return (self.ordered.searchsorted(outcomes, "right") + 0.5) / (len(self.ordered) + 1)

    def quantiles(self, probabilities: Floats) -> Floats:
        """The outcomes at the ranks that the VaR takes, but never beyond the worst."""
        ranks = (len(self.ordered) * probabilities + 1e-7).astype(np.int64)
        return self.ordered[np.maximum(ranks - 1, 0)]

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        return _resample(self.ordered, seed, days, paths)


def fit_or_resample(tail: Tail, sample: Floats, losses_from: float | None = None) -> Distribution:
    """The fitted tail, or where there is none, the sample itself with a status that says why.

    With `losses_from`, only its VaR and ES from that confidence on will be read.
    """
    try:
        return tail.fit(sample) if losses_from is None else tail.fit_losses(sample, losses_from)
    except FitError as error:
        return SampleDistribution(np.sort(sample), as_status("fallback_empirical_tail", error))


def breakdown_point(confidence: float, horizon: int) -> float:
    """The share of outliers that carries a resampled VaR away (Mancini and Trojani, Proposition 1)."""
    return float(1 - confidence ** (1 / horizon))


def breakdown_status(sample: SampleDistribution, unit: float, confidence: float, horizon: int) -> str:
    """A warning if paths resampled from shocks of size `unit` owe their VaR to outliers.

    A gross outlier of either sign counts double: through the volatility it spoils the rest of its path, and
    moves the quantile well before the breakdown point.
    """
    outcomes = len(sample.ordered)
    limits = (-_OUTLIER * unit, -_GROSS_OUTLIER * unit, _GROSS_OUTLIER * unit)
    losses, gross_losses, below_gross_gains = sample.ordered.searchsorted(limits).tolist()
    gross_gains = outcomes - below_gross_gains
    bearable = breakdown_point(confidence, horizon) * outcomes
    if losses + gross_losses + 2 * gross_gains <= bearable:
        return ""
    outliers = losses + gross_gains
    return f"breakdown: outliers are {outliers} of {outcomes} residuals, and the limit is {bearable:.1f}"


@kernel
def _resample(ordered: Floats, seed: int, days: int, paths: int) -> Floats:
    out = np.empty((days, paths))
    for day in range(days):
        row = out[day]
        fill_uniform(seed, day, row)
        for i in range(paths):
            row[i] = ordered[np.uint32(row[i] * len(ordered))]
    return out
