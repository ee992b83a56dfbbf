"""Filtered historical simulation with parameter uncertainty (Pascual, Romo and Ruiz 2006).

`fit` simulates histories from the fitted model and estimates the parameters on each. A forecast runs every
set of parameters over the real history, and pools what they predict under the fitted residuals.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.dynamics.parts import rescaled
from riskmodels.dynamics.paths import LARGEST_VOLATILITY_RISE, compound_paths
from riskmodels.dynamics.recursions import run_filter
from riskmodels.errors import ModelError, OptionError
from riskmodels.models.base import Estimate, Fit, Model, Request, Risk
from riskmodels.models.composition import compose
from riskmodels.models.history import Weights
from riskmodels.models.location_scale import LocationScale, LocationScaleFit
from riskmodels.models.options import ModelOptions
from riskmodels.models.request_checks import check_request
from riskmodels.models.soundness import Position
from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.numerics.replicates import Stage, draw_days, failure_status
from riskmodels.numerics.samples import mean_and_spread, require_tail_count
from riskmodels.statuses import join_statuses
from riskmodels.tails.base import Distribution
from riskmodels.tails.empirical import Empirical, Sample

# A replicate whose volatility is this many times the fit's, or as many times smaller, has a broken filter.
_VOLATILITY_RANGE = 30.0


@dataclass(frozen=True, repr=False)
class Bootstrap(Model):
    """`seed` draws the simulated histories, so it is part of the estimator; a request's seed draws paths."""

    base: LocationScale
    replicates: int = 199
    seed: int = 0

    @property
    def has_parameters(self) -> bool:
        return True

    @property
    def has_paths(self) -> bool:
        return self.base.has_paths

    @property
    def has_distribution(self) -> bool:
        return True

    @property
    def has_regressor(self) -> bool:
        return self.base.has_regressor

    def check(self, request: Request, observations: int) -> None:
        self.base.check(request, observations)

    def fit(
        self, returns: ArrayLike, *, weights: Weights = None, regressor: ArrayLike | None = None
    ) -> BootstrapFit:
        base = self.base.fit(returns, weights=weights, regressor=regressor)
        thetas = []
        for replicate in range(self.replicates):
            shocks = base.residuals[draw_days(len(base.returns), self.seed, Stage.HISTORY, replicate)]
            with suppress(ModelError):
                thetas.append(base.refit(base.simulate(shocks)).theta)
        failure_status(len(thetas), self.replicates)
        return BootstrapFit(self, base, np.array(thetas))


class BootstrapFit(Fit):
    """`base` is the fit to the real history, and `thetas` has a row of parameters for each replicate."""

    model: Bootstrap

    def __init__(self, model: Bootstrap, base: LocationScaleFit, thetas: Floats) -> None:
        self.model = model
        self.base = base
        self.returns = base.returns
        self.history = base.history
        self._thetas = thetas
        states = _next_states(model.base.problem.kind, thetas, np.array(base.returns), base.squares)
        ratios = np.sqrt(states[:, 1]) / base.next_volatility
        sound = (ratios > 1 / _VOLATILITY_RANGE) & (ratios < _VOLATILITY_RANGE)
        self._status = failure_status(int(sound.sum()), model.replicates)
        self._states = base.for_paths(thetas[sound]), states[sound]

    @property
    def params(self) -> dict[str, float]:
        return self.base.params

    def update(
        self,
        returns: ArrayLike,
        scale: float = 1.0,
        *,
        weights: Weights = None,
        regressor: ArrayLike | None = None,
    ) -> BootstrapFit:
        base = self.base.update(returns, scale, weights=weights, regressor=regressor)
        thetas = self._thetas
        if scale != 1:
            thetas = np.array([rescaled(base.model.volatility, theta, scale) for theta in thetas])
        return BootstrapFit(self.model, base, thetas)

    def estimates(self, confidences: Sequence[float] = (0.99,)) -> tuple[Estimate, ...]:
        """The base model's, with the spread of the replicates' parameters among the diagnostics."""
        (estimate,) = self.base.estimates(confidences)
        spreads = {
            f"bootstrap_error_{self.base.model.problem.names[k]}": float(self._thetas[:, k].std(ddof=1))
            for k in (*self.base.model.mean.free, *self.base.model.volatility.free)
        }
        counted = {"replicates": float(len(self._thetas))}
        return (replace(estimate, diagnostics=estimate.diagnostics | counted | spreads),)

    def _information_criteria(self, estimate: Estimate) -> dict[str, float]:
        return self.base._information_criteria(estimate)

    def probability(self, outcomes: ArrayLike) -> Floats:
        return self._pooled().probability(outcomes)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        return self._pooled().quantiles(probabilities)

    def past_var(self, confidence: float = 0.99) -> Floats:
        return self.base.past_var(confidence)

    def forecasts(self, request: Request) -> tuple[Risk, ...]:
        self.model.check(request, len(self.returns))
        simulated = self.model.has_paths and request.multi_day == "paths"
        far = tuple(horizon for horizon in request.horizons if simulated and horizon > 1)
        near = tuple(horizon for horizon in request.horizons if horizon not in far)
        risks = [
            *(self._pooled().forecasts(replace(request, horizons=near)) if near else ()),
            *(self._path_risks(replace(request, horizons=far)) if far else ()),
        ]
        found = {(risk.horizon, risk.confidence): risk for risk in risks}
        ordered = (found[horizon, level] for horizon in request.horizons for level in request.confidences)
        return tuple(replace(risk, status=join_statuses(risk.status, self._status)) for risk in ordered)

    def _pooled(self) -> LocationScaleFit:
        base = self.base
        means, variances, _ = self._states[1].T
        shifts = means - base.next_mean
        stretches = np.sqrt(variances)
        unit = base.next_volatility
        return base.with_shocks(_Pool(np.sort(base.residuals), shifts / unit, stretches / unit))

    def _path_risks(self, request: Request) -> list[Risk]:
        base = self.base
        # The same residuals drive these paths, so the plain figures' doubts hold here too.
        plain = base.forecasts(request)
        paths = base.distribution.draw(int(request.seed), int(max(request.horizons)), int(request.paths))
        ceiling = (LARGEST_VOLATILITY_RISE * max(base.next_volatility, mean_and_spread(base.returns)[1])) ** 2
        _compound(base.model.problem.kind, *self._states, ceiling, float(request.net_ratio), paths)
        position = Position.of(base.returns, request.net_ratio)
        outcomes = {horizon: Empirical().fit(paths[horizon - 1]) for horizon in request.horizons}
        return [
            position.risk(
                *outcomes[one.horizon].risk(one.confidence), one.confidence, one.horizon, "paths", one.status
            )
            for one in plain
        ]


class _Pool(Sample):
    """The sample of every residual under every replicate's shift and stretch, without building all of it.

    Draws are of the plain residuals, because a path keeps one replicate through all its days.
    """

    def __init__(self, ordered: Floats, shifts: Floats, stretches: Floats) -> None:
        super().__init__(ordered)
        self._shifts = shifts[:, None]
        self._stretches = stretches[:, None]

    def risk(self, confidence: float) -> tuple[float, float]:
        replicates = len(self._shifts)
        count = require_tail_count(replicates * len(self.ordered), confidence)
        # Each replicate has its share of the count below this bound, so the worst of all lie below it.
        bound = (self._shifts + self._stretches * self.ordered[count // replicates]).max()
        reach = max(int(self._ranks(np.array([bound])).max()), count // replicates + 1)
        candidates = self._shifts + self._stretches * self.ordered[:reach]
        worst = np.partition(candidates, count - 1, axis=None)[:count].tolist()
        return -worst[-1], -math.fsum(worst) / count

    def probability(self, outcomes: Floats) -> Floats:
        size = len(self._shifts) * len(self.ordered)
        return np.asarray((self._ranks(outcomes).sum(axis=0) + 0.5) / (size + 1))

    def quantiles(self, probabilities: Floats) -> Floats:
        return Distribution.quantiles(self, probabilities)

    def _ranks(self, outcomes: Floats) -> Integers:
        return self.ordered.searchsorted((outcomes - self._shifts) / self._stretches, "right")


@kernel
def _next_states(kind: int, thetas: Floats, returns: Floats, squares: Floats) -> Floats:
    states = np.empty((len(thetas), 3))
    for replicate in range(len(thetas)):
        state = states[replicate]
        _, _, state[0], state[1], state[2] = run_filter(kind, thetas[replicate], returns, squares)
    return states


@kernel
def _compound(kind: int, thetas: Floats, states: Floats, ceiling: float, rho: float, shocks: Floats) -> None:
    """`compound_paths`, with the paths dealt out among the replicates."""
    days, paths = shocks.shape
    for replicate in range(len(thetas)):
        first = replicate * paths // len(thetas)
        last = (replicate + 1) * paths // len(thetas)
        share = shocks[:, first:last].copy()
        compound_paths(kind, thetas[replicate], states[replicate], ceiling, rho, share)
        for day in range(days):
            for path in range(first, last):
                shocks[day, path] = share[day, path - first]


def build_bootstrap(options: ModelOptions) -> Bootstrap:
    base = compose(options)
    if base.tail != Empirical() or base.es_by_regression:
        raise OptionError("'bootstrap' resamples the residuals themselves, so it takes no other tail or ES.")
    if not len(base.problem.free):
        raise OptionError("'bootstrap' needs a mean or a volatility with parameters to be uncertain about.")
    seed = options.count("seed", 0, 0)
    check_request(Request(seed=seed))
    return Bootstrap(base, options.count("replicates", 199, 20), seed)
