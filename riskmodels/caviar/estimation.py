"""A CAViaR specification estimated on one history, one confidence level at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from riskmodels.caviar.inference import standard_errors
from riskmodels.caviar.recursions import PARAMETERS, quantile_loss, restate, run_recursion
from riskmodels.caviar.search import minimise
from riskmodels.models.base import Estimate
from riskmodels.models.options import ModelOptions
from riskmodels.numerics.arrays import Floats, Integers


@dataclass(frozen=True)
class QuantileRegression:
    """The options that every CAViaR model has, and the regression that they describe."""

    specification: str = "as"
    efficient: bool = False
    sharpness: float = 10.0
    min_slope: float = -0.02
    has_regressor: bool = False

    @classmethod
    def of(cls, options: ModelOptions) -> QuantileRegression:
        chosen = cls(options.choice("specification", "as", PARAMETERS), options.flag("efficient"))
        if chosen.specification == "adaptive":
            sharpness = options.number(
                "sharpness", cls.sharpness, lambda value: 0 < value < math.inf, "positive"
            )
            return replace(chosen, sharpness=sharpness)
        chosen = replace(chosen, has_regressor=options.flag("regressor"))
        if chosen.specification == "as":
            least = options.number(
                "min_slope", cls.min_slope, lambda value: -10 <= value <= 0, "from -10 to 0"
            )
            return replace(chosen, min_slope=least)
        return chosen

    def regress(
        self, returns: Floats, tail: float, weights: Floats, regressor: Floats | None
    ) -> tuple[dict[str, float], Floats]:
        """The parameters for returns of unit variance, and the weights of the final regression."""
        params = self._minimise(returns, tail, weights, regressor)
        if not self.efficient:
            return params, weights
        # Manganelli and Engle's (14): under their A1, the density at the VaR is proportional to 1 / VaR.
        var = run_recursion(self.specification, params, returns, tail, regressor)[:-1]
        typical = max(float(np.median(var)), 1e-6)
        weights = weights * typical / np.maximum(var, 0.1 * typical)
        return self._minimise(returns, tail, weights, regressor), weights

    def _minimise(
        self, returns: Floats, tail: float, weights: Floats, regressor: Floats | None
    ) -> dict[str, float]:
        return minimise(
            self.specification,
            returns,
            tail,
            weights,
            sharpness=self.sharpness,
            min_slope=self.min_slope,
            regressor=regressor,
        )


@dataclass(eq=False)
class Levels:
    """The regressions on one history, each run when first needed and shared by all of a fit's updates.

    A level depends on no other, so threads that race to it store the same answer and need no lock.
    `counts` says how often each day counts: once, except in a bootstrap.
    """

    options: QuantileRegression
    standardised: Floats
    counts: Integers
    regressor: Floats | None = None  # divided by its unit
    regressor_unit: float = 1.0
    _found: dict[float, tuple[dict[str, float], Floats]] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_found": self._found.copy()}  # Another thread may be adding a level.

    def params(self, confidence: float, unit: float) -> dict[str, float]:
        """The parameters for returns whose standard deviation is `unit`."""
        return self._restated(self._regression(confidence)[0], unit)

    def _restated(self, values: dict[str, float], unit: float) -> dict[str, float]:
        restated = restate(self.options.specification, values, unit)
        if "regressor" in restated:
            power = PARAMETERS[self.options.specification]["intercept"]
            restated["regressor"] /= self.regressor_unit**power
        return restated

    def estimate(self, confidence: float, unit: float) -> Estimate:
        """The record of one level's regression, for returns whose standard deviation is `unit`."""
        specification = self.options.specification
        returns = self.standardised
        tail = 1.0 - confidence
        params, weights = self._regression(confidence)
        var = run_recursion(specification, params, returns, tail, self.regressor)[:-1]
        errors = standard_errors(specification, params, returns, tail, weights, regressor=self.regressor)
        diagnostics = {
            "observations": float(len(returns)),
            "objective": unit * quantile_loss(returns, var, np.ones_like(returns), tail),
            # The curve passes through a few days; rounding must not make exceptions of them.
            "exception_rate": float(np.mean(returns + var < -1e-7)),
        }
        return Estimate(
            confidence=confidence,
            params=self.params(confidence, unit),
            diagnostics=diagnostics,
            standard_errors=self._restated(errors, unit),
        )

    def _regression(self, confidence: float) -> tuple[dict[str, float], Floats]:
        if confidence not in self._found:
            weights = self.counts.astype(np.float64)
            self._found[confidence] = self.options.regress(
                self.standardised, 1.0 - confidence, weights, self.regressor
            )
        return self._found[confidence]
