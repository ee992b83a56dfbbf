"""The volatilities of the GARCH family. Constraints and starts are stated for returns with unit variance."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riskmodels.dynamics.parts import NEARLY_ONE, ByParameter, Constraint, Volatility, between
from riskmodels.dynamics.recursions import (
    ALPHA,
    BETA,
    COMPONENTS,
    DELTA,
    EXPONENTIAL,
    GAMMA,
    OMEGA,
    POWER,
    REGRESSOR,
    SLOW_ALPHA,
    SLOW_BETA,
)
from riskmodels.numerics.arrays import Floats

# EGARCH's volatility is held below the largest move of this many days.
_RECENT_DAYS = 60


@dataclass(frozen=True)
class Garch(Volatility):
    """GARCH(1,1), or with `asymmetric` the model of Glosten, Jagannathan and Runkle.

    A short position reverses the leverage effect, so by default alpha + gamma ≥ 0 is all that is asked.
    """

    asymmetric: bool = False
    nonnegative_gamma: bool = False
    has_regressor: bool = False
    fewest_returns = 200

    @property
    def free(self) -> tuple[int, ...]:
        own = (OMEGA, ALPHA, GAMMA, BETA) if self.asymmetric else (OMEGA, ALPHA, BETA)
        return (*own, REGRESSOR) if self.has_regressor else own

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        downside = Constraint({GAMMA: 1.0} if self.nonnegative_gamma else {ALPHA: 1.0, GAMMA: 1.0}, 0.0)
        return (
            Constraint({OMEGA: 1.0}, 1e-8),
            Constraint({ALPHA: 1.0}, 0.0),
            Constraint({BETA: 1.0}, 0.0),
            Constraint({ALPHA: -1.0, GAMMA: -0.5, BETA: -1.0}, -NEARLY_ONE),
            *([downside] if self.asymmetric else []),
            *([Constraint({REGRESSOR: 1.0}, 0.0)] if self.has_regressor else []),
        )

    @property
    def starts(self) -> tuple[ByParameter, ...]:
        pairs = ((0.08, 0.90), (0.015, 0.98), (0.2, 0.4), (0.35, 0.64))
        return tuple({OMEGA: 1 - alpha - beta, ALPHA: alpha, BETA: beta} for alpha, beta in pairs)

    @property
    def reference(self) -> ByParameter:
        """The parameters of Mancini and Trojani's simulations."""
        reaction = {ALPHA: 0.02, GAMMA: 0.2} if self.asymmetric else {ALPHA: 0.12}
        return {OMEGA: 0.03, BETA: 0.8} | reaction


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
        return (*between(BETA, 0.0, NEARLY_ONE), *size)

    @property
    def cautious(self) -> Volatility | None:
        return None if self.nonnegative_alpha else Egarch(nonnegative_alpha=True)

    def forgets_errors(self, coefficients: Floats) -> bool:
        """Whether an error in the variance dies away.

        An error in log h is passed on times beta − (alpha·|z| + gamma·z)/2, and |z| averages 0.8.
        """
        return bool(coefficients[ALPHA] > -1e-12 or coefficients[BETA] - 0.4 * coefficients[ALPHA] < 0.99)

    def ceiling(self, returns: Floats, spread: float) -> float:
        """The largest recent move, and at least twice the returns' standard deviation.

        The response to a shock is exponential, and one large shock can take it beyond any real move.
        """
        return max(float(np.abs(returns[-_RECENT_DAYS:]).max()), 2 * spread)

    def doubt(self, coefficients: Floats) -> str:
        return "negative_alpha: large moves lower the fitted volatility" if coefficients[ALPHA] < 0 else ""

    @property
    def starts(self) -> tuple[ByParameter, ...]:
        return tuple({ALPHA: alpha, BETA: beta} for alpha, beta in ((0.15, 0.97), (0.05, 0.995), (0.25, 0.6)))

    def rescale(self, coefficients: Floats, scale: float) -> None:
        coefficients[OMEGA] += 2 * (1 - coefficients[BETA]) * math.log(scale)

    def persistence(self, coefficients: Floats) -> float:
        return float(coefficients[BETA])


@dataclass(frozen=True)
class Aparch(Volatility):
    """Ding, Granger and Engle's asymmetric power model. Without a fixed `power`, it is estimated."""

    power: float | None = None
    least_power: float = 0.25
    kind = POWER
    fewest_returns = 200

    @property
    def free(self) -> tuple[int, ...]:
        return (OMEGA, ALPHA, GAMMA, BETA) if self.power else (OMEGA, ALPHA, GAMMA, BETA, DELTA)

    @property
    def fixed_params(self) -> dict[str, float]:
        return {"delta": self.power} if self.power else {}

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return (
            Constraint({OMEGA: 1.0}, 1e-8),
            Constraint({ALPHA: 1.0}, 0.0),
            Constraint({BETA: 1.0}, 0.0),
            # Under a power of 1 and fat tails the mean shock is about 0.7, so alpha + beta may pass 1.
            Constraint({ALPHA: -0.7, BETA: -1.0}, -NEARLY_ONE),
            *between(GAMMA, -0.9999, 0.9999),
            *(() if self.power else between(DELTA, self.least_power, 4.0)),
        )

    @property
    def cautious(self) -> Volatility | None:
        """The same model with a power of at least 1.

        Below a power of 1, the likelihood has a cusp wherever the mean meets a return.
        """
        return None if self.power or self.least_power >= 1 else replace(self, least_power=1.0)

    @property
    def starts(self) -> tuple[ByParameter, ...]:
        triples = ((0.08, 0.90, 1.5), (0.02, 0.975, 2.0), (0.2, 0.5, 1.0))
        return tuple(
            {OMEGA: 1 - alpha - beta, ALPHA: alpha, BETA: beta, DELTA: self.power or delta}
            for alpha, beta, delta in triples
        )

    def rescale(self, coefficients: Floats, scale: float) -> None:
        coefficients[OMEGA] *= scale ** coefficients[DELTA]

    def persistence(self, coefficients: Floats) -> float:
        """The persistence of the volatility to the power delta, under normal shocks."""
        asymmetry = coefficients[GAMMA]
        power = coefficients[DELTA]
        moment = 2 ** (power / 2) * math.gamma((power + 1) / 2) / math.sqrt(math.pi)
        both_sides = (1 + asymmetry) ** power + (1 - asymmetry) ** power
        return float(coefficients[BETA] + coefficients[ALPHA] * moment * both_sides / 2)


@dataclass(frozen=True)
class TwoComponents(Volatility):
    """A GJR that reverts to a slow GARCH, after Engle and Lee. In this form the variance stays positive."""

    kind = COMPONENTS
    fewest_returns = 200

    @property
    def free(self) -> tuple[int, ...]:
        return (OMEGA, ALPHA, GAMMA, BETA, SLOW_ALPHA, SLOW_BETA)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return (
            *Garch(asymmetric=True).constraints,
            Constraint({SLOW_ALPHA: 1.0}, 0.0),
            Constraint({SLOW_BETA: 1.0}, 0.9),
            Constraint({SLOW_ALPHA: -1.0, SLOW_BETA: -1.0}, -NEARLY_ONE),
        )

    @property
    def starts(self) -> tuple[ByParameter, ...]:
        rows = ((0.07, 0.85, 0.015, 0.98), (0.12, 0.4, 0.03, 0.96), (0.04, 0.94, 0.003, 0.995))
        return tuple(
            {
                OMEGA: 1 - slow_alpha - slow_beta,
                ALPHA: alpha,
                BETA: beta,
                SLOW_ALPHA: slow_alpha,
                SLOW_BETA: slow_beta,
            }
            for alpha, beta, slow_alpha, slow_beta in rows
        )

    def persistence(self, coefficients: Floats) -> float:
        """The persistence of the slow component."""
        return float(coefficients[SLOW_ALPHA] + coefficients[SLOW_BETA])
