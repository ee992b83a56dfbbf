"""The generalised error distribution with mean 0 and variance 1. Its shape is 2 for the normal."""

import math
from functools import lru_cache

import numpy as np

from riskmodels.estimators.densities import ged_width
from riskmodels.numerics.arrays import Floats
from riskmodels.numerics.draws import uniforms
from riskmodels.tails.base import Distribution

# Draws are read from a table of quantiles, by √(−log 2p). It reaches beyond the smallest uniform number.
_STEP = 6.1 / 4096
_POINTS = 4097


class Ged(Distribution):
    """The law under which |z / width|^shape has a gamma law.

    SciPy is imported late, since the default models do without it.
    """

    def __init__(self, shape: float) -> None:
        self._shape = shape
        self._width = ged_width(shape)

    def risk(self, confidence: float) -> tuple[float, float]:
        from scipy.special import gammaincc

        shape = self._shape
        var = -float(self.quantiles(np.array([1 - confidence]))[0])
        mean_size = self._width * math.exp(math.lgamma(2 / shape) - math.lgamma(1 / shape))
        share_beyond = float(gammaincc(2 / shape, (var / self._width) ** shape))
        return var, mean_size * share_beyond / (2 * (1 - confidence))

    def probability(self, outcomes: Floats) -> Floats:
        from scipy.special import gammaincc

        beyond = gammaincc(1 / self._shape, np.abs(outcomes / self._width) ** self._shape) / 2
        return np.where(outcomes < 0, beyond, 1 - beyond)

    def quantiles(self, probabilities: Floats) -> Floats:
        from scipy.special import gammainccinv

        beyond = np.minimum(probabilities, 1 - probabilities)
        size = self._width * gammainccinv(1 / self._shape, 2 * beyond) ** (1 / self._shape)
        return np.asarray(np.copysign(size, probabilities - 0.5))

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        table = _sizes(self._shape)
        chances = uniforms(seed, days, paths)
        place = np.sqrt(-np.log(2 * np.minimum(chances, 1 - chances))) / _STEP
        below = place.astype(np.int64)
        return np.asarray(np.copysign(table[below] + (place - below) * np.diff(table)[below], chances - 0.5))


@lru_cache(maxsize=64)
def _sizes(shape: float) -> Floats:
    """The table from which the sizes of the draws are interpolated."""
    return -Ged(shape).quantiles(np.exp(-((_STEP * np.arange(_POINTS)) ** 2)) / 2)
