"""What an estimator is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from riskmodels.dynamics.parts import ByParameter, Constraint, Mean, Volatility
from riskmodels.dynamics.recursions import (
    MOVING_AVERAGE,
    NAMES,
    NO_REGRESSOR,
    PHI,
    REGRESSED,
    REGRESSOR,
)
from riskmodels.numerics.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Problem:
    """The parts' declarations as arrays. The feasible set is `normals @ coefficients >= floors`."""

    kind: int  # of recursion
    free: Integers  # the places of the parameters to estimate
    normals: Floats
    floors: Floats
    starts: Floats  # a row for each starting point
    accepts: Callable[[Floats], bool]  # whether an estimate may be used
    cautious: "Problem | None"  # a narrower problem, for when this one fails
    names: tuple[str, ...]  # of every parameter
    squares: Floats = field(default_factory=lambda: NO_REGRESSOR)  # of the regressor

    def with_squares(self, squares: Floats) -> "Problem":
        """The same problem, with these squares of the regressor."""
        if not len(squares):
            return self
        return replace(self, squares=squares, cautious=self.cautious and self.cautious.with_squares(squares))

    @classmethod
    def of(cls, mean: Mean, volatility: Volatility, estimator: "Estimator") -> "Problem":
        constraints = (*mean.constraints, *volatility.constraints, *estimator.constraints)
        names = volatility.names | ({PHI: "ma"} if mean.is_moving_average else {})
        kind = volatility.kind
        if mean.is_moving_average:
            kind += MOVING_AVERAGE
        if REGRESSOR in volatility.free:
            kind += REGRESSED
        return cls(
            kind=kind,
            free=np.array((*mean.free, *volatility.free, *estimator.start), dtype=np.int64),
            normals=_matrix([constraint.weights for constraint in constraints]),
            floors=np.array([constraint.floor for constraint in constraints], dtype=np.float64),
            starts=_matrix([start | estimator.start for start in volatility.starts]),
            accepts=volatility.forgets_errors,
            cautious=None if volatility.cautious is None else cls.of(mean, volatility.cautious, estimator),
            names=tuple(names.get(place, name) for place, name in enumerate(NAMES)),
        )


def _matrix(rows: list[ByParameter]) -> Floats:
    """The rows written out in full, with 0 for each parameter that a row leaves out."""
    matrix = np.zeros((len(rows), len(NAMES)))
    for row, values in zip(matrix, rows, strict=True):
        row[list(values)] = list(values.values())
    return matrix


class Solution(NamedTuple):
    """The estimated coefficients, and how they were found.

    `restricted` says that a parameter had to be held or bounded beyond the model's own constraints.
    `metric` is the robust estimator's last AᵀA, from which its equations settle sooner than from nothing.
    """

    coefficients: Floats
    iterations: int
    restricted: bool = False
    metric: Floats | None = None
    regressor_unit: float = 1.0  # the regressor is divided by this, so that its parameter is of ordinary size


@dataclass(frozen=True, eq=False)
class Equations:
    """An estimator's equations near a solution.

    `terms(coefficients)` has a row for each free parameter, and a column for each day.
    """

    terms: Callable[[Floats], Floats]
    log_likelihood: float
    weights: Floats | None = None


class Estimator(ABC):
    """A way to estimate any mean and volatility. It estimates on returns with unit variance."""

    @property
    def start(self) -> ByParameter:
        """Its own parameters, such as a distribution's shape, with their starting values."""
        return {}

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return ()

    @property
    def settings(self) -> dict[str, float]:
        """Tuning constants, for the record."""
        return {}

    def doubt(self, returns: Floats, spread: float) -> str:
        """A status for returns, with this standard deviation, that this estimator handles badly."""
        return ""

    @abstractmethod
    def estimate(self, problem: Problem, returns: Floats) -> Solution:
        """The solution on these returns. Raises `FitError` if it finds none."""

    @abstractmethod
    def equations(self, problem: Problem, solution: Solution, returns: Floats) -> Equations:
        """The equations that the solution solves, from which its standard errors come."""
