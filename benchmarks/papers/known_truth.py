"""Made-up returns whose true VaR and ES are known, from SciPy's and `arch`'s laws and none of our code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from arch.univariate import SkewStudent
from scipy import integrate, stats

BURN_IN = 500


@dataclass(frozen=True)
class Law:
    """A distribution of shocks with mean 0 and variance 1, by its quantile function."""

    quantile: Callable

    def var(self, tail: float = 0.01) -> float:
        return -float(self.quantile(tail))

    def es(self, tail: float = 0.01) -> float:
        return -integrate.quad(self.quantile, 0, tail)[0] / tail

    def mean_size(self) -> float:
        return integrate.quad(lambda p: abs(self.quantile(p)), 0, 1, limit=200)[0]


NORMAL = Law(stats.norm.ppf)


def student(freedom: float) -> Law:
    return Law(stats.t(freedom, scale=np.sqrt(1 - 2 / freedom)).ppf)


def skewed_student(freedom: float, skew: float) -> Law:
    return Law(lambda p: SkewStudent().ppf(np.ravel(p), [freedom, skew]).reshape(np.shape(p)))


def gamma(shape: float) -> Law:
    return Law(lambda p: (stats.gamma.ppf(p, shape) - shape) / np.sqrt(shape))


def reversed_gamma(shape: float) -> Law:
    return Law(lambda p: (shape - stats.gamma.isf(p, shape)) / np.sqrt(shape))


def draw(laws: Sequence[Law], days: int, samples: int, seed: int) -> np.ndarray:
    """Shocks for the burn-in and `days` more, a row a day, with the laws taking turns."""
    shocks = np.random.default_rng(seed).random((BURN_IN + days, samples))
    for turn, law in enumerate(laws):
        shocks[turn :: len(laws)] = law.quantile(shocks[turn :: len(laws)])
    return shocks


def volatilities(shocks: np.ndarray, next_variance: Callable, first: float) -> np.ndarray:
    """Each day's volatility and the next day's, from `next_variance(variance, shock)`."""
    variances = np.full((len(shocks) + 1, shocks.shape[1]), first)
    for day, shock in enumerate(shocks):
        variances[day + 1] = next_variance(variances[day], shock)
    return np.sqrt(variances)


def garch(shocks: np.ndarray, omega: float, alpha: float, beta: float) -> np.ndarray:
    return volatilities(shocks, lambda h, z: omega + (alpha * z**2 + beta) * h, omega / (1 - alpha - beta))
