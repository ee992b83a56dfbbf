"""y_t = μ_t + σ_t·z_t: a model composed of a mean, a volatility, an estimator and a tail."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.arrays import Floats, read_only
from riskmodels.base import Estimate, Fit, Model, Request, Risk
from riskmodels.dynamics.parts import Mean, Volatility, rescaled
from riskmodels.dynamics.paths import LARGEST_VOLATILITY_RISE, compound_paths
from riskmodels.dynamics.recursions import ALPHA, GAMMA, INVERSE_NU, NAMES, run_filter, run_forward
from riskmodels.errors import FitError, OptionError
from riskmodels.estimators.base import Estimator, Problem, Solution
from riskmodels.estimators.inference import Inference, infer
from riskmodels.estimators.likelihood import Likelihood
from riskmodels.inputs import (
    as_floats,
    as_returns,
    check_request,
    check_scale,
    mean_and_spread,
    require_tail_count,
)
from riskmodels.lazy import lazy
from riskmodels.soundness import Position, join_statuses
from riskmodels.tails.base import Distribution, Tail
from riskmodels.tails.empirical import Empirical, Sample, breakdown_point, breakdown_status, fit_or_resample
from riskmodels.tails.parametric import Parametric

# Beyond this ratio of ES to VaR, a simulated ES rests on a few runaway paths.
_RUNAWAY_RATIO = 3.0
# A volatility this far from the window's standard deviation describes a broken filter, not a market.
_VOLATILITY_RANGE = 1e3


@dataclass(frozen=True)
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

    def fit(self, returns: ArrayLike) -> LocationScaleFit:
        return self._fit(returns, None)

    def _fit(self, returns: ArrayLike, start: Floats | None) -> LocationScaleFit:
        values = as_returns(returns, self.fewest_returns, self.window)
        solution = Solution(self.problem.starts[0], 0)
        if len(self.problem.free):
            spread = mean_and_spread(values)[1]
            problem = self.problem
            if start is not None:
                problem = replace(problem, starts=rescaled(self.volatility, start, 1 / spread)[None])
            found = self.estimator.estimate(problem, values / spread)
            solution = found._replace(theta=rescaled(self.volatility, _on_bounds(found.theta), spread))
        return self._complete(solution, values)

    def fix(self, returns: ArrayLike, params: Mapping[str, float]) -> LocationScaleFit:
        """Like `fit`, but with the values given for the parameters that it would estimate."""
        values = as_returns(returns, self.fewest_returns, self.window)
        problem, theta = self.problem, self.problem.starts[0].copy()
        names = [NAMES[k] for k in problem.free]
        if set(params) != set(names):
            raise OptionError(f"This model's parameters are {names}, not {list(params)}.")
        theta[problem.free] = [params[name] for name in names]
        if "nu" in names:
            theta[INVERSE_NU] = 1 / params["nu"] if params["nu"] else math.inf
        standard = rescaled(self.volatility, theta, 1 / mean_and_spread(values)[1])
        if not (np.isfinite(theta).all() and (problem.normals @ standard >= problem.floors - 1e-4).all()):
            raise OptionError(f"The parameters {dict(params)} break the model's constraints.")
        return self._complete(Solution(theta, 0), values)

    def _complete(self, solution: Solution, values: Floats) -> LocationScaleFit:
        theta, tail = solution.theta, self.tail
        if isinstance(tail, Parametric) and self.estimator == Likelihood(tail.density):
            tail = tail.shaped_by(theta)
        elif tail.has_parameters:
            tail = tail.calibrate(run_filter(self.problem.kind, theta, values)[0])
        return LocationScaleFit(self, solution, tail, values)


def _on_bounds(theta: Floats) -> Floats:
    """Put a parameter that rounding left beside a bound at zero exactly on it."""
    values = [0.0 if abs(value) < 1e-12 else value for value in theta.tolist()]
    if abs(values[ALPHA] + values[GAMMA]) < 1e-12:
        values[GAMMA] = 0.0 - values[ALPHA]
    return np.array(values)


class LocationScaleFit(Fit):
    """`residuals` and `volatilities` have a value for each return; `next_*` are for the day after.

    `theta` is the parameter vector of `dynamics.recursions`. It is for this package: read `params` instead.
    """

    model: LocationScale

    def __init__(self, model: LocationScale, solution: Solution, tail: Tail, returns: Floats) -> None:
        self.model, self.tail = model, tail
        self._solution, self._returns = solution, returns
        self.theta = theta = solution.theta
        residuals, volatilities, self.next_mean, variance = run_filter(model.problem.kind, theta, returns)
        self.returns, self.residuals, self.volatilities = map(read_only, (returns, residuals, volatilities))
        self.next_volatility = math.sqrt(variance)
        self._spread = mean_and_spread(returns)[1]
        self._residual_spread = mean_and_spread(residuals)[1]
        if model.volatility.varies and not (
            1 / _VOLATILITY_RANGE < self.next_volatility / self._spread < _VOLATILITY_RANGE
            and self._residual_spread < _VOLATILITY_RANGE
        ):
            raise FitError("The volatility collapsed or exploded over these returns. Look for stale prices.")

    @property
    def params(self) -> dict[str, float]:
        theta = self.theta.tolist()
        estimated = {NAMES[k]: 1 / theta[k] if k == INVERSE_NU else theta[k] for k in self.model.problem.free}
        own = self.tail.params
        # A tail fitted apart from the likelihood may have a shape of its own.
        own = {(name if estimated.get(name, v) == v else f"tail_{name}"): v for name, v in own.items()}
        return estimated | self.model.volatility.fixed_params | own

    @lazy
    def distribution(self) -> Distribution:
        """The tail fitted to the residuals."""
        return fit_or_resample(self.tail, self.residuals)

    @lazy
    def _estimation_doubts(self) -> tuple[str, ...]:
        model = self.model
        if not model.volatility.free:
            return ()
        return model.volatility.doubt(self.theta), model.estimator.doubt(self._returns, self._spread)

    @property
    def _status(self) -> str:
        return join_statuses(self.distribution.status, *self._estimation_doubts)

    def update(self, returns: ArrayLike, scale: float = 1.0) -> LocationScaleFit:
        check_scale(scale)
        model = self.model
        values = as_returns(returns, model.fewest_returns, model.window)
        solution = self._solution
        if scale != 1:
            solution = solution._replace(theta=rescaled(model.volatility, self.theta, scale))
        return LocationScaleFit(model, solution, self.tail, values)

    def refit(self, returns: ArrayLike) -> LocationScaleFit:
        """Estimate afresh on a similar series, such as a bootstrap's, starting from these parameters."""
        try:
            return self.model._fit(returns, self.theta)
        except FitError:
            return self.model.fit(returns)

    def with_shocks(self, distribution: Distribution) -> LocationScaleFit:
        """The same state, forecasting with another distribution of the shocks."""
        other = copy.copy(self)
        other.distribution = distribution
        return other

    def simulate(self, shocks: ArrayLike) -> Floats:
        """The returns that these standardised shocks produce, starting as the fitted sample did."""
        first_mean = self._returns[0] - self.residuals[0] * self.volatilities[0]
        kind = self.model.problem.kind
        return run_forward(kind, self.theta, first_mean, self.volatilities[0] ** 2, as_floats(shocks))

    def compound(self, shocks: Floats, net_ratio: float = 1.0) -> Floats:
        """Overwrite future shocks (a row a day, a column a path) with each path's return up to that day."""
        ceiling = (LARGEST_VOLATILITY_RISE * max(self.next_volatility, self._spread)) ** 2
        kind, variance = self.model.problem.kind, self.next_volatility**2
        compound_paths(kind, self.theta, self.next_mean, variance, ceiling, float(net_ratio), shocks)
        return shocks

    def probability(self, outcomes: ArrayLike) -> Floats:
        values = np.asarray(outcomes, dtype=np.float64)
        shocks = (values.ravel() - self.next_mean) / self.next_volatility
        known = shocks == shocks
        shocks[known] = self.distribution.probability(shocks[known])
        return shocks.reshape(values.shape)

    def forecasts(self, request: Request) -> tuple[Risk, ...]:
        check_request(request)
        position = Position.of(self._returns, request.net_ratio)
        path_tail = self.model.path_tail if request.multi_day == "paths" else None
        days = int(max(request.horizons))
        if path_tail is not None and days > 1:
            position.require_fractions()
            shocks = self.distribution.draw(int(request.seed), days, int(request.paths))
            paths = self.compound(shocks, request.net_ratio)
        risks: list[Risk] = []
        for horizon in request.horizons:
            if path_tail is None or horizon == 1:
                risks += [self._scaled_risk(position, level, horizon) for level in request.confidences]
            else:
                outcomes = fit_or_resample(path_tail, paths[horizon - 1])
                risks += [
                    self._path_risk(position, outcomes, level, horizon) for level in request.confidences
                ]
        return tuple(risks)

    def _scaled_risk(self, position: Position, confidence: float, horizon: int) -> Risk:
        var, es = self.distribution.risk(confidence)
        doubt = ""
        if self.model.es_by_regression:
            es, doubt = self._regression_es(var, es)
        root = math.sqrt(horizon)
        var, es = ((self.next_volatility * loss - self.next_mean) * root for loss in (var, es))
        scaling = "none" if horizon == 1 else "sqrt_time"
        return position.risk(var, es, confidence, horizon, scaling, self._status, doubt)

    def _regression_es(self, var: float, tail_es: float) -> tuple[float, str]:
        """Regress the errors beyond VaR on the volatility (Manganelli and Engle, equation 22)."""
        beyond = self.residuals < -var
        if not beyond.any():
            return tail_es, "es_from_tail: no return lies beyond the VaR to regress on"
        weights = self.volatilities[beyond] ** 2
        return -math.fsum(weights * self.residuals[beyond]) / math.fsum(weights), ""

    def _path_risk(self, position: Position, outcomes: Distribution, confidence: float, horizon: int) -> Risk:
        var, es = outcomes.risk(confidence)
        shocks = self.distribution
        doubts = [self._status, shocks.draw_status, outcomes.status]
        if isinstance(shocks, Sample):
            unit = 1.0 if self.model.volatility.varies else self._residual_spread
            doubts.append(breakdown_status(shocks, unit, confidence, horizon))
        if confidence >= 0.9 and es > _RUNAWAY_RATIO * var > 0:
            doubts.append("runaway_paths: ES rests on a few extreme paths")
        return position.risk(var, es, confidence, horizon, "paths", *doubts)

    def estimates(self, confidences: Sequence[float] = (0.99,)) -> tuple[Estimate, ...]:
        """One record for all levels. After `update` it judges the held parameters on the new returns."""
        model = self.model
        found = Inference({}, {}, None)
        if len(model.problem.free):
            found = infer(model.problem, model.volatility, model.estimator, self._solution, self._returns)
        diagnostics = {"observations": float(len(self._returns))} | found.diagnostics
        if model.volatility.varies:
            diagnostics["persistence"] = model.volatility.persistence(self.theta)
        if model.has_paths:
            diagnostics["breakdown_point_10d"] = breakdown_point(max(confidences, default=0.99), 10)
        diagnostics |= self.distribution.diagnostics
        return (Estimate(None, self.params, diagnostics, found.standard_errors, found.weights),)
