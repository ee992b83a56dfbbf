"""Quantiles from four moments, as a cubic in the normal quantile (Nieto and Ruiz 2010, equation 24)."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from riskmodels.errors import FitError
from riskmodels.numerics.arrays import Floats
from riskmodels.numerics.samples import mean_and_spread
from riskmodels.numerics.simd import dot
from riskmodels.tails.base import Distribution, Tail
from riskmodels.tails.parametric import STANDARD_NORMAL, Normal, normal_probability

# The cubic must rise over this many normal standard deviations each way, which leaves out 1 day in 10⁶.
_REACH = 5.0
_TAIL_SHARE = 0.1
_MIDDLE_LEVELS = np.linspace(_TAIL_SHARE, 1 - _TAIL_SHARE, 801)
_MIDDLE_QUANTILES = np.array([STANDARD_NORMAL.inv_cdf(p) for p in _MIDDLE_LEVELS.tolist()])
_EDGE = float(_MIDDLE_QUANTILES[-1])

_Values = TypeVar("_Values", float, Floats)


@dataclass(frozen=True)
class CornishFisher(Tail):
    """A tail from the sample's first four moments.

    ES is the mean of the same quantiles, or with `gram_charlier` equation (25) where that exceeds VaR.
    """

    gram_charlier: bool = False

    @property
    def fewest_outcomes(self) -> int:
        return 100

    def fit(self, sample: Floats) -> Distribution:
        mean, spread = mean_and_spread(np.array(sample))
        scores = (sample - mean) / spread
        squares = scores * scores
        skewness = dot(squares, scores) / len(scores)
        kurtosis = dot(squares, squares) / len(scores) - 3
        return Expansion(mean, spread, skewness, kurtosis, self.gram_charlier)


class Expansion(Distribution):
    """The law of the cubic of a normal variable. `kurtosis` is the excess over the normal's.

    Past an excess kurtosis of about 8 the cubic folds back. While the fold stays inside the middle 80%, the
    tails' quantiles are still exact, and the middle is put in order. Any other fold is a `FitError`.
    """

    def __init__(
        self, mean: float, spread: float, skewness: float, kurtosis: float, gram_charlier: bool = False
    ) -> None:
        self._mean = mean
        self._spread = spread
        self._skewness = skewness
        self._kurtosis = kurtosis
        self._gram_charlier = gram_charlier
        linear = 1 - kurtosis / 8 + 5 * skewness**2 / 36
        square = skewness / 6
        cube = kurtosis / 24 - skewness**2 / 18
        self._coefficients = (linear, square, cube)

        self._middle: Floats | None = None  # the middle's quantiles, if they had to be put in order
        flattest = min(max(-square / (3 * cube), -_REACH), _REACH) if cube else 0.0
        least_slope = min(linear + z * (2 * square + 3 * cube * z) for z in (-_REACH, flattest, _REACH))
        if least_slope > 0:
            return
        moments = f"skewness {skewness:.2f} and excess kurtosis {kurtosis:.2f}"
        middle = self._cubic(_MIDDLE_QUANTILES)
        folds_in_middle = cube > 0 and abs(flattest) < _EDGE
        keeps_its_ends = middle[0] == middle.min() and middle[-1] == middle.max()
        if not (folds_in_middle and keeps_its_ends):
            raise FitError(f"The Cornish-Fisher expansion is not monotone at {moments}.")
        self._middle = np.sort(middle)
        self.status = f"not_monotone: the Cornish-Fisher expansion was put in order at {moments}"

    def _cubic(self, z: _Values) -> _Values:
        """The standardised outcome at a normal quantile."""
        linear, square, cube = self._coefficients
        return z * (linear + z * (square + z * cube)) - square

    def _standard_risk(self, tail: float) -> tuple[float, float]:
        """The standardised quantile at this probability, and the mean loss beyond it."""
        if self._middle is not None and tail > _TAIL_SHARE:
            quantiles = np.interp(np.linspace(_TAIL_SHARE, tail, 401), _MIDDLE_LEVELS, self._middle)
            below = _TAIL_SHARE * self._standard_risk(_TAIL_SHARE)[1]
            in_middle = float(np.trapezoid(quantiles, dx=(tail - _TAIL_SHARE) / 400))
            return float(quantiles[-1]), (below - in_middle) / tail
        z = STANDARD_NORMAL.inv_cdf(tail)
        linear, square, cube = self._coefficients
        es = STANDARD_NORMAL.pdf(z) / tail * (linear + square * z + cube * (z * z + 2))
        return self._cubic(z), es

    def risk(self, confidence: float) -> tuple[float, float]:
        quantile, es = self._standard_risk(1 - confidence)
        if self._gram_charlier:
            for_skewness = self._skewness / 6 * quantile**3
            for_kurtosis = self._kurtosis / 24 * (quantile**4 - 2 * quantile * quantile - 1)
            correction = 1 + for_skewness + for_kurtosis
            series_es = STANDARD_NORMAL.pdf(quantile) / (1 - confidence) * correction
            es = series_es if series_es > -quantile else es
        return -self._mean - self._spread * quantile, self._spread * es - self._mean

    def probability(self, outcomes: Floats) -> Floats:
        return np.array([self._probability((x - self._mean) / self._spread) for x in outcomes.tolist()])

    def _probability(self, target: float) -> float:
        """The probability of a standardised outcome, from inverting the cubic by halving."""
        if self._middle is not None and self._middle[0] < target < self._middle[-1]:
            return float(np.interp(target, self._middle, _MIDDLE_LEVELS))
        z = 0.0
        step = _REACH / 2
        while step > 1e-12:
            z += step if self._cubic(z) < target else -step
            step /= 2
        return normal_probability(z)

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        normals = Normal().draw(seed, days, paths).clip(-_REACH, _REACH)
        return self._mean + self._spread * self._cubic(normals)

    @property
    def diagnostics(self) -> dict[str, float]:
        return {"skewness": self._skewness, "excess_kurtosis": self._kurtosis}
