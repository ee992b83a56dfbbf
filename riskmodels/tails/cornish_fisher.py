"""Quantiles from four moments, as a cubic in the normal quantile (Nieto and Ruiz 2010, equation 24)."""

from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Floats
from riskmodels.errors import FitError
from riskmodels.inputs import mean_and_spread
from riskmodels.simd import dot
from riskmodels.tails.base import Distribution, Tail
from riskmodels.tails.parametric import STANDARD_NORMAL, Normal, normal_probability

# The cubic must rise over this many normal standard deviations each way, which leaves out 1 day in 10⁹.
_REACH = 6.0


@dataclass(frozen=True)
class CornishFisher(Tail):
    """ES is the mean of the same quantiles, or with `gram_charlier` equation (25) where that exceeds VaR."""

    gram_charlier: bool = False

    @property
    def fewest_outcomes(self) -> int:
        return 100

    def fit(self, sample: Floats) -> Distribution:
        mean, spread = mean_and_spread(np.array(sample))
        z = (sample - mean) / spread
        squares = z * z
        skewness, kurtosis = dot(squares, z) / len(z), dot(squares, squares) / len(z) - 3
        return Expansion(mean, spread, skewness, kurtosis, self.gram_charlier)


class Expansion(Distribution):
    """`kurtosis` is the excess over the normal's. Raises `FitError` where the cubic is not monotone."""

    def __init__(
        self, mean: float, spread: float, skewness: float, kurtosis: float, gram_charlier: bool = False
    ) -> None:
        self._mean, self._spread, self._skewness, self._kurtosis = mean, spread, skewness, kurtosis
        self._gram_charlier = gram_charlier
        linear, square = 1 - kurtosis / 8 + 5 * skewness**2 / 36, skewness / 6
        cube = kurtosis / 24 - skewness**2 / 18
        self._coefficients = (linear, square, cube)
        flattest = min(max(-square / (3 * cube), -_REACH), _REACH) if cube else 0.0
        if not min(linear + z * (2 * square + 3 * cube * z) for z in (-_REACH, flattest, _REACH)) > 0:
            raise FitError(
                f"The Cornish-Fisher expansion is not monotone at skewness {skewness:.2f} and excess "
                f"kurtosis {kurtosis:.2f}."
            )

    def _standard(self, z: Floats) -> Floats:
        linear, square, cube = self._coefficients
        return z * (linear + z * (square + z * cube)) - square

    def risk(self, confidence: float) -> tuple[float, float]:
        p = 1 - confidence
        z = STANDARD_NORMAL.inv_cdf(p)
        linear, square, cube = self._coefficients
        q = float(self._standard(np.array(z)))
        es = STANDARD_NORMAL.pdf(z) / p * (linear + square * z + cube * (z * z + 2))
        if self._gram_charlier:
            correction = 1 + self._skewness / 6 * q**3 + self._kurtosis / 24 * (q**4 - 2 * q * q - 1)
            printed = STANDARD_NORMAL.pdf(q) / p * correction
            es = printed if printed > -q else es
        return -self._mean - self._spread * q, self._spread * es - self._mean

    def probability(self, outcomes: Floats) -> Floats:
        return np.array([self._probability((x - self._mean) / self._spread) for x in outcomes.tolist()])

    def _probability(self, target: float) -> float:
        linear, square, cube = self._coefficients
        z, step = 0.0, _REACH / 2
        while step > 1e-12:
            z += step if z * (linear + z * (square + z * cube)) - square < target else -step
            step /= 2
        return normal_probability(z)

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        return self._mean + self._spread * self._standard(
            Normal().draw(seed, days, paths).clip(-_REACH, _REACH)
        )

    @property
    def diagnostics(self) -> dict[str, float]:
        return {"skewness": self._skewness, "excess_kurtosis": self._kurtosis}
