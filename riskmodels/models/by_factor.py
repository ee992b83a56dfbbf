"""Filtered historical simulation by risk factor (Barone-Adesi, Giannopoulos and Vosper, 1999).

Each factor has its own volatility. A scenario is one past day's standardised moves times today's
volatilities, so the dependence between the factors is kept. The tail is fitted to the book's P&L in those
scenarios.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.dynamics.parts import Ewma, Unscaled
from riskmodels.dynamics.recursions import (
    ALPHA,
    BETA,
    NAMES,
    QUADRATIC,
    RECURSION,
    equation_of,
    next_variances,
)
from riskmodels.errors import InputError, ModelError
from riskmodels.estimators.likelihood import Likelihood
from riskmodels.models.base import Estimate, Fit, Request, Risk
from riskmodels.models.composition import compose
from riskmodels.models.history import History, Weights, check_regressor_is_used
from riskmodels.models.location_scale import LocationScale
from riskmodels.models.options import ModelOptions
from riskmodels.models.request_checks import check_scale
from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.numerics.lazy import lazy
from riskmodels.statuses import as_status, join_statuses

# Rates are quoted to a basis point, and near zero they stand still for weeks.
LEAST_RATE_VOLATILITY = 0.5e-4
# Of its usual size. A run of stale prices must not turn any other factor's next move into a crash.
_LEAST_SHARE = 0.05
_STARTING_DAYS = 30


@dataclass(frozen=True)
class FactorFilter:
    """One factor's variance equation. With a `failure` it is an EWMA, which starts from the first moves."""

    kind: int
    coefficients: Floats
    first_variance: float
    least_volatility: float
    params: dict[str, float]
    observations: int
    failure: str = ""


@dataclass(frozen=True, repr=False)
class ByFactor(LocationScale):
    """A model with a volatility for each column of a frame. On one series, that is its only factor."""

    def fit(self, returns: ArrayLike, *, weights: Weights = None, regressor: ArrayLike | None = None) -> Any:
        check_regressor_is_used(regressor, needs_regressor=False)
        history = self.usable(History.of(returns, weights))
        if history.instruments is None:
            return self.fit_from(history, start=None)
        filters = [self.fit_factor(moves, is_rate=False) for moves in history.instruments.moves]
        return FactorBookFit(self, filters, history, scale=1.0)

    @lazy
    def book_model(self) -> LocationScale:
        """What is fitted to a book's P&L in the filtered scenarios."""
        return LocationScale(self.mean, Unscaled(), Likelihood(), self.tail, path_tail=None)

    def fit_factor(self, moves: Floats, is_rate: bool) -> FactorFilter:
        """One factor's filter, or an EWMA if the fit fails. `moves` are NaN where they are not known."""
        known = moves[np.isfinite(moves)]
        usual = math.sqrt(math.fsum(known * known) / max(len(known), 1))
        least = LEAST_RATE_VOLATILITY if is_rate else max(_LEAST_SHARE * usual, 1e-12)
        try:
            fit = self.fit(known)
        except ModelError as error:
            ewma = Ewma()
            coefficients = np.zeros(len(NAMES))
            coefficients[ALPHA] = 1 - ewma.decay
            coefficients[BETA] = ewma.decay
            return FactorFilter(
                kind=QUADRATIC,
                coefficients=coefficients,
                first_variance=math.nan,
                least_volatility=least,
                params=ewma.fixed_params,
                observations=len(known),
                failure=str(error),
            )
        return FactorFilter(
            kind=self.problem.kind,
            coefficients=fit.theta,
            first_variance=fit.volatilities[0] ** 2,
            least_volatility=least,
            params=fit.params,
            observations=len(known),
        )


class FactorBookFit(Fit):
    """A filter for each column of a frame, and in `book` the tail of the weighted scenarios."""

    model: ByFactor
    history: History

    def __init__(
        self, model: ByFactor, filters: Sequence[FactorFilter], history: History, scale: float
    ) -> None:
        """The filters were fitted to returns 1 / `scale` times as large as these."""
        assert history.instruments
        self.model = model
        self.history = history
        self.returns = history.returns
        self._filters = filters
        self._scale = scale
        self._names, weights, moves = history.instruments

        # A row a factor, and a column a day. The volatilities have one more column, for the day after.
        daily_volatilities = scale * volatilities(filters, moves / scale)
        self._shocks = moves / daily_volatilities[:, :-1]
        self._pnl_per_shock = weights[:, None] * daily_volatilities
        self.book = model.book_model.fit((self._pnl_per_shock[:, -1:] * self._shocks).sum(axis=0))

        failed = [
            str(name)
            for name, each, weight, row in zip(self._names, filters, weights, moves, strict=True)
            if each.failure and weight and row.any()
        ]
        self._status = as_status("fallback_ewma", ", ".join(failed)) if failed else ""

    @property
    def params(self) -> dict[str, float]:
        """The parameters by column, as in `SPX.alpha`, and in the unit of the returns that were fitted."""
        return {
            f"{column}.{name}": value
            for column, each in zip(self._names, self._filters, strict=True)
            for name, value in each.params.items()
        }

    def update(
        self,
        returns: ArrayLike,
        scale: float = 1.0,
        *,
        weights: Weights = None,
        regressor: ArrayLike | None = None,
    ) -> FactorBookFit:
        check_scale(scale)
        check_regressor_is_used(regressor, needs_regressor=False)
        history = self.model.usable(History.of(returns, weights, like=self.history))
        if history.instruments is None or history.instruments.names != self._names:
            raise InputError(
                f"This fit is of a frame with the columns {list(self._names)}. Pass one like it."
            )
        return FactorBookFit(self.model, self._filters, history, self._scale * scale)

    def forecasts(self, request: Request) -> tuple[Risk, ...]:
        return tuple(
            replace(risk, status=join_statuses(risk.status, self._status))
            for risk in self.book.forecasts(request)
        )

    def estimates(self, confidences: Sequence[float] = (0.99,)) -> tuple[Estimate, ...]:
        return (replace(self.book.estimates(confidences)[0], params=self.params),)

    def probability(self, outcomes: ArrayLike) -> Floats:
        return self.book.probability(outcomes)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        return self.book.quantiles(probabilities)

    def past_var(self, confidence: float = 0.99) -> Floats:
        daily_fits = (self.book.update(per_shock @ self._shocks) for per_shock in self._pnl_per_shock.T[:-1])
        return np.array([fit.forecast(confidence).var for fit in daily_fits])


def build_by_factor(options: ModelOptions) -> ByFactor:
    parts = compose(options)
    if parts.mean.free:
        raise options.reject("mean", "'zero'")
    if parts.has_regressor:
        raise options.reject("regressor", "false")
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
        np.array([each.coefficients for each in filters]).reshape(-1, len(NAMES)),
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
        equation = equation_of(thetas[factor])
        variance = first_variances[factor]
        if math.isnan(variance):
            variance = _starting_variance(moves[factor])
        slow = variance
        for t in range(moves.shape[1]):
            found[factor, t] = variance
            if not math.isnan(moves[factor, t]):
                variance, slow = next_variances(
                    kinds[factor] & RECURSION, equation, variance, slow, moves[factor, t]
                )
        found[factor, -1] = variance
        for t in range(found.shape[1]):
            found[factor, t] = max(math.sqrt(found[factor, t]), least[factor])
    return found


@kernel
def _starting_variance(moves: Floats) -> float:
    """The mean square of the first known moves."""
    total = 0.0
    count = 0
    for move in moves:
        if count < _STARTING_DAYS and not math.isnan(move):
            total = total + move * move
            count = count + 1
    return total / max(count, 1)
