"""The sample smoothed by a normal kernel (Chen and Tang)."""

import math
from dataclasses import dataclass

import numpy as np

from riskmodels.numerics.arrays import Floats, kernel
from riskmodels.numerics.samples import mean_and_spread, require_tail_count
from riskmodels.tails.base import Distribution, Tail
from riskmodels.tails.empirical import SampleDistribution
from riskmodels.tails.parametric import Normal

_REACH = 9.0  # bandwidths, beyond which a kernel's mass is below rounding
_NORMAL_QUARTILE_RANGE = 1.349
_NOISE_SEED_MASK = 0x5EED5EED5EED  # sets the noise apart from the draws of the outcomes


@dataclass(frozen=True)
class Kernel(Tail):
    """The tail of historical simulation, smoothed.

    The bandwidth is `bandwidth` × (4/n)^⅓ × min(sd, IQR/1.349), the normal rule for a distribution.
    """

    bandwidth: float = 1.0

    def check(self, confidence: float, outcomes: int) -> None:
        require_tail_count(outcomes, confidence)

    def fit(self, sample: Floats) -> Distribution:
        ordered = np.sort(sample)
        count = len(ordered)
        spread = mean_and_spread(ordered)[1]
        quartile_spread = float(ordered[3 * count // 4] - ordered[count // 4]) / _NORMAL_QUARTILE_RANGE
        width = self.bandwidth * (4 / count) ** (1 / 3) * min(spread, quartile_spread or spread)
        return Smoothed(ordered, width)


class Smoothed(Distribution):
    """One of the outcomes at random, plus normal noise whose standard deviation is `width`."""

    def __init__(self, ordered: Floats, width: float) -> None:
        self._ordered = ordered
        self._width = width

    def risk(self, confidence: float) -> tuple[float, float]:
        count = require_tail_count(len(self._ordered), confidence)
        quantile = _quantile(self._ordered, self._width, 1 - confidence, self._ordered[count - 1])
        _, _, shortfall = _below(self._ordered, self._width, quantile)
        return -quantile, shortfall / (1 - confidence) - quantile

    def probability(self, outcomes: Floats) -> Floats:
        return np.array([_below(self._ordered, self._width, x)[0] for x in outcomes.clip(-1e150, 1e150)])

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        noise = Normal().draw(seed ^ _NOISE_SEED_MASK, days, paths)
        return SampleDistribution(self._ordered).draw(seed, days, paths) + self._width * noise

    @property
    def diagnostics(self) -> dict[str, float]:
        return {"bandwidth": self._width}


@kernel
def _below(ordered: Floats, width: float, x: float) -> tuple[float, float, float]:
    """P(X ≤ x), the density at x, and E[max(x − X, 0)]."""
    mass = density = shortfall = 0.0
    for i in range(len(ordered)):
        z = (x - ordered[i]) / width
        if z < -_REACH and i > 0:
            break
        share = 0.5 * math.erfc(-z / math.sqrt(2))
        height = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        mass += share
        density += height
        shortfall += z * share + height
    n = len(ordered)
    return mass / n, density / (n * width), shortfall * width / n


@kernel
def _quantile(ordered: Floats, width: float, p: float, x: float) -> float:
    """The quantile at probability `p`, by Newton's method from `x`, kept inside a bracket."""
    low = ordered[0] - _REACH * width
    high = ordered[-1] + _REACH * width
    for _ in range(200):
        mass, density, _shortfall = _below(ordered, width, x)
        if abs(mass - p) < 1e-13 * p or high - low < 1e-12 * width:
            break
        low, high = (x, high) if mass < p else (low, x)
        x -= (mass - p) / density
        if not low < x < high:
            x = 0.5 * (low + high)
    return x
