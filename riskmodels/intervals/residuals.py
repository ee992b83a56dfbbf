"""Bootstraps of a location-scale model: Nieto and Ruiz (2010, section 2), and Mancini and Trojani (4.3).

A replicate simulates a history from the fit, estimates the parameters on it, and runs them over the real
history. Its tail is then fitted to that simulated history's residuals (`cg_*`), or to a second draw from the
real ones (`nr*`). `tail` keeps the parameters and takes the second step alone. `subsample` is `cg_*` on half
of the residuals, drawn without replacement (Spierdijk, in Nieto and Ruiz 2016, section 4).
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from riskmodels.errors import ModelError, OptionError
from riskmodels.intervals.band import Band, Design
from riskmodels.intervals.methods import variant
from riskmodels.models.base import Request, Risk
from riskmodels.models.location_scale import LocationScale, LocationScaleFit
from riskmodels.numerics.arrays import Floats
from riskmodels.numerics.replicates import Stage, draw_days, draw_uniforms
from riskmodels.numerics.samples import tail_count
from riskmodels.tails.base import Distribution
from riskmodels.tails.empirical import Empirical, fit_or_resample
from riskmodels.tails.kernel import Kernel
from riskmodels.tails.parametric import Parametric
from riskmodels.tails.weighted import AgeWeighted

_FEW_OUTCOMES = 5

Figures = tuple[Risk, ...]
"""A `Risk` for each horizon and confidence of a request."""


def residual_bands(
    fit: LocationScaleFit, request: Request, methods: Sequence[str], design: Design
) -> dict[str, tuple[Band, ...]]:
    """Each method's bands. The methods share the refits, and each gets what it would get alone."""
    models = {method: variant(fit.model, method, len(fit.returns)) for method in methods}
    estimates = {method: real_figures(fit, model, request) for method, model in models.items()}
    if "subsample" in models:
        _require_half_is_enough(fit, request)

    replicas: dict[str, list[Figures]] = {method: [] for method in methods}
    for replicate in range(design.replicates):
        for method, figures in _replicate(fit, models, request, replicate).items():
            replicas[method].append(figures)

    def band(method: str, place: int, risk: Risk) -> Band:
        doubt = thin_tail(fit, models[method], risk.confidence)
        return design.band(risk, [figures[place] for figures in replicas[method]], doubt)

    return {
        method: tuple(band(method, place, risk) for place, risk in enumerate(figures))
        for method, figures in estimates.items()
    }


def real_figures(fit: LocationScaleFit, model: LocationScale, request: Request) -> Figures:
    """The figures of a variant of the fit's model, on the real history."""
    model.check(request, len(fit.returns))
    own = model.tail == fit.model.tail
    shocks = fit.distribution if own else fit_or_resample(model.tail, fit.residuals)
    return _forecast(fit, model, shocks, fit.residuals, request)


def thin_tail(fit: LocationScaleFit, model: LocationScale, confidence: float) -> str:
    """The doubt where a band comes from reshuffling a handful of outcomes."""
    count = tail_count(len(fit.returns), confidence)
    if isinstance(model.tail, Empirical | Kernel | AgeWeighted) and count < _FEW_OUTCOMES:
        return f"few_exceptions: the tail holds {count} of the outcomes"
    return ""


def _require_half_is_enough(fit: LocationScaleFit, request: Request) -> None:
    try:
        fit.model.check(request, len(fit.returns) // 2)
    except OptionError as error:
        raise OptionError(f"'subsample' works on half of the returns. {error}") from None


def _replicate(
    fit: LocationScaleFit, models: Mapping[str, LocationScale], request: Request, replicate: int
) -> dict[str, Figures]:
    """One replicate's figures, by method. A method under which it fails is left out."""
    second_draw = _resample(fit, request.seed, Stage.TAIL, replicate)
    found = {}
    if "tail" in models:
        with suppress(ModelError):
            shocks = _distribution_of(fit, fit.model, second_draw, request.seed, replicate)
            found["tail"] = _forecast(fit, fit.model, shocks, second_draw, _reseeded(request, replicate))
    if "subsample" in models:
        with suppress(ModelError):
            found["subsample"] = _on_half(fit, request, replicate)
    refitting = {method: model for method, model in models.items() if method not in ("tail", "subsample")}
    if refitting:
        found |= _after_refit(fit, refitting, request, replicate, second_draw)
    return found


def _after_refit(
    fit: LocationScaleFit,
    models: Mapping[str, LocationScale],
    request: Request,
    replicate: int,
    second_draw: Floats,
) -> dict[str, Figures]:
    """One replicate's figures under the methods that estimate the parameters again."""
    try:
        refit, today = _refit(fit, request.seed, replicate)
    except ModelError:
        return {}
    is_refitted = refit is not fit
    found = {}
    for method, model in models.items():
        sample = refit.residuals if is_refitted and method.startswith("cg_") else second_draw
        with suppress(ModelError):
            if is_refitted and isinstance(model.tail, Parametric) and model.tail == fit.model.tail:
                shocks = refit.distribution
            else:
                shocks = _distribution_of(fit, model, sample, request.seed, replicate)
            found[method] = _forecast(today, model, shocks, sample, request)
    return found


def _resample(fit: LocationScaleFit, seed: int, stage: Stage, replicate: int) -> Floats:
    """The residuals, drawn with replacement.

    A constant volatility leaves the clusters in the residuals, so those are drawn in blocks.
    """
    days = len(fit.residuals)
    block = 1 if fit.model.volatility.varies else round(2 * days ** (1 / 3))
    return fit.residuals[draw_days(days, seed, stage, replicate, block)]


def _refit(fit: LocationScaleFit, seed: int, replicate: int) -> tuple[LocationScaleFit, LocationScaleFit]:
    """The fit to a simulated history, and its parameters on the real one: equations (10) to (12)."""
    if not len(fit.model.problem.free):
        return fit, fit
    refit = fit.refit(fit.simulate(_resample(fit, seed, Stage.HISTORY, replicate)))
    return refit, refit.update(fit.history)


def _on_half(fit: LocationScaleFit, request: Request, replicate: int) -> Figures:
    """The figures from a history that is simulated from half of the residuals.

    Half a sample's quantile varies about the whole's as that does about the truth.
    """
    days = len(fit.residuals)
    shuffled = draw_uniforms(days, request.seed, Stage.SUBSAMPLE, replicate).argsort()
    half = fit.residuals[shuffled[: days // 2]]
    refit = fit.refit(fit.simulate(half))
    return _forecast(refit.update(fit.history), fit.model, refit.distribution, refit.residuals, request)


def _distribution_of(
    fit: LocationScaleFit, model: LocationScale, sample: Floats, seed: int, replicate: int
) -> Distribution:
    """The model's tail, fitted to a replicate's sample."""
    if isinstance(model.tail, AgeWeighted):
        # Shuffling would age the outcomes at random, so they are drawn by their weights instead.
        return fit.tail.fit(fit.distribution.draw(_seed(seed, Stage.TAIL, replicate), 1, len(sample))[0])
    return fit_or_resample(model.tail, sample)


def _forecast(
    state: LocationScaleFit, model: LocationScale, shocks: Distribution, sample: Floats, request: Request
) -> Figures:
    """The figures from the mean and volatility of `state`, under this model and these shocks."""
    copy = state.with_shocks(shocks)
    copy.model = model
    copy.residuals = sample  # ES by regression reads them
    return copy.forecasts(request)


def _reseeded(request: Request, replicate: int) -> Request:
    """The request with fresh paths, so that the band includes the noise of simulating them."""
    return replace(request, seed=_seed(request.seed, Stage.PATHS, replicate))


def _seed(seed: int, stage: Stage, replicate: int) -> int:
    return int(draw_uniforms(1, seed, stage, replicate)[0] * 2**52)
