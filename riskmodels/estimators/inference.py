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
    """What goes on the record beside the parameters, as in `Estimate`."""

    diagnostics: dict[str, float]
    standard_errors: dict[str, float]
    weights: Floats | None


def infer(
    problem: Problem, volatility: Volatility, estimator: Estimator, solution: Solution, returns: Floats
) -> Inference:
    """The diagnostics and standard errors of a solution.

    Everything is in the unit of the returns. A parameter that is not identified has no standard error.
    """
    spread = mean_and_spread(returns)[1]
    free = problem.free
    standard = rescaled(volatility, solution.coefficients, 1 / spread)
    equations = estimator.equations(problem, solution._replace(coefficients=standard), returns / spread)

    slopes = _reporting_slopes(volatility, solution, standard, spread, free)
    slack = (problem.normals * standard).sum(axis=1) - problem.floors
    binding = problem.normals[np.abs(slack) < _ON_BOUND]
    influences = _influences(equations.terms, standard, free, binding[:, free])
    errors = np.sqrt(np.square(_product(slopes.T, influences)).sum(axis=1))
    standard_errors = {
        problem.names[place]: error
        for place, error in zip(free, errors.tolist(), strict=True)
        if 0 < error < math.inf
    }

    diagnostics = estimator.settings | {
        "log_likelihood": equations.log_likelihood - len(returns) * math.log(spread),
        "iterations": float(solution.iterations),
        "restricted": float(solution.restricted),
    }
    if equations.weights is not None:
        diagnostics["downweighted_days"] = float((equations.weights < 1).sum())
    return Inference(diagnostics, standard_errors, equations.weights)


def _reporting_slopes(
    volatility: Volatility, solution: Solution, standard: Floats, spread: float, free: Integers
) -> Floats:
    """How the parameters as reported (columns) move with the `standard` ones, for unit variance (rows)."""
    # At a given power, rescaling is affine in the other parameters, so its slopes are exact.
    origin = np.where(np.arange(len(standard)) == DELTA, standard, 0.0)
    moved = np.array([rescaled(volatility, origin + unit, spread) for unit in np.eye(len(standard))])
    slopes: Floats = moved - rescaled(volatility, origin, spread)
    slopes[DELTA, OMEGA] = solution.coefficients[OMEGA] * math.log(spread)
    slopes[REGRESSOR] /= solution.regressor_unit**2
    if INVERSE_NU in free:
        slopes[INVERSE_NU, INVERSE_NU] = standard[INVERSE_NU] ** -2
    return slopes[np.ix_(free, free)]


def _influences(
    terms: Callable[[Floats], Floats], coefficients: Floats, free: Integers, binding: Floats
) -> Floats:
    """Each day's effect on the estimate. Their squares add up to the sandwich variance, for any shocks.

    The estimate moves only along the `binding` constraints. Across them it solves no equation, and the
    Jacobian there can be all but singular. A parameter that cannot move at all is treated as if it could.
    """
    jacobian = np.empty((len(free), len(free)))
    for column, parameter in enumerate(free):
        # EGARCH's scores jump wherever an error changes sign, so the mean takes a step over many jumps.
        step = np.zeros(len(coefficients))
        step[parameter] = 1e-2 if parameter <= PHI else 1e-6
        jacobian[:, column] = (terms(coefficients + step) - terms(coefficients - step)).sum(axis=1) / (
            2 * step[parameter]
        )
    bordered = np.block([[jacobian, binding.T], [binding, np.zeros((len(binding), len(binding)))]])
    try:
        inverse = np.linalg.inv(bordered).astype(np.float64)[: len(free), : len(free)]
        if len(binding):
            is_held = np.abs(inverse).max(axis=1) < _ROUNDING * np.abs(inverse).max()
            inverse[is_held] = np.linalg.inv(jacobian)[is_held]
    except np.linalg.LinAlgError:
        return np.full((len(free), 1), np.nan)
    return _product(inverse, terms(coefficients))


def _product(left: Floats, right: Floats) -> Floats:
    """A matrix product without BLAS, whose rounding can depend on its threads."""
    return np.asarray((left[:, :, None] * right).sum(axis=1))
