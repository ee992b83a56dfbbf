"""How well an estimate is determined: its likelihood, standard errors and weights."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskmodels.dynamics.parts import Volatility, rescaled
from riskmodels.dynamics.recursions import DELTA, INVERSE_NU, OMEGA, PHI, REGRESSOR
from riskmodels.estimators.base import Estimator, Problem, Solution
from riskmodels.numerics.arrays import Floats, Integers
from riskmodels.numerics.samples import mean_and_spread

_ON_BOUND = 1e-9
_ROUNDING = 1e-11


class Inference(NamedTuple):
    diagnostics: dict[str, float]
    standard_errors: dict[str, float]
    weights: Floats | None


def infer(
    problem: Problem, volatility: Volatility, estimator: Estimator, solution: Solution, returns: Floats
) -> Inference:
    """Everything is in the unit of the returns. A parameter that is not identified has no standard error."""
    spread = mean_and_spread(returns)[1]
    free = problem.free
    theta = rescaled(volatility, solution.theta, 1 / spread)
    equations = estimator.equations(problem, solution._replace(theta=theta), returns / spread)
    # At a given power, rescaling is affine in the other parameters, so its slopes are exact.
    origin = np.where(np.arange(len(theta)) == DELTA, theta, 0.0)
    slopes = np.array(
        [rescaled(volatility, origin + unit, spread) for unit in np.eye(len(theta))]
    ) - rescaled(volatility, origin, spread)
    slopes[DELTA, OMEGA] = solution.theta[OMEGA] * math.log(spread)
    slopes[REGRESSOR] /= solution.regressor_unit**2
    if INVERSE_NU in free:
        slopes[INVERSE_NU, INVERSE_NU] = theta[INVERSE_NU] ** -2
    binding = problem.normals[np.abs((problem.normals * theta).sum(axis=1) - problem.floors) < _ON_BOUND]
    influences = _influences(equations.terms, theta, free, binding[:, free])
    errors = np.sqrt(np.square(_product(slopes[np.ix_(free, free)].T, influences)).sum(axis=1))
    diagnostics = estimator.settings | {
        "log_likelihood": equations.log_likelihood - len(returns) * math.log(spread),
        "iterations": float(solution.iterations),
        "restricted": float(solution.restricted),
    }
    if equations.weights is not None:
        diagnostics["downweighted_days"] = float((equations.weights < 1).sum())
    named = {
        problem.names[k]: error
        for k, error in zip(free, errors.tolist(), strict=True)
        if 0 < error < math.inf
    }
    return Inference(diagnostics, named, equations.weights)


def _influences(terms: Callable[[Floats], Floats], theta: Floats, free: Integers, binding: Floats) -> Floats:
    """Each day's effect on the estimate. Their squares add up to the sandwich variance, for any shocks.

    The estimate moves only along the `binding` constraints. Across them it solves no equation, and the
    Jacobian there can be all but singular. A parameter that cannot move at all is treated as if it could.
    """
    jacobian = np.empty((len(free), len(free)))
    for column, parameter in enumerate(free):
        # EGARCH's scores jump wherever an error changes sign, so the mean takes a step over many jumps.
        step = np.zeros(len(theta))
        step[parameter] = 1e-2 if parameter <= PHI else 1e-6
        jacobian[:, column] = (terms(theta + step) - terms(theta - step)).sum(axis=1) / (2 * step[parameter])
    bordered = np.block([[jacobian, binding.T], [binding, np.zeros((len(binding), len(binding)))]])
    try:
        inverse = np.linalg.inv(bordered).astype(np.float64)[: len(free), : len(free)]
        if len(binding):
            is_held = np.abs(inverse).max(axis=1) < _ROUNDING * np.abs(inverse).max()
            inverse[is_held] = np.linalg.inv(jacobian)[is_held]
    except np.linalg.LinAlgError:
        return np.full((len(free), 1), np.nan)
    return _product(inverse, terms(theta))


def _product(left: Floats, right: Floats) -> Floats:
    """A matrix product without BLAS, whose rounding can depend on its threads."""
    return np.asarray((left[:, :, None] * right).sum(axis=1))
