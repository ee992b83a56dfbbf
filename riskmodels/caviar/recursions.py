"""The recursions of Engle and Manganelli (2004), written for a positive VaR v and a return y.

sav       v' = intercept + persistence·v + slope·|y|
as        v' = intercept + persistence·v + gain_slope·max(y, 0) + loss_slope·max(−y, 0)
ig        v'² = intercept + persistence·v² + slope·y²
aig       v'² = intercept + persistence·v² + gain_slope·max(y, 0)² + loss_slope·max(−y, 0)²
adaptive  v' = v + step·(1 / (1 + exp(sharpness·(y + v))) − (1 − confidence))

A regressor x adds regressor·x to v', or regressor·x² to v'² (Nieto and Ruiz 2016, equation 4).
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.errors import OptionError
from riskmodels.models.base import Request
from riskmodels.models.history import History
from riskmodels.models.options import nearest
from riskmodels.models.request_checks import check_request
from riskmodels.numerics.arrays import Floats, kernel

# Each parameter, with the power of the returns' unit that it carries.
PARAMETERS: dict[str, dict[str, int]] = {
    "sav": {"intercept": 1, "persistence": 0, "slope": 0},
    "as": {"intercept": 1, "persistence": 0, "gain_slope": 0, "loss_slope": 0},
    "ig": {"intercept": 2, "persistence": 0, "slope": 0},
    "aig": {"intercept": 2, "persistence": 0, "gain_slope": 0, "loss_slope": 0},
    "adaptive": {"step": 1, "sharpness": -1},
}

# The specifications whose recursion is in the square of the VaR.
SQUARED = ("ig", "aig")

_STARTING_DAYS = 300


def var_path(
    specification: str,
    params: Mapping[str, float],
    returns: ArrayLike,
    confidence: float = 0.99,
    *,
    regressor: ArrayLike | None = None,
) -> Floats:
    """The VaR of each day at these parameters, and last that of the day after: one more than the returns.

    specification, params: such as "sav", and its parameters by name, in the unit of the returns.
    confidence: that of the VaR, like 0.99.
    regressor: for a model that has one, its value at each return's close, such as the day's range.

    >>> from riskmodels.caviar import var_path
    >>> var_path("sav", {"intercept": 0.001, "persistence": 0.9, "slope": 0.25}, returns)[-1:].round(3)
    array([0.045])
    """
    if specification not in PARAMETERS:
        raise OptionError(
            f"There is no specification {specification!r}. {nearest(specification, PARAMETERS)}"
        )
    history = History.of(returns, regressor=regressor).usable(fewest=2, window=None)
    names = parameters_of(specification, regressor is not None)
    if set(params) != set(names) or not all(map(math.isfinite, params.values())):
        raise OptionError(f"{specification!r} takes finite values of {', '.join(names)}, not {dict(params)}.")
    check_request(Request((confidence,)))
    path = run_recursion(specification, params, history.returns, 1.0 - confidence, history.regressor)
    if not np.isfinite(path).all():
        raise OptionError(f"The VaR explodes or has a negative square under the parameters {dict(params)}.")
    return path


def parameters_of(specification: str, has_regressor: bool) -> dict[str, int]:
    """A specification's `PARAMETERS`, with the regressor's. The adaptive model has no place for that."""
    own = PARAMETERS[specification]
    return own | {"regressor": own["intercept"]} if has_regressor and "intercept" in own else own


def restate(specification: str, params: Mapping[str, float], scale: float) -> dict[str, float]:
    """The parameters for returns `scale` times as large."""
    powers = parameters_of(specification, "regressor" in params)
    return {name: value * scale ** powers[name] for name, value in params.items()}


def starting_var(returns: Floats, tail: float) -> float:
    """The first day's VaR: the empirical one of the first 300 days, as in the paper."""
    first = returns[:_STARTING_DAYS]
    rank = max(math.floor(len(first) * tail + 0.5 + 1e-9), 1) - 1
    return max(-float(np.partition(first, rank)[rank]), 0.0)


def news(specification: str, returns: Floats, regressor: Floats | None) -> Floats:
    """What the intercept and each slope multiply, a row for each."""
    rows = [np.ones_like(returns)]
    if specification in ("as", "aig"):
        rows += [np.maximum(returns, 0.0), np.maximum(-returns, 0.0)]
    else:
        rows.append(np.abs(returns))
    if regressor is not None:
        rows.append(regressor)
    return np.array(rows) ** 2 if specification in SQUARED else np.array(rows)


def run_recursion(
    specification: str,
    params: Mapping[str, float],
    returns: Floats,
    tail: float,
    regressor: Floats | None = None,
) -> Floats:
    """The VaR of each day, and then of the next."""
    start = starting_var(returns, tail)
    values = {name: float(params[name]) for name in parameters_of(specification, regressor is not None)}
    if specification == "adaptive":
        return adapt(returns, start, values["step"], values["sharpness"], tail)
    persistence = values.pop("persistence")
    intercept_and_slopes = np.array(list(values.values()))
    impacts = (intercept_and_slopes[:, None] * news(specification, returns, regressor)).sum(axis=0)
    if specification in SQUARED:
        with np.errstate(invalid="ignore"):
            return np.sqrt(accumulate(impacts, start**2, persistence))
    return accumulate(impacts, start, persistence)


@kernel
def accumulate(impacts: Floats, start: float, persistence: float) -> Floats:
    """The path from `start` on which each day is `persistence` times the last, plus its impact."""
    path = np.empty(len(impacts) + 1)
    path[0] = level = start
    for t in range(len(impacts)):
        level = persistence * level + impacts[t]
        path[t + 1] = level
    return path


@kernel
def adapt(returns: Floats, start: float, step: float, sharpness: float, tail: float) -> Floats:
    """The path of the adaptive model."""
    path = np.empty(len(returns) + 1)
    path[0] = level = start
    for t in range(len(returns)):
        margin = sharpness * (returns[t] + level)
        hit = 1.0 / (1.0 + math.exp(margin)) if margin < 40.0 else 0.0
        level += step * (hit - tail)
        path[t + 1] = level
    return path


@kernel
def quantile_loss(returns: Floats, path: Floats, weights: Floats, tail: float) -> float:
    """The regression-quantile objective, as a sum over days."""
    total = 0.0
    for t in range(len(returns)):
        margin = returns[t] + path[t]
        total += weights[t] * margin * (tail - (margin < 0.0))
    return total
