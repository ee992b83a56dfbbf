"""From options to parts. A new volatility or tail is one entry here, and combines with the rest."""

import math
from collections.abc import Callable
from functools import partial

from riskmodels.dynamics.garch import Aparch, Egarch, Garch, TwoComponents
from riskmodels.dynamics.parts import MEANS, Constant, EstimatedEwma, Ewma, Mean, Unscaled, Volatility
from riskmodels.errors import OptionError
from riskmodels.estimators.base import Estimator
from riskmodels.estimators.likelihood import Likelihood
from riskmodels.estimators.robust import BoundedInfluence
from riskmodels.models.efficiency import dynamics_constant, pareto_constant
from riskmodels.models.location_scale import LocationScale
from riskmodels.models.options import ModelOptions
from riskmodels.models.request_checks import is_count
from riskmodels.tails.base import Tail
from riskmodels.tails.cornish_fisher import CornishFisher
from riskmodels.tails.empirical import Empirical
from riskmodels.tails.kernel import Kernel
from riskmodels.tails.maxima import BlockMaxima
from riskmodels.tails.parametric import Parametric
from riskmodels.tails.peaks import FEWEST_EXCESSES, Hill, Pareto, Threshold
from riskmodels.tails.weighted import AgeWeighted


def compose(options: ModelOptions) -> LocationScale:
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
        mean=mean,
        volatility=volatility,
        estimator=estimator,
        tail=tail,
        path_tail=_path_tail(options, volatility, tail),
        es_by_regression=options.choice("es", "tail", ("tail", "regression")) == "regression",
        window=options.count("window", default=0, least=2) or None,
    )
    if model.window is not None and model.window < model.fewest_returns:
        raise options.reject("window", f"at least {model.fewest_returns} for these parts")
    return model


def _is_decay(value: float) -> bool:
    return 0.5 <= value < 1


def _ewma(options: ModelOptions) -> Volatility:
    if options.get("decay") == "estimated":
        return EstimatedEwma()
    return Ewma(options.number("decay", 0.94, _is_decay, "at least 0.5 and below 1, or 'estimated'"))


def _aparch(options: ModelOptions) -> Volatility:
    power = options.number("delta", 0.0, lambda power: 1 <= power <= 4, "from 1 to 4")
    return Aparch(power or None)


def _gjr(options: ModelOptions) -> Volatility:
    return Garch(
        asymmetric=True,
        nonnegative_gamma=options.flag("nonnegative_gamma"),
        has_regressor=options.flag("regressor"),
    )


VOLATILITIES: dict[str, Callable[[ModelOptions], Volatility]] = {
    "constant": lambda options: Constant(),
    "ewma": _ewma,
    "garch": lambda options: Garch(has_regressor=options.flag("regressor")),
    "gjr": _gjr,
    "egarch": lambda options: Egarch(options.flag("nonnegative_alpha")),
    "aparch": _aparch,
    "component_gjr": lambda options: TwoComponents(),
}
_LIKELIHOODS = {
    "normal": Likelihood("normal"),
    "t": Likelihood("t"),
    "skewt": Likelihood("skewt"),
    "ged": Likelihood("ged"),
}
ESTIMATORS = (*_LIKELIHOODS, "robust")


def _estimator(options: ModelOptions, mean: Mean, volatility: Volatility) -> Estimator:
    name = options.choice("estimator", "normal", ESTIMATORS)
    if name != "robust":
        return _LIKELIHOODS[name]
    parameters = len(mean.free) + len(volatility.free)
    if parameters == 0:
        raise OptionError("The robust estimator has nothing to estimate with a zero mean and an EWMA.")
    constant_for = partial(dynamics_constant, mean, volatility)
    c = _tuning(options, suffix="", default=8.0, least=math.sqrt(parameters), constant_for=constant_for)
    lags = options.count("truncate", default=0, least=1) if isinstance(volatility, Garch) else 0
    return BoundedInfluence(c, lags)


def _tuning(
    options: ModelOptions, suffix: str, default: float, least: float, constant_for: Callable[[float], float]
) -> float:
    """A tuning constant, given as such or as the efficiency that it keeps."""
    name = f"c{suffix}"
    target = f"efficiency{suffix}"
    c = options.number(name, default, lambda c: c > least, f"above {least:.2f}, or inf")
    if options.get(target) is None:
        return c
    if options.get(name) is not None:
        raise OptionError(f"Give {name} or {target}, not both.")
    return constant_for(options.number(target, 1.0, lambda share: 0 < share <= 1, "above 0 and at most 1"))


def _threshold(options: ModelOptions, default: Threshold) -> Threshold:
    value = options.get("threshold", default)
    if isinstance(value, str) and value == "gonzalo_olmo":
        return "gonzalo_olmo"
    if is_count(value, FEWEST_EXCESSES):
        return int(value)
    expected = f"a share below 0.5, a count of at least {FEWEST_EXCESSES}, or 'gonzalo_olmo'"
    return options.number("threshold", value, lambda share: 0 < share < 0.5, expected)


def _robust_pareto(options: ModelOptions) -> Tail:
    threshold = _threshold(options, default=0.1)
    c = _tuning(options, suffix="_gpd", default=6.0, least=math.sqrt(2), constant_for=pareto_constant)
    return Pareto(threshold, c)


def _age_weighted(options: ModelOptions) -> Tail:
    # Beside an EWMA, `decay` is the volatility's.
    name = "tail_decay" if options.get("volatility") == "ewma" else "decay"
    if options.get(name) == "loss":
        return AgeWeighted("loss")
    expected = "at least 0.5 and below 1, or 'loss'"
    return AgeWeighted(options.number(name, 0.99, _is_decay, expected))


TAILS: dict[str, Callable[[ModelOptions], Tail]] = {
    "empirical": lambda options: Empirical(),
    "age_weighted": _age_weighted,
    "kernel": lambda options: Kernel(
        options.number("bandwidth", 1.0, lambda x: 0.01 <= x <= 10, "0.01 to 10")
    ),
    "gpd": lambda options: Pareto(_threshold(options, 0.1)),
    "gpd_robust": _robust_pareto,
    "hill": lambda options: Hill(_threshold(options, Hill.threshold), options.flag("huisman")),
    "gev": lambda options: BlockMaxima(options.count("block", default=10, least=2)),
    "cornish_fisher": lambda options: CornishFisher(options.flag("gram_charlier")),
    "normal": lambda options: Parametric("normal"),
    "t": lambda options: Parametric("t"),
    "skewt": lambda options: Parametric("skewt"),
    "ged": lambda options: Parametric("ged"),
}


def _path_tail(options: ModelOptions, volatility: Volatility, tail: Tail) -> Tail | None:
    """The tail that is fitted to the simulated paths, or None where several days are scaled by √time."""
    usual = "paths" if volatility.varies else "sqrt_time"
    if options.choice("multi_day", usual, ("paths", "sqrt_time")) == "sqrt_time":
        return None
    if isinstance(tail, Pareto) and options.choice("path_tail", "gpd", ("gpd", "empirical")) == "gpd":
        return Pareto(0.1, tail.c)
    options.choice("path_tail", "empirical", ("empirical",))  # refuses any other
    return Empirical()
