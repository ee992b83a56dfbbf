"""The interval methods by name, and which models can give which."""

from collections.abc import Sequence
from dataclasses import replace

from riskmodels.caviar.models import Caviar
from riskmodels.dynamics.parts import Unscaled
from riskmodels.errors import OptionError
from riskmodels.estimators.likelihood import Likelihood
from riskmodels.models.base import Model
from riskmodels.models.blend import Blend
from riskmodels.models.bootstrap import Bootstrap
from riskmodels.models.location_scale import LocationScale
from riskmodels.models.options import nearest
from riskmodels.tails.base import Tail
from riskmodels.tails.cornish_fisher import CornishFisher
from riskmodels.tails.empirical import Empirical
from riskmodels.tails.parametric import Parametric
from riskmodels.tails.peaks import FEWEST_EXCESSES, Hill

SMOOTHED = ("smoothed", "smoothed_iterated")
# `nr` is Nieto and Ruiz's bootstrap, and `cg` Christoffersen and Gonçalves'. What follows names the tail.
METHODS = (
    "nr",
    "nr_fhs",
    "nr_hill",
    "nr_gccf",
    "cg_dist",
    "cg_fhs",
    "cg_hill",
    "cg_gccf",
    *SMOOTHED,
    "tail",
    "subsample",
)

# Hill's ES runs 7% high from the worst 4% of normal or Student shocks, and 2% high from the worst 2%.
_HILL_SHARE = 0.02


def supported_horizons(
    model: Model, method: str, horizons: Sequence[int], bias_corrected: bool = False
) -> tuple[int, ...]:
    """Those of `horizons` at which the method gives a band. `OptionError` if it never does for this model.

    model, method, bias_corrected: as in `interval`.

    >>> from riskmodels.intervals import supported_horizons
    >>> supported_horizons(riskmodels.model("fhs"), "smoothed", [1, 10])
    (1,)
    """
    if not isinstance(method, str) or method not in METHODS:
        raise OptionError(f"There is no interval method {method!r}. {nearest(method, METHODS)}")
    if bias_corrected and method in SMOOTHED:
        raise OptionError(f"{method!r} is not read off percentiles, so it has no bias correction.")
    _require_suited(model, method)
    return tuple(horizon for horizon in horizons if horizon == 1 or method not in SMOOTHED)


def _require_suited(model: Model, method: str) -> None:
    """Raise `OptionError` if the method can give this model no band."""
    if isinstance(model, Blend):
        for member in model.members:
            _require_suited(member, method)
    elif isinstance(model, Bootstrap | LocationScale):
        variant(model.base if isinstance(model, Bootstrap) else model, method, days=0)
    elif not isinstance(model, Caviar):
        raise OptionError(f"An interval needs a model such as riskmodels.model('fhs'), not {model!r}.")
    elif model.regression.specification == "adaptive":
        raise OptionError(
            "Adaptive CAViaR hardly depends on its one parameter, so a band would be far too narrow."
        )
    elif method != "nr":
        raise OptionError(f"CAViaR has no volatility or residuals for {method!r} to resample. Use 'nr'.")


def variant(model: LocationScale, method: str, days: int) -> LocationScale:
    """The model whose figures the method bounds: the same dynamics, with the tail that the method names."""
    if method not in ("nr", "tail", "subsample"):
        tail_name = "fhs" if method in SMOOTHED else method.partition("_")[2]
        tail = _named_tail(model, tail_name, days)
        path_tail = Empirical() if model.has_paths else None
        model = replace(model, tail=tail, path_tail=path_tail, es_by_regression=False)
    if model.tail == Parametric("normal") and (method == "tail" or not len(model.problem.free)):
        raise OptionError(
            f"With a normal tail this model leaves {method!r} nothing to estimate, and so no interval. "
            "Use 'nr_fhs', or another model."
        )
    return model


def _named_tail(model: LocationScale, name: str, days: int) -> Tail:
    """The tail that a method names. It is the model's own, with its options, if that is of this kind."""
    if name != "dist":
        hill = Hill(max(int(_HILL_SHARE * days), FEWEST_EXCESSES))
        tail = {"fhs": Empirical(), "hill": hill, "gccf": CornishFisher(gram_charlier=True)}[name]
        return model.tail if type(model.tail) is type(tail) else tail
    if isinstance(model.volatility, Unscaled):
        raise OptionError("'cg_dist' needs a model that estimates a volatility. Use 'nr'.")
    if isinstance(model.tail, Parametric):
        return model.tail
    return Parametric(model.estimator.density if isinstance(model.estimator, Likelihood) else "normal")
