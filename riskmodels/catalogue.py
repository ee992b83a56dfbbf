"""The named models. Each is a builder and the options that it starts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from riskmodels.caviar import build_caviar, build_caviar_evt
from riskmodels.errors import OptionError
from riskmodels.models.base import CatalogueChoice, Model
from riskmodels.models.blend import build_blend, build_ensemble
from riskmodels.models.bootstrap import build_bootstrap
from riskmodels.models.by_factor import build_by_factor
from riskmodels.models.composition import compose
from riskmodels.models.options import ModelOptions, nearest


@dataclass(frozen=True)
class Entry:
    """A named model: a line about it, its builder, and the options that the builder starts from."""

    summary: str
    build: Callable[[ModelOptions], Model]
    defaults: Mapping[str, object] = field(default_factory=dict)


def _composed(summary: str, mean: str, volatility: str, estimator: str, tail: str, **more: object) -> Entry:
    """The entry of a location-scale model, which is these four parts."""
    parts = {"mean": mean, "volatility": volatility, "estimator": estimator, "tail": tail}
    return Entry(summary, compose, parts | more)


CATALOGUE: dict[str, Entry] = {
    "evt_rob": _composed("Robust AR(1)-GJR, robust Pareto tails", "ar1", "gjr", "robust", "gpd_robust"),
    "evt": _composed("AR(1)-GJR, Pareto tails", "ar1", "gjr", "normal", "gpd"),
    "fhs_rob": _composed("Filtered historical simulation, robust fit", "ar1", "gjr", "robust", "empirical"),
    "fhs": _composed("Filtered historical simulation on AR(1)-GJR", "ar1", "gjr", "normal", "empirical"),
    "hs": _composed("Historical simulation", "zero", "constant", "normal", "empirical"),
    "whs": _composed("Historical simulation, weighted by age", "zero", "constant", "normal", "age_weighted"),
    "hs_kernel": _composed("Historical simulation, smoothed", "zero", "constant", "normal", "kernel"),
    "pot": _composed("Pareto tail of the returns", "zero", "constant", "normal", "gpd"),
    "hill": _composed("Hill's power tail of the returns", "zero", "constant", "normal", "hill"),
    "block_maxima": _composed("Extreme value law of block maxima", "zero", "constant", "normal", "gev"),
    "riskmetrics": _composed("EWMA, normal", "zero", "ewma", "normal", "parametric", multi_day="sqrt_time"),
    "ewma_evt": _composed("EWMA, robust Pareto tails", "zero", "ewma", "normal", "gpd_robust"),
    **{
        f"{volatility}_{density}": _composed(
            f"{volatility.upper()}(1,1), {law} likelihood", "constant", volatility, density, "parametric"
        )
        for volatility in ("garch", "gjr", "egarch")
        for density, law in (("normal", "normal"), ("t", "Student"), ("skewt", "skew-t"))
    },
    "component_evt": _composed("Two-component GJR, Pareto tails", "zero", "component_gjr", "t", "gpd"),
    "chs": _composed("GARCH(1,1), empirical tail", "zero", "garch", "normal", "empirical"),
    "cevt_gpd": _composed("GARCH(1,1), Pareto tails", "zero", "garch", "normal", "gpd"),
    "cevt_hill": _composed("GARCH(1,1), Hill's power tails", "zero", "garch", "normal", "hill"),
    "cevt_bm": _composed("GARCH(1,1), block maxima", "zero", "garch", "normal", "gev"),
    "garch_gccf": _composed("GARCH(1,1), Cornish-Fisher tail", "zero", "garch", "normal", "cornish_fisher"),
    "bootstrap": Entry("GARCH(1,1) with parameter uncertainty", build_bootstrap, {"volatility": "garch"}),
    "caviar_sav": Entry("CAViaR, symmetric absolute value", build_caviar, {"specification": "sav"}),
    "caviar_as": Entry("CAViaR, asymmetric slope", build_caviar, {"specification": "as"}),
    "caviar_ig": Entry("CAViaR, indirect GARCH", build_caviar, {"specification": "ig"}),
    "caviar_aig": Entry("CAViaR, asymmetric indirect GARCH", build_caviar, {"specification": "aig"}),
    "caviar_adaptive": Entry("CAViaR, adaptive", build_caviar, {"specification": "adaptive"}),
    "caviar_evt": Entry("CAViaR at 92.5%, Pareto tail beyond", build_caviar_evt),
    "factor_evt": Entry(
        "GJR for each risk factor, Pareto tail of the revalued book",
        build_by_factor,
        {"volatility": "gjr", "tail": "gpd", "multi_day": "sqrt_time"},
    ),
    "factor_absolute": Entry(
        "Absolute-value model for each risk factor, Pareto tail of the book",
        build_by_factor,
        {"volatility": "aparch", "delta": 1, "estimator": "t", "tail": "gpd", "multi_day": "sqrt_time"},
    ),
    "blend": Entry(
        "Mean, median, maximum or weighted mean of other models", lambda options: build_blend(options, model)
    ),
    "ensemble": Entry(
        "Mean over kinds of model, with a distribution", lambda options: build_ensemble(options, model)
    ),
}


def model_names() -> list[str]:
    """The names that `model` accepts.

    >>> riskmodels.model_names()[:4]
    ['evt_rob', 'evt', 'fhs_rob', 'fhs']
    """
    return list(CATALOGUE)


def model(name: str, /, **options: object) -> Model:
    """A catalogue model, with any of its parts or options replaced.

    Raises `OptionError` for an unknown name, an option that its parts do not have, or a bad value.

    name: one of `model_names()`.
    options: parts and settings, as the manual's page on models lists them.

    >>> riskmodels.model("fhs", volatility="aparch", estimator="ged").has_paths
    True
    """
    if not isinstance(name, str) or name not in CATALOGUE:
        raise OptionError(f"There is no model {name!r}. {nearest(name, CATALOGUE)}")
    entry = CATALOGUE[name]
    chosen = ModelOptions(name, {**entry.defaults, **options})
    built = entry.build(chosen)
    chosen.finish()
    # The model is frozen, and no builder need know how it is to be shown.
    object.__setattr__(built, "_choice", CatalogueChoice(name, entry.summary, entry.defaults, options))
    return built
