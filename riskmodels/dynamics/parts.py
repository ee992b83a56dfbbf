"""The means and volatilities. Each declares its parameters, their constraints and its starting values.

Constraints and starts are stated for returns with unit variance.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from riskmodels.dynamics.recursions import (
    ALPHA,
    BETA,
    GAMMA,
    INTEGRATED,
    MU,
    OMEGA,
    PHI,
    QUADRATIC,
    REGRESSOR,
)
from riskmodels.numerics.arrays import Floats

ByParameter = dict[int, float]
"""A number for each of some parameters, by their places among the coefficients of `recursions`."""

NEARLY_ONE = 1 - 1e-6


class Constraint(NamedTuple):
    """A linear constraint: the parameters, each times its weight, add up to `floor` or more."""

    weights: ByParameter
    floor: float


def between(parameter: int, low: float, high: float) -> tuple[Constraint, Constraint]:
    """The constraints that keep a parameter from `low` to `high`."""
    return Constraint({parameter: 1.0}, low), Constraint({parameter: -1.0}, -high)


@dataclass(frozen=True)
class Mean:
    """A mean equation: mu + phi × the day before's return. Parameters that are not `free` are held at 0.

    A moving average has the day before's error in place of the return, and calls its coefficient `ma`.
    """

    free: tuple[int, ...]
    is_moving_average: bool = False

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return between(PHI, -0.99, 0.99) if PHI in self.free else ()


MEANS = {
    "zero": Mean(()),
    "constant": Mean((MU,)),
    "ar1": Mean((MU, PHI)),
    "ma1": Mean((MU, PHI), is_moving_average=True),
}


class Volatility(ABC):
    """A variance equation, as a special case of one of the recursions."""

    kind: ClassVar[int] = QUADRATIC
    fewest_returns: ClassVar[int] = 2
    varies: ClassVar[bool] = True

    @property
    def free(self) -> tuple[int, ...]:
        """The places of the parameters that are estimated."""
        return ()

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return ()

    @property
    @abstractmethod
    def starts(self) -> tuple[ByParameter, ...]:
        """The usual starting point, then others for a likelihood that may have several peaks."""

    @property
    def cautious(self) -> "Volatility | None":
        """A narrower model to estimate where this one's likelihood is too rough to climb."""
        return None

    def forgets_errors(self, coefficients: Floats) -> bool:
        """Whether the filter recovers from a wrong variance. If not, the cautious model is used."""
        return True

    def doubt(self, coefficients: Floats) -> str:
        """A status for parameters that fit well and forecast badly."""
        return ""

    @property
    def reference(self) -> ByParameter:
        """Typical parameters, at which an estimator's efficiency is stated."""
        return self.starts[0]

    @property
    def fixed_params(self) -> dict[str, float]:
        """The parameters that are given and not estimated, by name."""
        return {}

    @property
    def names(self) -> dict[int, str]:
        """The names of those of its parameters that go by another than usual."""
        return {}

    def completed(self, coefficients: Floats) -> Floats:
        """The coefficients, with those that follow from the free ones filled in."""
        return coefficients

    def ceiling(self, returns: Floats, spread: float) -> float:
        """The largest volatility that may be forecast after returns of this standard deviation."""
        return math.inf

    def rescale(self, coefficients: Floats, scale: float) -> None:
        """Restate the parameters, in place, for returns `scale` times as large."""
        coefficients[OMEGA] *= scale * scale
        coefficients[REGRESSOR] *= scale * scale

    def persistence(self, coefficients: Floats) -> float:
        """The share of a shock to the variance that is left on the next day."""
        return float(coefficients[ALPHA] + coefficients[GAMMA] / 2 + coefficients[BETA])


@dataclass(frozen=True)
class Unscaled(Volatility):
    """A variance of 1: a tail that finds its own scale sees the returns themselves, to the last bit."""

    varies = False

    @property
    def starts(self) -> tuple[ByParameter, ...]:
        return ({OMEGA: 1.0},)

    def rescale(self, coefficients: Floats, scale: float) -> None:
        """The variance stays 1 in any unit."""


@dataclass(frozen=True)
class Constant(Volatility):
    """A constant variance, omega."""

    fewest_returns = 30
    varies = False

    @property
    def free(self) -> tuple[int, ...]:
        return (OMEGA,)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return (Constraint({OMEGA: 1.0}, 1e-8),)

    @property
    def starts(self) -> tuple[ByParameter, ...]:
        return ({OMEGA: 1.0},)


@dataclass(frozen=True)
class Ewma(Volatility):
    """An exponentially weighted variance, which keeps `decay` of itself from day to day."""

    decay: float = 0.94
    fewest_returns = 30

    @property
    def starts(self) -> tuple[ByParameter, ...]:
        return ({ALPHA: 1 - self.decay, BETA: self.decay},)

    @property
    def fixed_params(self) -> dict[str, float]:
        return {"decay": self.decay}


@dataclass(frozen=True)
class EstimatedEwma(Volatility):
    """An exponentially weighted variance whose decay is estimated."""

    kind = INTEGRATED
    fewest_returns = 200

    @property
    def free(self) -> tuple[int, ...]:
        return (BETA,)

    @property
    def names(self) -> dict[int, str]:
        return {BETA: "decay"}

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return between(BETA, 0.5, NEARLY_ONE)

    @property
    def starts(self) -> tuple[ByParameter, ...]:
        return tuple({ALPHA: 1 - decay, BETA: decay} for decay in (0.94, 0.995))

    def completed(self, coefficients: Floats) -> Floats:
        coefficients = coefficients.copy()
        coefficients[ALPHA] = 1 - coefficients[BETA]
        return coefficients


def rescaled(volatility: Volatility, coefficients: Floats, scale: float) -> Floats:
    """The parameters of the same model for returns `scale` times as large."""
    coefficients = coefficients.copy()
    coefficients[MU] *= scale
    volatility.rescale(coefficients, scale)
    return coefficients
