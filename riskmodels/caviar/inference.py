"""Standard errors of CAViaR parameters: the sandwich of Engle and Manganelli (2004)."""

from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from riskmodels.caviar.recursions import run_recursion
from riskmodels.numerics.arrays import Floats

_NUDGE = 1e-6


def standard_errors(
    specification: str,
    params: Mapping[str, float],
    returns: Floats,
    tail: float,
    weights: Floats,
    neighbours: int | None = None,
    regressor: Floats | None = None,
) -> dict[str, float]:
    """Each parameter's standard error, or none at all where the data do not identify them.

    The returns have about unit variance. The density at the VaR is estimated from the `neighbours` days
    nearest to it.
    """

    def path(changes: Mapping[str, float]) -> Floats:
        return run_recursion(specification, {**params, **changes}, returns, tail, regressor)[:-1]

    names = [name for name in params if name != "sharpness"]
    var = path({})
    gradients = np.array([(path({name: params[name] + _NUDGE}) - var) / _NUDGE for name in names]) * weights
    distances = np.abs(returns + var) * weights
    nearest = np.argsort(distances, kind="stable")[: neighbours or _hall_sheather(len(returns), tail)]
    bandwidth = distances[nearest[-1]]
    curvature = gradients[:, nearest] @ gradients[:, nearest].T
    if bandwidth <= 0.0 or not np.isfinite(curvature).all() or np.linalg.cond(curvature) > 1e12:
        return {}
    influence = 2.0 * bandwidth * np.linalg.solve(curvature, gradients)
    errors = np.sqrt(tail * (1.0 - tail) * (influence**2).sum(axis=1))
    return dict(zip(names, map(float, errors), strict=True))


def _hall_sheather(days: int, tail: float) -> int:
    """The number of days within Hall and Sheather's bandwidth of the quantile; ten at least."""
    normal = NormalDist()
    quantile = normal.inv_cdf(tail)
    cube = 1.96**2 * 1.5 * normal.pdf(quantile) ** 2 / (2.0 * quantile**2 + 1.0) / days
    return max(round(2.0 * days * float(cube ** (1 / 3))), 10)
