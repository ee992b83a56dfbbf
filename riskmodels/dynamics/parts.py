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

Values = dict[int, float]

NEARLY_ONE = 1 - 1e-6


class Constraint(NamedTuple):
    """Σ weight × parameter ≥ floor."""

    weights: Values
    floor: float


def between(parameter: int, low: float, high: float) -> tuple[Constraint, Constraint]:
    return Constraint({parameter: 1.0}, low), Constraint({parameter: -1.0}, -high)


@dataclass(frozen=True)
class Mean:
    """μ_t = mu + phi·y_{t−1}, with the parameters that are not `free` held at 0.

    A moving average has the error e_{t−1} in place of the return, and calls its coefficient `ma`.
    """

    free: tuple[int, ...]
    is_moving_average: bool = False

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return between(PHI, -0.99, 0.99) if PHI in self.free else ()


MEANS = {"zero": Mean(()), "constant": Mean((MU,)), "ar1": Mean((MU, PHI)), "ma1": Mean((MU, PHI), True)}


class Volatility(ABC):
    """A variance equation, as a special case of one of the recursions."""

    kind: ClassVar[int] = QUADRATIC
    fewest_returns: ClassVar[int] = 2
    varies: ClassVar[bool] = True

    @property
    def free(self) -> tuple[int, ...]:
        return ()

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return ()

    @property
    @abstractmethod
    def starts(self) -> tuple[Values, ...]:
        """The usual starting point, then others for a likelihood that may have several peaks."""

    @property
    def cautious(self) -> "Volatility | None":
        """A narrower model to estimate where this one's likelihood is too rough to climb."""
        return None

    def forgets_errors(self, theta: Floats) -> bool:
        """Whether the filter recovers from a wrong variance. If not, the cautious model is used."""
        return True

    def doubt(self, theta: Floats) -> str:
        """A status for parameters that fit well and forecast badly."""
        return ""

    @property
    def reference(self) -> Values:
        """Typical parameters, at which an estimator's efficiency is stated."""
        return self.starts[0]

    @property
    def fixed_params(self) -> dict[str, float]:
        return {}

    @property
    def names(self) -> dict[int, str]:
        """Those of its parameters that go by another name than usual."""
        return {}

    def completed(self, theta: Floats) -> Floats:
        """With the parameters that follow from the free ones."""
        return theta

    def ceiling(self, returns: Floats, spread: float) -> float:
        """The largest volatility that may be forecast after returns of this standard deviation."""
        return math.inf

    def rescale(self, theta: Floats, scale: float) -> None:
        """Restate the parameters, in place, for returns `scale` times as large."""
        theta[OMEGA] *= scale * scale
        theta[REGRESSOR] *= scale * scale

    def persistence(self, theta: Floats) -> float:
        return float(theta[ALPHA] + theta[GAMMA] / 2 + theta[BETA])


@dataclass(frozen=True)
class Unscaled(Volatility):
    """h_t = 1: a tail that finds its own scale sees the returns themselves, to the last bit."""

    varies = False

    @property
    def starts(self) -> tuple[Values, ...]:
        return ({OMEGA: 1.0},)

    def rescale(self, theta: Floats, scale: float) -> None:
        """The variance stays 1 in any unit."""


@dataclass(frozen=True)
class Constant(Volatility):
    """h_t = omega."""

    fewest_returns = 30
    varies = False

    @property
    def free(self) -> tuple[int, ...]:
        return (OMEGA,)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return (Constraint({OMEGA: 1.0}, 1e-8),)

    @property
    def starts(self) -> tuple[Values, ...]:
        return ({OMEGA: 1.0},)


@dataclass(frozen=True)
class Ewma(Volatility):
    """h_t = (1 − decay)·e²_{t−1} + decay·h_{t−1}."""

    decay: float = 0.94
    fewest_returns = 30

    @property
    def starts(self) -> tuple[Values, ...]:
        return ({ALPHA: 1 - self.decay, BETA: self.decay},)

    @property
    def fixed_params(self) -> dict[str, float]:
        return {"decay": self.decay}


@dataclass(frozen=True)
class EstimatedEwma(Volatility):
    """The same, with the decay estimated."""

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
    def starts(self) -> tuple[Values, ...]:
        return tuple({ALPHA: 1 - decay, BETA: decay} for decay in (0.94, 0.995))

    def completed(self, theta: Floats) -> Floats:
        theta = theta.copy()
        theta[ALPHA] = 1 - theta[BETA]
        return theta


def rescaled(volatility: Volatility, theta: Floats, scale: float) -> Floats:
    """The parameters of the same model for returns `scale` times as large."""
    theta = theta.copy()
    theta[MU] *= scale
    volatility.rescale(theta, scale)
    return theta
