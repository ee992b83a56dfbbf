"""A model composed of a mean, a volatility, an estimator and a tail, and its fit.

Each day's return is its mean, plus its volatility times a shock whose distribution is the tail's.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.dynamics.parts import Mean, Volatility, rescaled
from riskmodels.dynamics.paths import LARGEST_VOLATILITY_RISE, compound_paths
from riskmodels.dynamics.recursions import (
    ALPHA,
    BETA,
    GAMMA,
    INVERSE_NU,
    NO_REGRESSOR,
    POWER,
    REGRESSED,
    REGRESSOR,
    run_filter,
    run_forward,
)
from riskmodels.errors import FitError, OptionError
from riskmodels.estimators.base import Estimator, Problem, Solution
from riskmodels.estimators.inference import Inference, infer
from riskmodels.estimators.likelihood import Likelihood
from riskmodels.inputs import as_floats
from riskmodels.models.base import Estimate, Fit, Model, Request, Risk
from riskmodels.models.history import History, Weights, check_regressor_is_used
from riskmodels.models.request_checks import as_probabilities, check_request, check_scale
from riskmodels.models.soundness import SoundnessCheck
from riskmodels.numerics.arrays import Floats, read_only
from riskmodels.numerics.lazy import lazy
from riskmodels.numerics.samples import mean_and_spread, require_tail_count
from riskmodels.statuses import join_statuses
from riskmodels.tails.base import Distribution, Tail
from riskmodels.tails.empirical import (
    Empirical,
    SampleDistribution,
    breakdown_point,
    breakdown_status,
    fit_or_resample,
)
from riskmodels.tails.parametric import Parametric

if TYPE_CHECKING:
    import pandas as pd

# Beyond this ratio of ES to VaR, a simulated ES rests on a few runaway paths.
_RUNAWAY_RATIO = 3.0
# A volatility this far from the window's standard deviation describes a broken filter, not a market.
_VOLATILITY_RANGE = 1e3


@dataclass(frozen=True, repr=False)
class LocationScale(Model):
    """The four parts, and how they forecast.

    `path_tail` reads VaR and ES off simulated paths. Without one, several days are scaled by √time.
    """

    mean: Mean
    volatility: Volatility
    estimator: Estimator
    tail: Tail
    path_tail: Tail | None = field(default_factory=Empirical)
    es_by_regression: bool = False
    window: int | None = None

    @lazy
    def problem(self) -> Problem:
        """What is to be estimated, as the estimators take it."""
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
        return self.fit_from(self.usable(History.of(returns, weights, regressor)), start=None)

    def usable(self, history: History) -> History:
        """The days of a history that this model is fitted to, checked."""
        return history.usable(self.fewest_returns, self.window, self.has_regressor)

    def squares(self, history: History, unit: float) -> Floats:
        """The squares of the regressor in this unit, as the recursions take them."""
        if self.has_regressor and history.regressor is not None:
            return np.square(history.regressor / unit)
        return NO_REGRESSOR

    def _regressor_unit(self, history: History) -> float:
        """The regressor's root mean square, or 1 if there is none."""
        squares = self.squares(history, 1.0)
        return math.sqrt(math.fsum(squares) / len(squares)) if squares.any() else 1.0

    def fit_from(self, history: History, start: Floats | None) -> LocationScaleFit:
        """Estimate from the given parameters, or else from the parts' own starting points."""
        solution = Solution(self.problem.starts[0], iterations=0)
        if len(self.problem.free):
            spread = mean_and_spread(history.returns)[1]
            unit = self._regressor_unit(history)
            problem = self.problem.with_squares(self.squares(history, unit))
            if start is not None:
                problem = replace(problem, starts=rescaled(self.volatility, start, 1 / spread)[None])
            found = self.estimator.estimate(problem, history.returns / spread)
            coefficients = self.volatility.completed(_on_bounds(found.coefficients, self.volatility))
            solution = found._replace(
                coefficients=rescaled(self.volatility, coefficients, spread), regressor_unit=unit
            )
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
        coefficients = self.problem.starts[0].copy()
        unit = self._regressor_unit(history)
        names = [problem.names[k] for k in problem.free]
        if set(params) != set(names):
            raise OptionError(f"This model's parameters are {names}, not {list(params)}.")
        coefficients[problem.free] = [params[name] for name in names]
        coefficients[REGRESSOR] *= unit**2
        if "nu" in names:
            coefficients[INVERSE_NU] = 1 / params["nu"] if params["nu"] else math.inf
        # The constraints are stated for returns with unit variance.
        standard = rescaled(self.volatility, coefficients, 1 / mean_and_spread(history.returns)[1])
        if not (
            np.isfinite(coefficients).all() and (problem.normals @ standard >= problem.floors - 1e-4).all()
        ):
            raise OptionError(f"The parameters {dict(params)} break the model's constraints.")
        solution = Solution(self.volatility.completed(coefficients), iterations=0, regressor_unit=unit)
        return self._complete(solution, history)

    def _complete(self, solution: Solution, history: History) -> LocationScaleFit:
        """The fit at these parameters, with whatever the tail chooses at a refit."""
        coefficients = solution.coefficients
        tail = self.tail
        if isinstance(tail, Parametric) and self.estimator == Likelihood(tail.density):
            tail = tail.shaped_by(coefficients)
        elif tail.has_parameters:
            squares = self.squares(history, solution.regressor_unit)
            residuals = run_filter(self.problem.kind, coefficients, history.returns, squares)[0]
            tail = tail.calibrate(residuals)
        return LocationScaleFit(self, solution, tail, history)


def _on_bounds(coefficients: Floats, volatility: Volatility) -> Floats:
    """Put a parameter that rounding left beside a bound at zero exactly on it."""
    values = [0.0 if abs(value) < 1e-12 else value for value in coefficients.tolist()]
    if volatility.kind != POWER and abs(values[ALPHA] + values[GAMMA]) < 1e-12:
        values[GAMMA] = 0.0 - values[ALPHA]
    return np.array(values)


class LocationScaleFit(Fit):
    """A location-scale model's parameters and state, and what it forecasts from them.

    `residuals` and `volatilities` have a value for each return; `next_*` are for the day after.
    `theta` has the coefficients of `dynamics.recursions`. It is for this package: read `params` instead.
    """

    model: LocationScale
    history: History

    def __init__(self, model: LocationScale, solution: Solution, tail: Tail, history: History) -> None:
        self.model = model
        self.tail = tail
        self.history = history
        self._solution = solution
        self._returns = history.returns
        self.theta = solution.coefficients
        self.squares = model.squares(history, solution.regressor_unit)

        residuals, volatilities, self.next_mean, variance, self._slow_variance = run_filter(
            model.problem.kind, self.theta, self._returns, self.squares
        )
        self.returns = read_only(self._returns)
        self.residuals = read_only(residuals)
        self.volatilities = read_only(volatilities)
        self.next_volatility = math.sqrt(variance)

        self._spread = mean_and_spread(self._returns)[1]
        self._residual_spread = mean_and_spread(residuals)[1]
        if model.volatility.varies and not self._is_filter_sound():
            raise FitError("The volatility collapsed or exploded over these returns. Look for stale prices.")
        ceiling = model.volatility.ceiling(self._returns, self._spread)
        self._is_bounded = self.next_volatility > ceiling
        self.next_volatility = min(self.next_volatility, ceiling)

    def _is_filter_sound(self) -> bool:
        return (
            1 / _VOLATILITY_RANGE < self.next_volatility / self._spread < _VOLATILITY_RANGE
            and self._residual_spread < _VOLATILITY_RANGE
        )

    @property
    def params(self) -> dict[str, float]:
        problem = self.model.problem
        values = self.theta.tolist()
        values[REGRESSOR] /= self._solution.regressor_unit**2
        estimated = {
            problem.names[place]: 1 / values[place] if place == INVERSE_NU else values[place]
            for place in problem.free
        }
        of_tail = {}
        for name, value in self.tail.params.items():
            # A tail fitted apart from the likelihood may have a shape of its own.
            differs = estimated.get(name, value) != value
            of_tail[f"tail_{name}" if differs else name] = value
        return estimated | self.model.volatility.fixed_params | of_tail

    @lazy
    def distribution(self) -> Distribution:
        """The tail fitted to the residuals."""
        return fit_or_resample(self.tail, self.residuals)

    @lazy
    def _estimation_doubts(self) -> tuple[str, ...]:
        model = self.model
        if not model.volatility.free:
            return ()
        bounded = "bounded_volatility: cut to the largest recent move" if self._is_bounded else ""
        return bounded, model.volatility.doubt(self.theta), model.estimator.doubt(self._returns, self._spread)

    @property
    def _status(self) -> str:
        return join_statuses(self.distribution.status, *self._estimation_doubts)

    def update(
        self,
        returns: ArrayLike,
        scale: float = 1.0,
        *,
        weights: Weights = None,
        regressor: ArrayLike | None = None,
    ) -> LocationScaleFit:
        check_scale(scale)
        model = self.model
        check_regressor_is_used(regressor, model.has_regressor)
        history = model.usable(History.of(returns, weights, regressor, self.history))
        solution = self._solution
        if scale != 1:
            solution = solution._replace(coefficients=rescaled(model.volatility, self.theta, scale))
        return LocationScaleFit(model, solution, self.tail, history)

    def refit(self, returns: ArrayLike) -> LocationScaleFit:
        """Estimate afresh on a similar series, such as a bootstrap's, starting from these parameters."""
        values = as_floats(returns)
        regressor = self.history.regressor
        if regressor is not None:
            regressor = regressor[: len(values)]
        history = self.model.usable(History(values, regressor=regressor))
        try:
            return self.model.fit_from(history, start=self.theta)
        except FitError:
            return self.model.fit_from(history, start=None)

    def with_shocks(self, distribution: Distribution) -> LocationScaleFit:
        """The same state, forecasting with another distribution of the shocks."""
        other = copy.copy(self)
        other.distribution = distribution
        return other

    def simulate(self, shocks: ArrayLike) -> Floats:
        """The returns that these standardised shocks produce, starting as the fitted sample did."""
        first_mean = self._returns[0] - self.residuals[0] * self.volatilities[0]
        kind = self.model.problem.kind
        return run_forward(
            kind, self.theta, first_mean, self.volatilities[0] ** 2, as_floats(shocks), self.squares
        )

    def compound(self, shocks: Floats, net_ratio: float = 1.0) -> Floats:
        """Overwrite future shocks (a row a day, a column a path) with each path's return up to that day."""
        ceiling = (LARGEST_VOLATILITY_RISE * max(self.next_volatility, self._spread)) ** 2
        state = np.array([self.next_mean, self.next_volatility**2, self._slow_variance])
        compound_paths(
            self.model.problem.kind, self.for_paths(self.theta), state, ceiling, float(net_ratio), shocks
        )
        return shocks

    def for_paths(self, theta: Floats) -> Floats:
        """The coefficients with which paths are simulated.

        A regressor's future is not known, so on a path it keeps its usual ratio to the variance.
        """
        if not len(self.squares):
            return theta
        theta = theta.copy()
        ratio = math.fsum(self.squares) / math.fsum(self.volatilities**2)
        largest_beta = 1 - theta[..., ALPHA] - theta[..., GAMMA] / 2
        theta[..., BETA] = np.minimum(theta[..., BETA] + ratio * theta[..., REGRESSOR], largest_beta)
        return theta

    @property
    def dated_residuals(self) -> pd.Series[float]:
        return self._dated(self.residuals, "residual")

    @property
    def dated_volatilities(self) -> pd.Series[float]:
        return self._dated(self.volatilities, "volatility")

    @property
    def dated_weights(self) -> pd.Series[float]:
        """Each day's weight in the estimation. Only the robust estimator gives less than 1."""
        weights = self.estimates()[0].weights
        return self._dated(np.ones(len(self.returns)) if weights is None else weights, "weight")

    def past_var(self, confidence: float = 0.99) -> Floats:
        check_request(Request((confidence,)))
        return np.asarray(
            self.volatilities * (self.distribution.risk(confidence)[0] + self.residuals) - self._returns
        )

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        return self.next_mean + self.next_volatility * self.distribution.quantiles(
            as_probabilities(probabilities)
        )

    def probability(self, outcomes: ArrayLike) -> Floats:
        values = np.asarray(outcomes, dtype=np.float64)
        shocks = (values.ravel() - self.next_mean) / self.next_volatility
        known = ~np.isnan(shocks)
        shocks[known] = self.distribution.probability(shocks[known])
        return shocks.reshape(values.shape)

    def forecasts(self, request: Request) -> tuple[Risk, ...]:
        check_request(request)
        is_flat = not self.model.volatility.varies
        soundness = SoundnessCheck.of(
            self._returns, request.net_ratio, next_mean=self.next_mean, is_flat=is_flat
        )
        path_tail = self.model.path_tail if request.multi_day == "paths" else None
        days = int(max(request.horizons))
        if path_tail is not None and days > 1:
            soundness.require_fractions()
            shocks = self.distribution.draw(int(request.seed), days, int(request.paths))
            paths = self.compound(shocks, request.net_ratio)
        risks: list[Risk] = []
        for horizon in request.horizons:
            if path_tail is None or horizon == 1:
                risks += [self._scaled_risk(soundness, level, horizon) for level in request.confidences]
            else:
                outcomes = fit_or_resample(path_tail, paths[horizon - 1], min(request.confidences))
                risks += [
                    self._path_risk(soundness, outcomes, level, horizon) for level in request.confidences
                ]
        return tuple(risks)

    def _scaled_risk(self, soundness: SoundnessCheck, confidence: float, horizon: int) -> Risk:
        """One day's figures, times the square root of the horizon."""
        var, es = self.distribution.risk(confidence)
        doubt = ""
        if self.model.es_by_regression:
            es, doubt = self._regression_es(var, es)
        root = math.sqrt(horizon)
        var, es = ((self.next_volatility * loss - self.next_mean) * root for loss in (var, es))
        scaling = "none" if horizon == 1 else "sqrt_time"
        doubts = (self._status, doubt)
        return soundness.risk(var, es, confidence, horizon, scaling, *doubts)

    def _regression_es(self, var: float, tail_es: float) -> tuple[float, str]:
        """ES by regressing the errors beyond VaR on the volatility (Manganelli and Engle, equation 22)."""
        beyond = self.residuals < -var
        if not beyond.any():
            return tail_es, "es_from_tail: no return lies beyond the VaR to regress on"
        weights = self.volatilities[beyond] ** 2
        return -math.fsum(weights * self.residuals[beyond]) / math.fsum(weights), ""

    def _path_risk(
        self, soundness: SoundnessCheck, outcomes: Distribution, confidence: float, horizon: int
    ) -> Risk:
        """The figures of the simulated `outcomes`, with the doubts that only paths raise."""
        var, es = outcomes.risk(confidence)
        shocks = self.distribution
        doubts = [self._status, shocks.draw_status, outcomes.status]
        if isinstance(shocks, SampleDistribution):
            unit = 1.0 if self.model.volatility.varies else self._residual_spread
            doubts.append(breakdown_status(shocks, unit, confidence, horizon))
        if confidence >= 0.9 and es > _RUNAWAY_RATIO * var > 0:
            doubts.append("runaway_paths: ES rests on a few extreme paths")
        with suppress(OptionError):  # too few residuals for a one-day figure at this level
            if 0 < var < self.next_volatility * shocks.risk(confidence)[0] - self.next_mean:
                doubts.append("below_one_day: the fitted drift outweighs the volatility")
        return soundness.risk(var, es, confidence, horizon, "paths", *doubts)

    def estimates(self, confidences: Sequence[float] = (0.99,)) -> tuple[Estimate, ...]:
        """One record for all levels. After `update` it judges the held parameters on the new returns."""
        model = self.model
        found = Inference(diagnostics={}, standard_errors={}, weights=None)
        if len(model.problem.free):
            found = infer(
                model.problem.with_squares(self.squares),
                model.volatility,
                model.estimator,
                self._solution,
                self._returns,
            )
        diagnostics = {"observations": float(len(self._returns))} | found.diagnostics
        if model.volatility.varies:
            diagnostics["persistence"] = model.volatility.persistence(self.theta)
        if model.has_paths:
            diagnostics["breakdown_point_10d"] = breakdown_point(max(confidences, default=0.99), horizon=10)
        diagnostics |= self.distribution.diagnostics
        return (Estimate(None, self.params, diagnostics, found.standard_errors, found.weights),)

    def _information_criteria(self, estimate: Estimate) -> dict[str, float]:
        if "log_likelihood" not in estimate.diagnostics:
            return {}
        likelihood = estimate.diagnostics["log_likelihood"]
        estimated = len(self.model.problem.free)
        return {
            "log_likelihood": likelihood,
            "AIC": 2 * estimated - 2 * likelihood,
            "BIC": estimated * math.log(len(self.returns)) - 2 * likelihood,
        }

    def _plotted_volatility(self) -> pd.Series[float] | None:
        return self.dated_volatilities if self.model.volatility.varies else None
