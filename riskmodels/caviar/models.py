"""CAViaR fitted at each confidence level, or at one and extended by a Pareto tail (Manganelli and Engle)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.caviar.estimation import Levels, QuantileRegression
from riskmodels.caviar.recursions import run_recursion
from riskmodels.errors import FitError, OptionError
from riskmodels.models.base import Estimate, Fit, Model, Request, Risk
from riskmodels.models.history import History, Weights, check_regressor_is_used
from riskmodels.models.options import ModelOptions
from riskmodels.models.request_checks import check_request, check_scale, is_count
from riskmodels.models.soundness import SoundnessCheck
from riskmodels.numerics.arrays import Floats, Integers, read_only
from riskmodels.numerics.lazy import lazy
from riskmodels.numerics.samples import mean_and_spread, require_tail_count, tail_count
from riskmodels.tails.base import Distribution
from riskmodels.tails.empirical import fit_or_resample
from riskmodels.tails.parametric import Normal
from riskmodels.tails.peaks import FEWEST_EXCESSES, Pareto

_FEWEST_RETURNS = 200
# With fewer expected exceptions than this, the curve can pass through nearly all of them.
_FEW_EXCEPTIONS = 5
# In standard deviations: a VaR below this is zero but for the search's tie-breaking.
_SMALLEST_VAR = 1e-3
_REARRANGED = "rearranged: the levels crossed"


@dataclass(frozen=True)
class Extension:
    """One regression at the confidence `anchor`, and a `tail` for the returns in units of that VaR."""

    anchor: float
    tail: Pareto
    es_by_regression: bool


@dataclass(frozen=True, repr=False)
class Caviar(Model):
    """A model of the VaR itself. Without an `extension`, each confidence has a regression of its own."""

    regression: QuantileRegression
    extension: Extension | None = None
    window: int | None = None

    @property
    def has_parameters(self) -> bool:
        return True

    @property
    def has_paths(self) -> bool:
        return False

    @property
    def has_distribution(self) -> bool:
        return False

    @property
    def has_regressor(self) -> bool:
        return self.regression.has_regressor

    @property
    def fewest_returns(self) -> int:
        return max(_FEWEST_RETURNS, self.extension.tail.fewest_outcomes if self.extension else 0)

    def check(self, request: Request, observations: int) -> None:
        check_request(request)
        observations = min(observations, self.window or observations)
        if observations < self.fewest_returns:
            raise OptionError(f"This model needs {self.fewest_returns} returns, and has {observations}.")
        regressed = (self.extension.anchor,) if self.extension else request.confidences
        for confidence in regressed:
            if tail_count(observations, confidence) == 0:
                raise OptionError(
                    f"{observations} returns hold no exception to regress on at confidence {confidence}. "
                    "Use more, a lower confidence, or 'caviar_evt'."
                )

    def fit(
        self, returns: ArrayLike, *, weights: Weights = None, regressor: ArrayLike | None = None
    ) -> CaviarFit:
        check_regressor_is_used(regressor, self.has_regressor)
        history = self.usable(History.of(returns, weights, regressor))
        return CaviarFit.of(self, history, np.ones(len(history), dtype=np.int64))

    def usable(self, history: History) -> History:
        """The days of a history that this model is fitted to, without a regressor that is another model's."""
        history = history.usable(self.fewest_returns, self.window, self.has_regressor)
        if self.has_regressor:
            return history
        return History(history.returns, history.dates, instruments=history.instruments)


class _Figures(NamedTuple):
    """One level's figures for the next day."""

    var: float
    es: float
    doubts: tuple[str, ...]


class _Curve(NamedTuple):
    """The days on which the VaR was positive, as return over VaR and as VaR; and the next day's VaR."""

    ratios: Floats
    var: Floats
    next_var: float

    @property
    def doubt(self) -> str:
        """The doubt where the next day's VaR is far below the usual one.

        A negative slope after a huge gain, or a run of stale prices, can leave almost no VaR.
        """
        low = self.next_var < 0.2 * np.median(self.var)
        return "low_var: under a fifth of the window's median" if low else ""


@dataclass(frozen=True, eq=False, repr=False)
class CaviarFit(Fit):
    """The regressions of a CAViaR model, and the returns that they are run over.

    `unit` is the standard deviation that the parameters are stated for.
    """

    model: Caviar
    returns: Floats
    history: History = field()  # required, whereas it would inherit the default of `Fit`
    levels: Levels
    unit: float
    counts: Integers | None = None

    @classmethod
    def of(cls, model: Caviar, history: History, counts: Integers) -> CaviarFit:
        """Estimate with each day counted so many times, which a bootstrap varies."""
        returns = history.returns
        regressor = history.regressor
        unit = mean_and_spread(history.returns)[1]
        regressor_unit = 1.0
        if regressor is not None:
            regressor_unit = math.fsum(regressor) / len(regressor) or 1.0
            regressor = regressor / regressor_unit
        levels = Levels(model.regression, returns / unit, counts, regressor, regressor_unit)
        return cls(model, read_only(returns), history, levels, unit, counts)

    @property
    def params(self) -> dict[str, float]:
        """The parameters at the anchor, or else at 99%; `estimates` has any other level's."""
        extension = self.model.extension
        return self.levels.params(extension.anchor if extension else 0.99, self.unit)

    def update(
        self,
        returns: ArrayLike,
        scale: float = 1.0,
        *,
        weights: Weights = None,
        regressor: ArrayLike | None = None,
    ) -> CaviarFit:
        check_scale(scale)
        check_regressor_is_used(regressor, self.model.has_regressor)
        history = self.model.usable(History.of(returns, weights, regressor, self.history))
        return CaviarFit(self.model, read_only(history.returns), history, self.levels, self.unit * scale)

    def past_var(self, confidence: float = 0.99) -> Floats:
        self._check(Request((confidence,)))
        if extension := self.model.extension:
            _, tail = self._anchored
            return self._path(extension.anchor)[:-1] * tail.risk(confidence)[0]
        return self._path(confidence)[:-1]

    def estimates(self, confidences: Sequence[float] = (0.99,)) -> tuple[Estimate, ...]:
        """The regressions on the fitted returns, also after `update`. The Pareto tail is today's."""
        extension = self.model.extension
        if extension is None:
            self._check(Request(tuple(confidences)))
            return tuple(self.levels.estimate(confidence, self.unit) for confidence in confidences)
        estimate = self.levels.estimate(extension.anchor, self.unit)
        _, tail = self._anchored
        diagnostics = estimate.diagnostics | {"anchor": extension.anchor} | tail.diagnostics
        return (replace(estimate, confidence=None, diagnostics=diagnostics),)

    def forecasts(self, request: Request) -> tuple[Risk, ...]:
        self._check(request)
        extension = self.model.extension
        figures = {
            level: self._extended(extension, level) if extension else self._direct(level)
            for level in sorted(set(request.confidences))
        }
        figures = dict(zip(figures, _uncrossed(list(figures.values())), strict=True))
        soundness = SoundnessCheck.of(self.returns, request.net_ratio)
        risks = []
        for horizon in request.horizons:
            root = math.sqrt(horizon)
            scaling = "none" if horizon == 1 else "sqrt_time"
            for level in request.confidences:
                var, es, doubts = figures[level]
                risks.append(soundness.risk(var * root, es * root, level, horizon, scaling, *doubts))
        return tuple(risks)

    def _check(self, request: Request) -> None:
        self.model.check(request, min(len(self.returns), len(self.levels.standardised)))

    def _path(self, confidence: float) -> Floats:
        """The VaR of each day, and then of the next."""
        specification = self.model.regression.specification
        params = self.levels.params(confidence, self.unit)
        return run_recursion(specification, params, self.returns, 1.0 - confidence, self.history.regressor)

    def _curve(self, confidence: float) -> _Curve:
        path = self._path(confidence)
        usable = path > _SMALLEST_VAR * self.unit
        if not usable[-1] or usable.mean() < 0.9:
            raise FitError(
                f"The fitted VaR at confidence {confidence} is not positive: there are too few losses."
            )
        times_counted = usable[:-1] * (1 if self.counts is None else self.counts)
        days = np.repeat(np.arange(len(self.returns)), times_counted)
        return _Curve(self.returns[days] / path[days], path[days], float(path[-1]))

    def _direct(self, confidence: float) -> _Figures:
        """The figures from this level's own regression."""
        curve = self._curve(confidence)
        # The curve passes through several days, which rounding would toss in and out of the exceptions.
        # So ES is regressed on as many of the worst days as there should be exceptions, and measured
        # against the mildest of them, which lies on or beside the curve.
        expected = require_tail_count(len(self.returns), confidence)
        worst = np.argpartition(curve.ratios, expected - 1)[:expected]
        mildest = -float(curve.ratios[worst[-1]])
        if mildest <= 0 or confidence == 0.5:
            raise FitError(
                f"There are too few losses beyond the VaR at confidence {confidence} to give an ES."
            )
        multiple = _loss_per_var(curve, worst) / mildest
        doubts = [curve.doubt]
        if expected < _FEW_EXCEPTIONS:
            doubts.append(f"few_exceptions: the regression rests on {expected}")
        if multiple < 1 + 1e-6:
            var, es = Normal().risk(confidence)
            multiple = es / var
            doubts.append("es_from_normal: the worst days do not exceed the VaR")
        return _Figures(curve.next_var, multiple * curve.next_var, tuple(doubts))

    @lazy
    def _anchored(self) -> tuple[_Curve, Distribution]:
        """The curve at the anchor, and the tail of the returns in units of that VaR."""
        assert self.model.extension is not None
        curve = self._curve(self.model.extension.anchor)
        return curve, fit_or_resample(self.model.extension.tail, curve.ratios)

    def _extended(self, extension: Extension, confidence: float) -> _Figures:
        """The figures from the anchor's regression and the Pareto tail.

        Equations (13) and (21), the latter as the mean of the Pareto tail beyond the VaR.
        """
        curve, tail = self._anchored
        var, es = tail.risk(confidence)
        doubts = [curve.doubt, tail.status]
        if confidence < extension.anchor:
            doubts.append(f"below_anchor: only the tail beyond {extension.anchor} is modelled")
        if extension.es_by_regression:
            exceptions = np.flatnonzero(curve.ratios < -var)
            if len(exceptions):
                es = _loss_per_var(curve, exceptions)
            else:
                doubts.append("es_from_tail: no return lies beyond the VaR to regress on")
        return _Figures(var * curve.next_var, es * curve.next_var, tuple(doubts))


def _loss_per_var(curve: _Curve, days: Integers) -> float:
    """The slope of loss on VaR over these days, through the origin: equation (23)."""
    weights = curve.var[days] ** 2
    return -math.fsum(weights * curve.ratios[days]) / math.fsum(weights)


def _uncrossed(figures: list[_Figures]) -> list[_Figures]:
    """Sort the VaRs of rising levels, and their ESs. That keeps each ES above its VaR."""
    rising_vars = sorted(own.var for own in figures)
    rising_ess = sorted(own.es for own in figures)
    return [
        own if (var, es) == (own.var, own.es) else _Figures(var, es, (*own.doubts, _REARRANGED))
        for own, var, es in zip(figures, rising_vars, rising_ess, strict=True)
    ]


def build_caviar(options: ModelOptions) -> Caviar:
    """The catalogue's builder of CAViaR models. Call `riskmodels.model` with the name of one instead."""
    return _build(options, None)


def build_caviar_evt(options: ModelOptions) -> Caviar:
    """The catalogue's builder of `caviar_evt`."""
    anchor = options.number("anchor", 0.925, lambda level: 0.75 <= level <= 0.99, "from 0.75 to 0.99")
    threshold = options.number(
        "threshold",
        1.0 - anchor,
        lambda value: 0 < value < 0.5 or is_count(options.get("threshold"), FEWEST_EXCESSES),
        f"a share below 0.5, or a count of at least {FEWEST_EXCESSES}",
    )
    by_regression = options.choice("es", "tail", ("tail", "regression")) == "regression"
    return _build(options, Extension(anchor, Pareto(threshold), by_regression))


def _build(options: ModelOptions, extension: Extension | None) -> Caviar:
    model = Caviar(QuantileRegression.of(options), extension)
    return replace(model, window=options.count("window", default=0, least=model.fewest_returns) or None)
