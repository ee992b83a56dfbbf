"""The means and volatilities. Each declares its parameters, their constraints and its starting values.

Constraints and starts are stated for returns with unit variance.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from riskmodels.arrays import Floats
from riskmodels.dynamics.recursions import ALPHA, BETA, EXPONENTIAL, GAMMA, MU, OMEGA, PHI, QUADRATIC

Values = dict[int, float]

_NEARLY_ONE = 1 - 1e-6


class Constraint(NamedTuple):
    """Σ weight × parameter ≥ floor."""

    weights: Values
    floor: float


def between(parameter: int, low: float, high: float) -> tuple[Constraint, Constraint]:
    return Constraint({parameter: 1.0}, low), Constraint({parameter: -1.0}, -high)


@dataclass(frozen=True)
class Mean:
    """μ_t = mu + phi·y_{t−1}, with the parameters that are not `free` held at 0."""

    free: tuple[int, ...]

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return between(PHI, -0.99, 0.99) if PHI in self.free else ()


MEANS = {"zero": Mean(()), "constant": Mean((MU,)), "ar1": Mean((MU, PHI))}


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

    def rescale(self, theta: Floats, scale: float) -> None:
        """Restate the parameters, in place, for returns `scale` times as large."""
        theta[OMEGA] *= scale * scale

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
class Garch(Volatility):
    """GARCH(1,1), or with `asymmetric` the model of Glosten, Jagannathan and Runkle.

    A short position reverses the leverage effect, so by default alpha + gamma ≥ 0 is all that is asked.
    """

    asymmetric: bool = False
    nonnegative_gamma: bool = False
    fewest_returns = 200

    @property
    def free(self) -> tuple[int, ...]:
        return (OMEGA, ALPHA, GAMMA, BETA) if self.asymmetric else (OMEGA, ALPHA, BETA)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        downside = Constraint({GAMMA: 1.0} if self.nonnegative_gamma else {ALPHA: 1.0, GAMMA: 1.0}, 0.0)
        return (
            Constraint({OMEGA: 1.0}, 1e-8),
            Constraint({ALPHA: 1.0}, 0.0),
            Constraint({BETA: 1.0}, 0.0),
            Constraint({ALPHA: -1.0, GAMMA: -0.5, BETA: -1.0}, -_NEARLY_ONE),
            *([downside] if self.asymmetric else []),
        )

    @property
    def starts(self) -> tuple[Values, ...]:
        pairs = ((0.08, 0.90), (0.015, 0.98), (0.2, 0.4), (0.35, 0.64))
        return tuple({OMEGA: 1 - alpha - beta, ALPHA: alpha, BETA: beta} for alpha, beta in pairs)

    @property
    def reference(self) -> Values:
        """Those of Mancini and Trojani's simulations."""
        news = {ALPHA: 0.02, GAMMA: 0.2} if self.asymmetric else {ALPHA: 0.12}
        return {OMEGA: 0.03, BETA: 0.8} | news


@dataclass(frozen=True)
class Egarch(Volatility):
    """Nelson's EGARCH(1,1). With alpha < 0 the filter amplifies its errors, and the likelihood is jagged."""

    nonnegative_alpha: bool = False
    kind = EXPONENTIAL
    fewest_returns = 200

    @property
    def free(self) -> tuple[int, ...]:
        return (OMEGA, ALPHA, GAMMA, BETA)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        size = [Constraint({ALPHA: 1.0}, 0.0)] if self.nonnegative_alpha else []
        return (*between(BETA, 0.0, _NEARLY_ONE), *size)

    @property
    def cautious(self) -> Volatility | None:
        return None if self.nonnegative_alpha else Egarch(nonnegative_alpha=True)

    def forgets_errors(self, theta: Floats) -> bool:
        """An error in log h is passed on times beta − (alpha·|z| + gamma·z)/2, and |z| averages 0.8."""
        return bool(theta[ALPHA] > -1e-12 or theta[BETA] - 0.4 * theta[ALPHA] < 0.99)

    def doubt(self, theta: Floats) -> str:
        return "negative_alpha: large moves lower the fitted volatility" if theta[ALPHA] < 0 else ""

    @property
    def starts(self) -> tuple[Values, ...]:
        return tuple({ALPHA: alpha, BETA: beta} for alpha, beta in ((0.15, 0.97), (0.05, 0.995), (0.25, 0.6)))

    def rescale(self, theta: Floats, scale: float) -> None:
        theta[OMEGA] += 2 * (1 - theta[BETA]) * math.log(scale)

    def persistence(self, theta: Floats) -> float:
        return float(theta[BETA])


def rescaled(volatility: Volatility, theta: Floats, scale: float) -> Floats:
    """The parameters of the same model for returns `scale` times as large."""
    theta = theta.copy()
    theta[MU] *= scale
    volatility.rescale(theta, scale)
    return theta
