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
from riskmodels.models.soundness import SoundnessCheck
from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.numerics.replicates import Stage, draw_days, failure_status
from riskmodels.numerics.samples import mean_and_spread, require_tail_count
from riskmodels.statuses import join_statuses
from riskmodels.tails.base import Distribution
from riskmodels.tails.empirical import Empirical, SampleDistribution

# A replicate whose volatility is this many times the fit's, or as many times smaller, has a broken filter.
_VOLATILITY_RANGE = 30.0


@dataclass(frozen=True, repr=False)
class Bootstrap(Model):
    """The model `base`, with the uncertainty of its parameters in its forecasts.

    `seed` draws the simulated histories, so it is part of the estimator; a request's seed draws paths.
    """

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
        replicated = []
        for replicate in range(self.replicates):
            shocks = base.residuals[draw_days(len(base.returns), self.seed, Stage.HISTORY, replicate)]
            with suppress(ModelError):
                replicated.append(base.refit(base.simulate(shocks)).theta)
        failure_status(len(replicated), self.replicates)  # raises if too many have failed
        return BootstrapFit(self, base, np.array(replicated))


class BootstrapFit(Fit):
    """The fit to the real history, `base`, and the parameters of each replicate.

    `coefficients` has a row for each replicate.
    """

    model: Bootstrap

    def __init__(self, model: Bootstrap, base: LocationScaleFit, coefficients: Floats) -> None:
        self.model = model
        self.base = base
        self.returns = base.returns
        self.history = base.history
        self._coefficients = coefficients
        states = _next_states(model.base.problem.kind, coefficients, np.array(base.returns), base.squares)
        ratios = np.sqrt(states[:, 1]) / base.next_volatility
        sound = (ratios > 1 / _VOLATILITY_RANGE) & (ratios < _VOLATILITY_RANGE)
        self._status = failure_status(int(sound.sum()), model.replicates)
        self._path_coefficients = base.for_paths(coefficients[sound])
        self._states = states[sound]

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
        coefficients = self._coefficients
        if scale != 1:
            coefficients = np.array([rescaled(base.model.volatility, row, scale) for row in coefficients])
        return BootstrapFit(self.model, base, coefficients)

    def estimates(self, confidences: Sequence[float] = (0.99,)) -> tuple[Estimate, ...]:
        """The base model's, with the spread of the replicates' parameters among the diagnostics."""
        (estimate,) = self.base.estimates(confidences)
        model = self.base.model
        spreads = {
            f"bootstrap_error_{model.problem.names[place]}": float(self._coefficients[:, place].std(ddof=1))
            for place in (*model.mean.free, *model.volatility.free)
        }
        counted = {"replicates": float(len(self._coefficients))}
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
        uses_paths = self.model.has_paths and request.multi_day == "paths"
        simulated = tuple(horizon for horizon in request.horizons if uses_paths and horizon > 1)
        scaled = tuple(horizon for horizon in request.horizons if horizon not in simulated)
        risks: list[Risk] = []
        if scaled:
            risks += self._pooled().forecasts(replace(request, horizons=scaled))
        if simulated:
            risks += self._path_risks(replace(request, horizons=simulated))
        found = {(risk.horizon, risk.confidence): risk for risk in risks}
        ordered = (found[horizon, level] for horizon in request.horizons for level in request.confidences)
        return tuple(replace(risk, status=join_statuses(risk.status, self._status)) for risk in ordered)

    def _pooled(self) -> LocationScaleFit:
        """The base fit, with the next day's outcomes under all replicates as its distribution."""
        base = self.base
        means, variances, _ = self._states.T
        shifts = means - base.next_mean
        stretches = np.sqrt(variances)
        unit = base.next_volatility
        return base.with_shocks(_Pool(np.sort(base.residuals), shifts / unit, stretches / unit))

    def _path_risks(self, request: Request) -> list[Risk]:
        base = self.base
        # The same residuals drive these paths, so the plain figures' doubts hold here too.
        plain_risks = base.forecasts(request)
        paths = base.distribution.draw(int(request.seed), int(max(request.horizons)), int(request.paths))
        ceiling = (LARGEST_VOLATILITY_RISE * max(base.next_volatility, mean_and_spread(base.returns)[1])) ** 2
        kind = base.model.problem.kind
        _compound(kind, self._path_coefficients, self._states, ceiling, float(request.net_ratio), paths)
        soundness = SoundnessCheck.of(base.returns, request.net_ratio)
        outcomes = {horizon: Empirical().fit(paths[horizon - 1]) for horizon in request.horizons}
        risks = []
        for plain in plain_risks:
            var, es = outcomes[plain.horizon].risk(plain.confidence)
            risks.append(soundness.risk(var, es, plain.confidence, plain.horizon, "paths", plain.status))
        return risks


class _Pool(SampleDistribution):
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
        """How many residuals lie at or below each outcome, with a row for each replicate."""
        return self.ordered.searchsorted((outcomes - self._shifts) / self._stretches, "right")


@kernel
def _next_states(kind: int, thetas: Floats, returns: Floats, squares: Floats) -> Floats:
    """Each replicate's mean, variance and slow variance for the day after the real history."""
    states = np.empty((len(thetas), 3))
    for replicate in range(len(thetas)):
        _, _, mean, variance, slow = run_filter(kind, thetas[replicate], returns, squares)
        states[replicate, 0] = mean
        states[replicate, 1] = variance
        states[replicate, 2] = slow
    return states


@kernel
def _compound(
    kind: int, thetas: Floats, states: Floats, ceiling: float, net_ratio: float, shocks: Floats
) -> None:
    """`compound_paths`, with the paths dealt out among the replicates."""
    days, paths = shocks.shape
    for replicate in range(len(thetas)):
        first = replicate * paths // len(thetas)
        last = (replicate + 1) * paths // len(thetas)
        share = shocks[:, first:last].copy()
        compound_paths(kind, thetas[replicate], states[replicate], ceiling, net_ratio, share)
        for day in range(days):
            for path in range(first, last):
                shocks[day, path] = share[day, path - first]


def build_bootstrap(options: ModelOptions) -> Bootstrap:
    base = compose(options)
    if base.tail != Empirical() or base.es_by_regression:
        raise OptionError("'bootstrap' resamples the residuals themselves, so it takes no other tail or ES.")
    if not len(base.problem.free):
        raise OptionError("'bootstrap' needs a mean or a volatility with parameters to be uncertain about.")
    seed = options.count("seed", default=0, least=0)
    check_request(Request(seed=seed))
    return Bootstrap(base, options.count("replicates", default=199, least=20), seed)
