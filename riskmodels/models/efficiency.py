"""What robustness costs when nothing is wrong, and the tuning constant for a given cost.

Efficiency is trace(V of maximum likelihood) / trace(V of the robust estimator), with V the asymptotic
covariance under the reference model (Mancini and Trojani 2.4).
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from riskmodels.dynamics.parts import Mean, Volatility
from riskmodels.dynamics.recursions import NO_REGRESSOR, REGRESSOR, run_forward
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
    theta = np.array([volatility.reference.get(k, 0.0) for k in range(problem.starts.shape[1])])
    returns = run_forward(problem.kind, theta, 0.0, 1.0, Normal().draw(seed, 1, _DAYS)[0], NO_REGRESSOR)
    return _ratio(lambda c: BoundedInfluence(c).model_covariance(problem, theta, returns), c)


def pareto_efficiency(c: float, shape: float = REFERENCE_SHAPE) -> float:
    """The efficiency for a generalised Pareto law of scale 1, by quadrature."""
    return _ratio(lambda c: pareto_covariance(shape, c), c)


def _ratio(covariance: Callable[[float], Floats], c: float) -> float:
    return float(np.trace(covariance(math.inf)) / np.trace(covariance(c)))


@lru_cache
def dynamics_constant(mean: Mean, volatility: Volatility, efficiency: float) -> float:
    lowest = 1.2 * math.sqrt(len(mean.free) + len(volatility.free))
    return _constant_for(lambda c: dynamics_efficiency(mean, volatility, c), efficiency, lowest)


@lru_cache
def pareto_constant(efficiency: float) -> float:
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
