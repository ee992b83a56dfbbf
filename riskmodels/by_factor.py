"""Filtered historical simulation by risk factor (Barone-Adesi, Giannopoulos and Vosper, 1999).

Each factor has its own volatility. A scenario is one past day's standardised moves times today's
volatilities, so the dependence between the factors is kept. The tail is fitted to the book's P&L in those
scenarios.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from riskmodels.arrays import Floats, Integers, kernel
from riskmodels.composition import compose
from riskmodels.dynamics.parts import Ewma, Unscaled
from riskmodels.dynamics.recursions import ALPHA, BETA, GAMMA, NAMES, OMEGA, QUADRATIC, next_variance
from riskmodels.errors import ModelError
from riskmodels.estimators.likelihood import Likelihood
from riskmodels.lazy import lazy
from riskmodels.location_scale import LocationScale
from riskmodels.options import Options

# Rates are quoted to a basis point, and near zero they stand still for weeks.
LEAST_RATE_VOLATILITY = 0.5e-4
# Of its usual size. A run of stale prices must not turn any other factor's next move into a crash.
_LEAST_SHARE = 0.05
_STARTING_DAYS = 30


@dataclass(frozen=True)
class FactorFilter:
    """One factor's variance equation. With a `failure` it is an EWMA, which starts from the first moves."""

    kind: int
    theta: Floats
    first_variance: float
    least_volatility: float
    params: dict[str, float]
    observations: int
    failure: str = ""


@dataclass(frozen=True)
class ByFactor(LocationScale):
    """On one series, that series is the only factor."""

    @lazy
    def book_model(self) -> LocationScale:
        """What is fitted to a book's P&L in the filtered scenarios."""
        return LocationScale(self.mean, Unscaled(), Likelihood(), self.tail, None)

    def fit_factor(self, moves: Floats, is_rate: bool) -> FactorFilter:
        """`moves` are NaN where they are not known."""
        known = moves[np.isfinite(moves)]
        usual = math.sqrt(math.fsum(known * known) / max(len(known), 1))
        least = LEAST_RATE_VOLATILITY if is_rate else max(_LEAST_SHARE * usual, 1e-12)
        try:
            fit = self.fit(known)
        except ModelError as error:
            ewma, theta = Ewma(), np.zeros(len(NAMES))
            theta[ALPHA], theta[BETA] = 1 - ewma.decay, ewma.decay
            return FactorFilter(QUADRATIC, theta, math.nan, least, ewma.fixed_params, len(known), str(error))
        return FactorFilter(
            self.problem.kind, fit.theta, fit.volatilities[0] ** 2, least, fit.params, len(known)
        )


def build_by_factor(options: Options) -> ByFactor:
    parts = compose(options)
    if parts.mean.free:
        raise options.reject("mean", "'zero'")
    if parts.has_paths:
        raise options.reject("multi_day", "'sqrt_time'")
    if parts.tail.assumes_unit_variance:
        raise options.reject("tail", "one that finds its own scale, such as 'gpd' or 'empirical'")
    return ByFactor(*(getattr(parts, part.name) for part in fields(parts)))


def volatilities(filters: Sequence[FactorFilter], moves: Floats) -> Floats:
    """Each factor's volatility before each of its moves, and after the last.

    The moves begin as its fit's did.
    """
    return _volatilities(
        np.array([each.kind for each in filters], np.int64),
        np.array([each.theta for each in filters]).reshape(-1, len(NAMES)),
        np.array([each.first_variance for each in filters]),
        np.array([each.least_volatility for each in filters]),
        np.ascontiguousarray(moves),
    )


@kernel
def _volatilities(
    kinds: Integers, thetas: Floats, first_variances: Floats, least: Floats, moves: Floats
) -> Floats:
    found = np.empty((len(moves), moves.shape[1] + 1))
    for factor in range(len(moves)):
        theta, variance = thetas[factor], first_variances[factor]
        if math.isnan(variance):
            variance = _starting_variance(moves[factor])
        for t in range(moves.shape[1]):
            found[factor, t] = variance
            if not math.isnan(moves[factor, t]):
                variance = next_variance(
                    kinds[factor],
                    theta[OMEGA],
                    theta[ALPHA],
                    theta[GAMMA],
                    theta[BETA],
                    variance,
                    moves[factor, t],
                )
        found[factor, -1] = variance
        for t in range(found.shape[1]):
            found[factor, t] = max(math.sqrt(found[factor, t]), least[factor])
    return found


@kernel
def _starting_variance(moves: Floats) -> float:
    total, count = 0.0, 0
    for move in moves:
        if count < _STARTING_DAYS and not math.isnan(move):
            total, count = total + move * move, count + 1
    return total / max(count, 1)
