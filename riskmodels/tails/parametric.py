"""Normal, Student, Hansen skew-t and GED shocks, each with mean 0 and variance 1."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from riskmodels.dynamics.parts import MEANS, Unscaled
from riskmodels.dynamics.recursions import INVERSE_NU, SHAPE, SKEW
from riskmodels.estimators.base import Problem
from riskmodels.estimators.densities import skewt_constants
from riskmodels.estimators.likelihood import Density, Likelihood
from riskmodels.numerics.arrays import Floats, inline_kernel, kernel
from riskmodels.numerics.draws import fill_uniform
from riskmodels.numerics.simd import exp, fma, log
from riskmodels.tails.base import Distribution, Tail
from riskmodels.tails.ged import Ged

STANDARD_NORMAL = NormalDist()
_SINE_SERIES = tuple((-1) ** k * (math.pi / 2) ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(8))


@dataclass(frozen=True)
class Parametric(Tail):
    """A named law. Without `nu` or `shape`, those are fitted to the sample by maximum likelihood."""

    density: Density = "normal"
    nu: float | None = None
    skew: float = 0.0
    shape: float | None = None
    assumes_unit_variance = True

    @property
    def fewest_outcomes(self) -> int:
        return 2 if self.density == "normal" else 100

    @property
    def has_parameters(self) -> bool:
        return self.density != "normal"

    @property
    def params(self) -> dict[str, float]:
        if self.nu is None:
            return {} if self.shape is None else {"shape": self.shape}
        return {"nu": self.nu, "skew": self.skew} if self.density == "skewt" else {"nu": self.nu}

    def shaped_by(self, coefficients: Floats) -> "Parametric":
        """This law with the shape that a likelihood of the same density found."""
        if self.density == "normal":
            return self
        if self.density == "ged":
            return replace(self, shape=float(coefficients[SHAPE]))
        return replace(self, nu=float(1 / coefficients[INVERSE_NU]), skew=float(coefficients[SKEW]))

    def calibrate(self, sample: Floats) -> "Parametric":
        if self.density == "normal" or self.params:
            return self
        likelihood = Likelihood(self.density)
        problem = Problem.of(MEANS["zero"], Unscaled(), likelihood)
        return self.shaped_by(likelihood.estimate(problem, np.array(sample)).coefficients)

    def fit(self, sample: Floats) -> Distribution:
        shaped = self.calibrate(sample)
        if shaped.shape is not None:
            return Ged(shaped.shape)
        return Normal() if shaped.nu is None else SkewT(shaped.nu, shaped.skew)


def normal_probability(value: float) -> float:
    """The standard normal distribution function, accurate far into the lower tail."""
    return 0.5 * math.erfc(-value / math.sqrt(2))


class Normal(Distribution):
    """The standard normal law."""

    def risk(self, confidence: float) -> tuple[float, float]:
        var = STANDARD_NORMAL.inv_cdf(confidence)
        return var, STANDARD_NORMAL.pdf(var) / (1 - confidence)

    def probability(self, outcomes: Floats) -> Floats:
        return np.array(list(map(normal_probability, outcomes.tolist())), dtype=np.float64)

    def quantiles(self, probabilities: Floats) -> Floats:
        return np.array(list(map(STANDARD_NORMAL.inv_cdf, probabilities.tolist())), dtype=np.float64)

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        return _draw(nu=math.inf, skew=0.0, a=0.0, b=1.0, seed=seed, days=days, paths=paths)


class SkewT(Distribution):
    """Hansen's skew-t, which is Student's t at a skew of 0.

    Once scaled and shifted, a shock is a unit-variance t, stretched by 1 − skew below zero and by
    1 + skew above.
    """

    def __init__(self, degrees: float, skew: float) -> None:
        self._degrees = degrees
        self._skew = skew
        self._shift, self._scale, self._height = skewt_constants(degrees, skew)
        self._unit = math.sqrt((degrees - 2) / degrees)
        if degrees < 2.1:
            self.status = f"heavy_tail: {degrees:.2f} degrees of freedom"

    def risk(self, confidence: float) -> tuple[float, float]:
        from scipy.special import stdtrit  # SciPy's import is slow, and the default models do without it

        tail = 1 - confidence
        below = 1 - self._skew
        above = 1 + self._skew
        if tail < below / 2:
            x = self._unit * float(stdtrit(self._degrees, tail / below))
            quantile = below * x
            total = below**2 * self._mean_below(x)
        else:
            x = self._unit * float(stdtrit(self._degrees, 0.5 + (tail - below / 2) / above))
            quantile = above * x
            total = above**2 * self._mean_below(x) + (below**2 - above**2) * self._mean_below(0.0)
        return (self._shift - quantile) / self._scale, (self._shift - total / tail) / self._scale

    def _mean_below(self, x: float) -> float:
        """E[T; T < x] for the unit-variance t."""
        degrees = self._degrees
        at_zero = -self._height * (degrees - 2) / (degrees - 1)
        return float(at_zero * (1 + x * x / (degrees - 2)) ** ((1 - degrees) / 2))

    def probability(self, outcomes: Floats) -> Floats:
        from scipy.special import stdtr

        shifted = self._scale * outcomes + self._shift
        stretch = np.where(shifted < 0, 1 - self._skew, 1 + self._skew)
        beyond = stretch * stdtr(self._degrees, -np.abs(shifted) / (stretch * self._unit))
        return np.where(shifted < 0, beyond, 1 - beyond)

    def quantiles(self, probabilities: Floats) -> Floats:
        from scipy.special import stdtrit

        is_low = probabilities < (1 - self._skew) / 2
        stretch = np.where(is_low, 1 - self._skew, 1 + self._skew)
        x = self._unit * stdtrit(self._degrees, np.where(is_low, probabilities, 1 - probabilities) / stretch)
        return np.asarray((np.where(is_low, x, -x) * stretch - self._shift) / self._scale)

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        return _draw(self._degrees, self._skew, self._shift, self._scale, seed, days, paths)


@inline_kernel
def _quarter_sine(x: float) -> float:
    """sin(πx/2) for x from 0 to 1, to eleven digits."""
    s = _SINE_SERIES
    x2 = x * x
    high = fma(fma(fma(s[7], x2, s[6]), x2, s[5]), x2, s[4])
    return x * fma(fma(fma(fma(high, x2, s[3]), x2, s[2]), x2, s[1]), x2, s[0])


@kernel
def _draw(nu: float, skew: float, a: float, b: float, seed: int, days: int, paths: int) -> Floats:
    """Bailey's polar method, which at ν = ∞ is Box and Muller's. The angle's draw also picks the side."""
    out = np.empty((days, paths))
    angles = np.empty(paths)
    split = (1 - skew) / 2
    for day in range(days):
        row = out[day]
        fill_uniform(seed, 2 * day, row)
        fill_uniform(seed, 2 * day + 1, angles)
        for i in range(paths):
            row[i] = -2 * log(row[i])
        if nu < np.inf:
            for i in range(paths):
                row[i] = (nu - 2) * (exp(row[i] * (1 / nu)) - 1)
        for i in range(paths):
            offset = angles[i] - split
            stretch = skew - 1 if offset < 0 else skew + 1
            sine = _quarter_sine(offset * (2 / (skew - 1) if offset < 0 else 2 / (skew + 1)))
            row[i] = (stretch * sine * math.sqrt(row[i]) - a) * (1 / b)
    return out
