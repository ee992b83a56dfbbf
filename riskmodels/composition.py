"""From options to parts. A new volatility, estimator or tail is one entry here, and combines with the rest."""

from collections.abc import Callable

from riskmodels.dynamics.parts import MEANS, Constant, Egarch, Ewma, Garch, Mean, Unscaled, Volatility
from riskmodels.errors import OptionError
from riskmodels.estimators.base import Estimator
from riskmodels.estimators.likelihood import Likelihood
from riskmodels.estimators.robust import BoundedInfluence
from riskmodels.inputs import is_count
from riskmodels.location_scale import LocationScale
from riskmodels.options import Options
from riskmodels.tails.base import Tail
from riskmodels.tails.empirical import Empirical
from riskmodels.tails.parametric import Parametric
from riskmodels.tails.peaks import FEWEST_EXCESSES, Hill, Pareto, Threshold


def compose(options: Options) -> LocationScale:
    """The location-scale model that the options describe."""
    mean = MEANS[options.choice("mean", "zero", MEANS)]
    volatility = VOLATILITIES[options.choice("volatility", "constant", VOLATILITIES)](options)
    estimator = _estimator(options, mean, volatility)
    tail_name = options.choice("tail", "empirical", [*TAILS, "parametric"])
    if tail_name == "parametric":
        tail_name = estimator.density if isinstance(estimator, Likelihood) else "normal"
    tail = TAILS[tail_name](options)
    if isinstance(volatility, Constant) and not tail.assumes_unit_variance:
        volatility = Unscaled()
    model = LocationScale(
        mean,
        volatility,
        estimator,
        tail,
        _path_tail(options, volatility, tail),
        options.choice("es", "tail", ("tail", "regression")) == "regression",
        options.count("window", 0, 2) or None,
    )
    if model.window is not None and model.window < model.fewest_returns:
        raise options.reject("window", f"at least {model.fewest_returns} for these parts")
    return model


def _decay(options: Options, name: str, default: float) -> float:
    return options.number(name, default, lambda decay: 0.5 <= decay < 1, "at least 0.5 and below 1")


VOLATILITIES: dict[str, Callable[[Options], Volatility]] = {
    "constant": lambda options: Constant(),
    "ewma": lambda options: Ewma(_decay(options, "decay", 0.94)),
    "garch": lambda options: Garch(),
    "gjr": lambda options: Garch(asymmetric=True, nonnegative_gamma=options.flag("nonnegative_gamma")),
    "egarch": lambda options: Egarch(),
}
_LIKELIHOODS = {"normal": Likelihood("normal"), "t": Likelihood("t"), "skewt": Likelihood("skewt")}
ESTIMATORS = (*_LIKELIHOODS, "robust")


def _estimator(options: Options, mean: Mean, volatility: Volatility) -> Estimator:
    name = options.choice("estimator", "normal", ESTIMATORS)
    if name != "robust":
        return _LIKELIHOODS[name]
    size = len(mean.free) + len(volatility.free)
    if size == 0:
        raise OptionError("The robust estimator has nothing to estimate with a zero mean and an EWMA.")
    c = options.number("c", 8.0, lambda c: c * c > size and c > 0, f"above √{size}, or inf")
    return BoundedInfluence(c, options.count("truncate", 0, 1) if isinstance(volatility, Garch) else 0)


def _threshold(options: Options, default: float) -> Threshold:
    value = options.get("threshold", default)
    if isinstance(value, str) and value == "gonzalo_olmo":
        return "gonzalo_olmo"
    if is_count(value, FEWEST_EXCESSES):
        return int(value)
    expected = f"a share below 0.5, a count of at least {FEWEST_EXCESSES}, or 'gonzalo_olmo'"
    return options.number("threshold", default, lambda share: 0 < share < 0.5, expected)


def _robust_pareto(options: Options) -> Tail:
    c = options.number("c_gpd", 6.0, lambda c: c >= 1.5, "at least 1.5, or inf")
    return Pareto(_threshold(options, 0.1), c)


TAILS: dict[str, Callable[[Options], Tail]] = {
    "empirical": lambda options: Empirical(),
    "gpd": lambda options: Pareto(_threshold(options, 0.1)),
    "gpd_robust": _robust_pareto,
    "hill": lambda options: Hill(_threshold(options, 0.04), options.flag("huisman")),
    "normal": lambda options: Parametric("normal"),
    "t": lambda options: Parametric("t"),
    "skewt": lambda options: Parametric("skewt"),
}


def _path_tail(options: Options, volatility: Volatility, tail: Tail) -> Tail | None:
    usual = "paths" if volatility.varies else "sqrt_time"
    if options.choice("multi_day", usual, ("paths", "sqrt_time")) == "sqrt_time":
        return None
    if isinstance(tail, Pareto) and options.choice("path_tail", "gpd", ("gpd", "empirical")) == "gpd":
        return Pareto(0.1, tail.c)
    options.choice("path_tail", "empirical", ("empirical",))
    return Empirical()
