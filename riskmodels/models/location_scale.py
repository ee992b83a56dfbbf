"""y_t = μ_t + σ_t·z_t: a model composed of a mean, a volatility, an estimator and a tail."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.dynamics.parts import Mean, Volatility, rescaled
from riskmodels.dynamics.recursions import (
    ALPHA,
    GAMMA,
    INVERSE_NU,
    NO_REGRESSOR,
    POWER,
    REGRESSED,
    REGRESSOR,
    run_filter,
)
from riskmodels.errors import OptionError
from riskmodels.estimators.base import Estimator, Problem, Solution
from riskmodels.estimators.likelihood import Likelihood
from riskmodels.models.base import Model, Request
from riskmodels.models.history import History, Weights, check_regressor_is_used
from riskmodels.models.inputs import mean_and_spread, require_tail_count
from riskmodels.models.location_scale_fit import LocationScaleFit
from riskmodels.models.request_checks import check_request
from riskmodels.numerics.arrays import Floats
from riskmodels.numerics.lazy import lazy
from riskmodels.tails.base import Tail
from riskmodels.tails.empirical import Empirical
from riskmodels.tails.parametric import Parametric


@dataclass(frozen=True, repr=False)
class LocationScale(Model):
    """`path_tail` reads VaR and ES off simulated paths. Without one, several days are scaled by √time."""

    mean: Mean
    volatility: Volatility
    estimator: Estimator
    tail: Tail
    path_tail: Tail | None = field(default_factory=Empirical)
    es_by_regression: bool = False
    window: int | None = None

    @lazy
    def problem(self) -> Problem:
        return Problem.of(self.mean, self.volatility, self.estimator)

    @lazy
    def fewest_returns(self) -> int:
        estimated = 30 if len(self.problem.free) else 2
        return max(self.volatility.fewest_returns, self.tail.fewest_outcomes, estimated)

    @property
    def has_parameters(self) -> bool:
        return len(self.problem.free) > 0 or self.tail.has_parameters

    @property
    def has_paths(self) -> bool:
        return self.path_tail is not None

    @property
    def has_distribution(self) -> bool:
        return True

    @property
    def has_regressor(self) -> bool:
        return bool(self.problem.kind & REGRESSED)

    def check(self, request: Request, observations: int) -> None:
        check_request(request)
        observations = min(observations, self.window or observations)
        if observations < self.fewest_returns:
            raise OptionError(f"This model needs {self.fewest_returns} returns, and has {observations}.")
        simulated = self.has_paths and request.multi_day == "paths"
        for confidence in request.confidences:
            if not simulated or 1 in request.horizons:
                self.tail.check(confidence, observations)
            if simulated and max(request.horizons) > 1:
                require_tail_count(request.paths, confidence, "paths")

    def fit(
        self, returns: ArrayLike, *, weights: Weights = None, regressor: ArrayLike | None = None
    ) -> LocationScaleFit:
        check_regressor_is_used(regressor, self.has_regressor)
        return self.fit_from(self.usable(History.of(returns, weights, regressor)), None)

    def usable(self, history: History) -> History:
        return history.usable(self.fewest_returns, self.window, self.has_regressor)

    def squares(self, history: History, unit: float) -> Floats:
        """Those of the regressor, as the recursions take them."""
        return (
            np.square(history.regressor / unit)
            if self.has_regressor and history.regressor is not None
            else NO_REGRESSOR
        )

    def _regressor_unit(self, history: History) -> float:
        squares = self.squares(history, 1.0)
        return math.sqrt(math.fsum(squares) / len(squares)) if squares.any() else 1.0

    def fit_from(self, history: History, start: Floats | None) -> LocationScaleFit:
        """Estimate from the given parameters, or else from the parts' own starting points."""
        solution = Solution(self.problem.starts[0], 0)
        if len(self.problem.free):
            spread = mean_and_spread(history.returns)[1]
            unit = self._regressor_unit(history)
            problem = self.problem.with_squares(self.squares(history, unit))
            if start is not None:
                problem = replace(problem, starts=rescaled(self.volatility, start, 1 / spread)[None])
            found = self.estimator.estimate(problem, history.returns / spread)
            theta = self.volatility.completed(_on_bounds(found.theta, self.volatility))
            solution = found._replace(theta=rescaled(self.volatility, theta, spread), regressor_unit=unit)
        return self._complete(solution, history)

    def fix(
        self,
        returns: ArrayLike,
        params: Mapping[str, float],
        *,
        weights: Weights = None,
        regressor: ArrayLike | None = None,
    ) -> LocationScaleFit:
        """Like `fit`, but with the values given for the parameters that it would estimate."""
        check_regressor_is_used(regressor, self.has_regressor)
        history = self.usable(History.of(returns, weights, regressor))
        problem = self.problem
        theta = self.problem.starts[0].copy()
        unit = self._regressor_unit(history)
        names = [problem.names[k] for k in problem.free]
        if set(params) != set(names):
            raise OptionError(f"This model's parameters are {names}, not {list(params)}.")
        theta[problem.free] = [params[name] for name in names]
        theta[REGRESSOR] *= unit**2
        if "nu" in names:
            theta[INVERSE_NU] = 1 / params["nu"] if params["nu"] else math.inf
        standard = rescaled(self.volatility, theta, 1 / mean_and_spread(history.returns)[1])
        if not (np.isfinite(theta).all() and (problem.normals @ standard >= problem.floors - 1e-4).all()):
            raise OptionError(f"The parameters {dict(params)} break the model's constraints.")
        return self._complete(Solution(self.volatility.completed(theta), 0, regressor_unit=unit), history)

    def _complete(self, solution: Solution, history: History) -> LocationScaleFit:
        theta = solution.theta
        tail = self.tail
        if isinstance(tail, Parametric) and self.estimator == Likelihood(tail.density):
            tail = tail.shaped_by(theta)
        elif tail.has_parameters:
            squares = self.squares(history, solution.regressor_unit)
            tail = tail.calibrate(run_filter(self.problem.kind, theta, history.returns, squares)[0])
        return LocationScaleFit(self, solution, tail, history)


def _on_bounds(theta: Floats, volatility: Volatility) -> Floats:
    """Put a parameter that rounding left beside a bound at zero exactly on it."""
    values = [0.0 if abs(value) < 1e-12 else value for value in theta.tolist()]
    if volatility.kind != POWER and abs(values[ALPHA] + values[GAMMA]) < 1e-12:
        values[GAMMA] = 0.0 - values[ALPHA]
    return np.array(values)
