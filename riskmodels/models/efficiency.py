"""What robustness costs when nothing is wrong, and the tuning constant for a given cost.

Efficiency is trace(V of maximum likelihood) / trace(V of the robust estimator), with V the asymptotic
covariance under the reference model (Mancini and Trojani 2.4).
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from riskmodels.dynamics.parts import Mean, Volatility
from riskmodels.dynamics.recursions import NAMES, NO_REGRESSOR, REGRESSOR, run_forward
from riskmodels.errors import OptionError
from riskmodels.estimators.base import Problem
from riskmodels.estimators.robust import BoundedInfluence
from riskmodels.numerics.arrays import Floats
from riskmodels.tails.parametric import Normal
from riskmodels.tails.pareto import pareto_covariance

_DAYS = 20_000
_LARGEST_C = 100.0
REFERENCE_SHAPE = 0.1


def dynamics_efficiency(mean: Mean, volatility: Volatility, c: float, seed: int = 0) -> float:
    """The efficiency on 20,000 days from the volatility's reference parameters and normal shocks."""
    if REGRESSOR in volatility.free:
        raise OptionError("An efficiency cannot be worked out without the regressor's data. Give c instead.")
    problem = Problem.of(mean, volatility, BoundedInfluence(c))
    coefficients = np.array([volatility.reference.get(place, 0.0) for place in range(len(NAMES))])
    shocks = Normal().draw(seed, days=1, paths=_DAYS)[0]
    returns = run_forward(problem.kind, coefficients, 0.0, 1.0, shocks, NO_REGRESSOR)
    return _efficiency(lambda c: BoundedInfluence(c).model_covariance(problem, coefficients, returns), c)


def pareto_efficiency(c: float, shape: float = REFERENCE_SHAPE) -> float:
    """The efficiency for a generalised Pareto law of scale 1, by quadrature."""
    return _efficiency(lambda c: pareto_covariance(shape, c), c)


def _efficiency(covariance: Callable[[float], Floats], c: float) -> float:
    """The efficiency at `c`, from the covariance at any constant. An infinite one is maximum likelihood."""
    return float(np.trace(covariance(math.inf)) / np.trace(covariance(c)))


@lru_cache
def dynamics_constant(mean: Mean, volatility: Volatility, efficiency: float) -> float:
    """The tuning constant at which the robust fit of this mean and volatility has this efficiency."""
    lowest = 1.2 * math.sqrt(len(mean.free) + len(volatility.free))
    return _constant_for(lambda c: dynamics_efficiency(mean, volatility, c), efficiency, lowest)


@lru_cache
def pareto_constant(efficiency: float) -> float:
    """The tuning constant at which the robust Pareto fit has this efficiency."""
    return _constant_for(pareto_efficiency, efficiency, 1.7)


def _constant_for(efficiency_at: Callable[[float], float], target: float, lowest: float) -> float:
    from scipy.optimize import brentq  # SciPy's import is slow, and the default models do without it

    least = efficiency_at(lowest)
    if target < least:
        raise OptionError(
            f"No tuning constant gives an efficiency as low as {target}: try {least + 0.01:.2f}."
        )
    if target >= efficiency_at(_LARGEST_C):
        return math.inf
    return round(float(brentq(lambda c: efficiency_at(c) - target, lowest, _LARGEST_C, xtol=1e-3)), 2)
