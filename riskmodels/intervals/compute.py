"""From a model or a fit to its bands."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.caviar.models import CaviarFit
from riskmodels.errors import ModelError, OptionError
from riskmodels.intervals.band import Band, Design
from riskmodels.intervals.methods import SMOOTHED, supported_horizons
from riskmodels.intervals.residuals import residual_bands
from riskmodels.intervals.smoothed import smoothed_bands
from riskmodels.models.base import Fit, Model, MultiDay, Request, Risk
from riskmodels.models.blend import BlendFit
from riskmodels.models.bootstrap import BootstrapFit
from riskmodels.models.by_factor import FactorBookFit
from riskmodels.models.history import Weights
from riskmodels.models.location_scale import LocationScaleFit
from riskmodels.models.request_checks import check_request
from riskmodels.numerics.replicates import Stage, draw_days


def interval(
    model: Model,
    returns: ArrayLike,
    method: str = "nr_fhs",
    level: float = 0.90,
    confidence: float = 0.99,
    replicates: int = 999,
    seed: int = 0,
    horizon: int = 1,
    *,
    bias_corrected: bool = False,
    paths: int = 10_000,
    net_ratio: float = 1.0,
    multi_day: MultiDay = "paths",
    weights: Weights = None,
    regressor: ArrayLike | None = None,
) -> Band:
    """An interval meant to hold the true VaR, and one the true ES, with probability `level`.

    `nr` bounds the model's own figures. Most other methods keep its mean and volatility, and bound the
    figures of the tail that they name.

    model: from `riskmodels.model`.
    returns: simple returns as fractions, oldest first; or a frame of them, with a column an instrument.
    weights: for a frame, each column's share of the book, by name or in order.
    regressor: for a model that has one, its value at each return's close, such as the day's range.
    method: one of `riskmodels.intervals.METHODS`.
    confidence, horizon: those of the figures.
    replicates: the number of bootstrap samples.
    bias_corrected: shift the percentiles as Efron does.
    seed, paths, net_ratio, multi_day: how several days are forecast, as in `Request`.
    The result is a `Band`, with losses in the unit of the returns.

    >>> band = riskmodels.interval(riskmodels.model("fhs"), returns, "nr", replicates=99)
    >>> round(band.var_lower, 2), round(band.var_upper, 2)
    (0.04, 0.06)
    """
    request = Request((confidence,), (horizon,), seed, paths, net_ratio, multi_day)
    _check(model, request, [method], bias_corrected)
    fit = model.fit(returns, weights=weights, regressor=regressor)
    return bands(
        fit, request, method=method, level=level, replicates=replicates, bias_corrected=bias_corrected
    )[0]


def bands(
    fit: Fit, request: Request, *, method: str, level: float, replicates: int, bias_corrected: bool = False
) -> tuple[Band, ...]:
    """A band for each horizon (outer) and confidence (inner), all from one set of replicates.

    fit, request: a fitted model, and the figures to bound.
    method, level, replicates, bias_corrected: as in `interval`.

    >>> from riskmodels.intervals import bands
    >>> fit = riskmodels.model("evt_rob").fit(returns)
    >>> len(bands(fit, riskmodels.Request((0.975, 0.99)), method="tail", level=0.9, replicates=19))
    2
    """
    return bands_by_method(
        fit, request, methods=[method], level=level, replicates=replicates, bias_corrected=bias_corrected
    )[method]


def bands_by_method(
    fit: Fit,
    request: Request,
    *,
    methods: Sequence[str],
    level: float,
    replicates: int,
    bias_corrected: bool = False,
) -> dict[str, tuple[Band, ...]]:
    """What `bands` gives for each method, at the cost of one set of refits.

    fit, request: as in `bands`.
    methods: the names by which the result is keyed.
    level, replicates, bias_corrected: as in `interval`.

    >>> from riskmodels.intervals import bands_by_method
    >>> fit, request = riskmodels.model("fhs").fit(returns), riskmodels.Request()
    >>> list(bands_by_method(fit, request, methods=["nr", "cg_fhs"], level=0.9, replicates=19))
    ['nr', 'cg_fhs']
    """
    _check(fit.model, request, methods, bias_corrected)
    found = _bands(fit, request, methods, Design(level, replicates, bias_corrected))
    return {method: found[method] for method in methods}


def _check(model: Model, request: Request, methods: Sequence[str], bias_corrected: bool) -> None:
    check_request(request)
    for method in methods:
        if len(supported_horizons(model, method, request.horizons, bias_corrected)) < len(request.horizons):
            raise OptionError(f"{method!r} gives one-day intervals only. Use 'nr' or 'tail' for more days.")


def _bands(fit: Fit, request: Request, methods: Sequence[str], design: Design) -> dict[str, tuple[Band, ...]]:
    """Each method's bands, in the way that suits this kind of fit."""
    if isinstance(fit, BlendFit):
        return _blend_bands(fit, request, methods, design)
    if isinstance(fit, CaviarFit):
        return {"nr": _caviar_bands(fit, request, design)}
    if isinstance(fit, FactorBookFit):
        if set(methods) != {"tail"}:
            raise OptionError(
                "A book that is filtered by factor has only the interval 'tail', which takes its "
                "volatilities as known."
            )
        fit = fit.book
    if isinstance(fit, BootstrapFit):
        fit = fit.base
    assert isinstance(fit, LocationScaleFit)
    found = residual_bands(fit, request, [method for method in methods if method not in SMOOTHED], design)
    for method in methods:
        if method in SMOOTHED:
            found[method] = smoothed_bands(fit, request, method, design)
    return found


def _caviar_bands(fit: CaviarFit, request: Request, design: Design) -> tuple[Band, ...]:
    """The bands of a CAViaR fit.

    A quantile cannot simulate a history, so the regression's days are resampled, each with its past.
    """
    estimates = fit.forecasts(request)
    days = len(fit.returns)
    replicas = []
    for replicate in range(design.replicates):
        counts = np.bincount(draw_days(days, request.seed, Stage.HISTORY, replicate), minlength=days)
        with suppress(ModelError):
            replicas.append(CaviarFit.of(fit.model, fit.history, counts).forecasts(request))
    return tuple(design.band(risk, [risks[at] for risks in replicas]) for at, risk in enumerate(estimates))


def _blend_bands(
    fit: BlendFit, request: Request, methods: Sequence[str], design: Design
) -> dict[str, tuple[Band, ...]]:
    by_member = [_bands(member, request, methods, design) for member in fit.members]
    found = {}
    for method in methods:
        by_figure = zip(*(member[method] for member in by_member), strict=True)
        found[method] = tuple(_blended(fit, members) for members in by_figure)
    return found


def _blended(fit: BlendFit, members: Sequence[Band]) -> Band:
    """The members' bounds, blended as their figures are. That takes them to err together, and errs wide."""
    lowers = [_as_risk(band, band.var_lower, band.es_lower) for band in members]
    uppers = [_as_risk(band, band.var_upper, band.es_upper) for band in members]
    lower = fit.model.combine(lowers, fit.shares)
    upper = fit.model.combine(uppers, fit.shares)
    band = replace(members[0], var_lower=lower.var, var_upper=upper.var, status=lower.status)
    return band if math.isnan(band.es_lower) else replace(band, es_lower=lower.es, es_upper=upper.es)


def _as_risk(band: Band, var: float, es: float) -> Risk:
    """One end of a band as figures that can be blended. The VaR stands in for a missing ES."""
    es = var if math.isnan(es) else es
    return Risk(var, es, band.confidence, band.horizon, scaling="", status=band.status)
