"""Maximum likelihood: scoring steps while far from the peak, then BFGS, under the parts' constraints."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from riskmodels.dynamics.parts import ByParameter, Constraint, between
from riskmodels.dynamics.recursions import DYNAMIC, INVERSE_NU, MU, PHI, SHAPE, SKEW
from riskmodels.dynamics.slopes import LAGGED, differentiate, drivers_of
from riskmodels.errors import FitError
from riskmodels.estimators.base import Equations, Estimator, Problem, Solution
from riskmodels.estimators.densities import (
    BY_INVERSE_NU,
    BY_MEAN,
    BY_SKEW,
    BY_VARIANCE,
    ERRORS,
    KERNELS,
    ONES,
    VARIANCES,
    WORK_ROWS,
    ged_terms,
    normal_terms,
    skewt_terms,
)
from riskmodels.estimators.steps import constrained_step, learn_curvature
from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.numerics.simd import dot, log, sum_of_logs

Density = Literal["normal", "t", "skewt", "ged"]

# Gains are in log-likelihood: 1e-8 is a ten-thousandth of a standard error.
_CONVERGED = 1e-8
_CLOSE_ENOUGH = 2e-3
_NEAR_PEAK = 2.0
_SAME_PEAK = 0.1
_MOST_ITERATIONS = 120
# Above this log-likelihood over a constant variance, a peak is clear and no other start is tried.
_CLEAR_PEAK = 45.0
_DOMINANT_SHOCK = 9.0  # in standard deviations


class _Peak(NamedTuple):
    """The highest point that the climbs from a problem's starts reached."""

    coefficients: Floats
    log_likelihood: float
    iterations: int
    has_stalled: bool  # some climb failed


@dataclass(frozen=True)
class Likelihood(Estimator):
    """Maximum likelihood with normal, Student, Hansen skew-t or GED shocks. The normal one is the QML."""

    density: Density = "normal"

    @property
    def start(self) -> ByParameter:
        return {
            "normal": {},
            "t": {INVERSE_NU: 1 / 7},
            "skewt": {INVERSE_NU: 1 / 7, SKEW: 0.0},
            "ged": {SHAPE: 1.5},
        }[self.density]

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        limits = {INVERSE_NU: (1 / 500, 1 / 2.05), SKEW: (-0.99, 0.99), SHAPE: (1.01, 20.0)}
        return tuple(bound for parameter in self.start for bound in between(parameter, *limits[parameter]))

    def doubt(self, returns: Floats, spread: float) -> str:
        if self.density == "normal" and np.abs(returns).max() > spread * math.sqrt(len(returns) / 2):
            return "dominant_return: one day is over half of the variance, so prefer the robust estimator"
        return ""

    def estimate(self, problem: Problem, returns: Floats) -> Solution:
        peak = _highest_peak(problem, returns)
        if not problem.accepts(peak.coefficients):
            peak = peak._replace(log_likelihood=-math.inf, has_stalled=True)
        iterations = peak.iterations
        if peak.has_stalled and problem.cautious is not None:
            narrower = _highest_peak(problem.cautious, returns)
            iterations += narrower.iterations
            if narrower.log_likelihood > peak.log_likelihood + 1e-6:
                return Solution(narrower.coefficients, iterations, restricted=True)
        if not math.isfinite(peak.log_likelihood):
            raise FitError("The likelihood has no peak that could be reached from any starting point.")
        return Solution(peak.coefficients, iterations)

    def equations(self, problem: Problem, solution: Solution, returns: Floats) -> Equations:
        coefficients = solution.coefficients
        drivers = drivers_of(returns, problem.squares)
        work = _workspace(len(returns))

        def evaluate(point: Floats) -> float:
            gradient = np.empty(len(coefficients))
            return _evaluate(problem.kind, problem.free, point, returns, drivers, work, gradient)

        def scores(point: Floats) -> Floats:
            out = np.full((len(problem.free), len(returns)), np.nan)
            if math.isfinite(evaluate(point)):
                _fill_scores(problem.free, point, drivers, work, out)
            return out

        return Equations(scores, evaluate(coefficients))


def _highest_peak(problem: Problem, returns: Floats) -> _Peak:
    found = _maximise(
        problem.kind, problem.free, problem.normals, problem.floors, problem.starts, returns, problem.squares
    )
    return _Peak(*found)


@kernel
def _workspace(days: int) -> Floats:
    """Room for the rows that `densities` names."""
    work = np.empty((WORK_ROWS, days))
    for t in range(days):
        work[ONES, t] = 1.0
    return work


@kernel
def _evaluate(
    kind: int, free: Integers, theta: Floats, returns: Floats, drivers: Floats, work: Floats, gradient: Floats
) -> float:
    """The log-likelihood, with its gradient in the free parameters."""
    differentiate(kind, theta, returns, drivers, work[ERRORS], work[VARIANCES], work)
    if not work[VARIANCES, 0] > 0:
        return -np.inf
    # The shape parameters that are not 0 say which density is meant.
    if theta[SHAPE] != 0:
        value = ged_terms(theta[SHAPE], work)
        by_inverse_nu = 0.0
    elif theta[INVERSE_NU] == 0:
        value = normal_terms(work)
        by_inverse_nu = 0.0
    else:
        value, by_inverse_nu = skewt_terms(1 / theta[INVERSE_NU], theta[SKEW], work)
    for i in range(len(free)):
        k = free[i]
        if k < DYNAMIC:
            gradient[i] = dot(work[BY_VARIANCE], work[k])
            if k <= PHI:
                gradient[i] += dot(work[BY_MEAN], drivers[k])
        else:
            gradient[i] = by_inverse_nu if k == INVERSE_NU else dot(work[BY_SKEW], work[ONES])
    return value if abs(value) < np.inf else -np.inf


@kernel
def _fill_scores(free: Integers, theta: Floats, drivers: Floats, work: Floats, scores: Floats) -> None:
    """Each day's gradient, at the point last evaluated."""
    for i in range(len(free)):
        k = free[i]
        row = scores[i]
        if k <= PHI:
            for t in range(len(row)):
                row[t] = work[BY_VARIANCE, t] * work[k, t] + work[BY_MEAN, t] * drivers[k, t]
        elif k < DYNAMIC:
            for t in range(len(row)):
                row[t] = work[BY_VARIANCE, t] * work[k, t]
        elif k == INVERSE_NU:
            half_nu_squared = 0.5 / theta[INVERSE_NU] ** 2
            for t in range(len(row)):
                row[t] = work[BY_INVERSE_NU, t] + half_nu_squared * log(work[KERNELS, t])
        else:
            for t in range(len(row)):
                row[t] = work[BY_SKEW, t]


@kernel
def _information(
    free: Integers, theta: Floats, drivers: Floats, work: Floats, rows: Floats, out: Floats
) -> None:
    """The curvature at the point last evaluated: Fisher's for the normal, else the scores' outer product."""
    normal = theta[INVERSE_NU] == 0 and theta[SHAPE] == 0
    days = work.shape[1]
    # The normal density has no use for these rows, so they are its scratch space.
    precisions = work[BY_INVERSE_NU]
    by_mu = work[KERNELS]
    by_phi = work[BY_SKEW]
    if normal:
        for t in range(days):
            precisions[t] = 1 / work[VARIANCES, t]
            by_mu[t] = precisions[t] * drivers[MU, t]
            by_phi[t] = precisions[t] * drivers[PHI, t]
        for i in range(len(free)):
            row = rows[i]
            slopes = work[free[i]]
            for t in range(days):
                row[t] = slopes[t] * precisions[t]
    else:
        _fill_scores(free, theta, drivers, work, rows)
    for i in range(len(free)):
        for j in range(i + 1):
            entry = dot(rows[i], rows[j]) * (0.5 if normal else 1.0)
            if normal and free[i] <= PHI:
                entry += dot(by_mu if free[i] == MU else by_phi, drivers[free[j]])
            out[i, j] = out[j, i] = entry


@kernel
def _climb(
    kind: int,
    free: Integers,
    normals: Floats,
    floors: Floats,
    theta: Floats,
    returns: Floats,
    drivers: Floats,
    work: Floats,
    known_peak: Floats,
    known_height: float,
) -> tuple[float, int]:
    """Move `theta` to the nearest peak. Returns its height (−inf for none) and the steps taken.

    A climb that is heading for the `known_peak` peak stops early.
    """
    p = len(free)
    rows = np.empty((p, len(returns)))
    curvature = np.empty((p, p))
    trial = np.empty(len(theta))
    gradient = np.empty(p)
    next_gradient = np.empty(p)
    step = np.empty(p)
    for k in range(len(theta)):
        trial[k] = theta[k]
    value = _evaluate(kind, free, theta, returns, drivers, work, gradient)
    if value == -np.inf:
        return value, 0
    gain = np.inf
    is_scoring = True
    for iteration in range(1, _MOST_ITERATIONS + 1):
        if is_scoring:
            _information(free, theta, drivers, work, rows, curvature)
        gain = constrained_step(curvature, gradient, theta, free, normals, floors, step)
        # Would this step land on the known peak?
        if known_height - 3 < value < known_height:
            distance = 0.0
            for i in range(p):
                for j in range(p):
                    gap_i = theta[free[i]] - known_peak[free[i]]
                    gap_j = theta[free[j]] - known_peak[free[j]]
                    distance += (gap_i + step[i]) * curvature[i, j] * (gap_j + step[j])
            if distance < _SAME_PEAK:
                return value, iteration
        if abs(gain) < _CONVERGED:
            for i in range(p):
                theta[free[i]] += step[i]
            return value, iteration
        # Shorten the step until it gains a fair part of what it promised.
        share = 1.0
        reached = -np.inf
        while share * gain > 1e-10 and share > 1e-8:
            for i in range(p):
                trial[free[i]] = theta[free[i]] + share * step[i]
            reached = _evaluate(kind, free, trial, returns, drivers, work, next_gradient)
            if reached > value + 1e-2 * share * gain:
                break
            share *= max(0.5 * share * gain / (share * gain + value - reached), 0.2)
            reached = -np.inf
        # If none does, the learnt curvature may be at fault. Work it out afresh, once.
        if reached == -np.inf:
            if is_scoring or gain < _CLOSE_ENOUGH:
                break
            _evaluate(kind, free, theta, returns, drivers, work, gradient)
            is_scoring = True
            continue
        # Take the step.
        is_scoring = gain > _NEAR_PEAK and iteration < 8
        for i in range(p):
            theta[free[i]] = trial[free[i]]
            step[i] *= share
        if not is_scoring:
            learn_curvature(curvature, step, gradient, next_gradient)
        value = reached
        gradient, next_gradient = next_gradient, gradient
    return (value if abs(gain) < _CLOSE_ENOUGH else -np.inf), iteration


@kernel
def _maximise(
    kind: int,
    free: Integers,
    normals: Floats,
    floors: Floats,
    starts: Floats,
    returns: Floats,
    squares: Floats,
) -> tuple[Floats, float, int, bool]:
    """The highest peak, its height, the steps taken, and whether any climb failed."""
    n = len(returns)
    drivers = drivers_of(returns, squares)
    work = _workspace(n)
    peaks = np.empty(starts.shape)
    best = 0
    highest = -np.inf
    iterations = 0
    stalled = False
    for start in range(len(starts)):
        theta = peaks[start]
        for k in range(len(theta)):
            theta[k] = starts[start, k]
        if free[0] == MU:
            theta[MU] = drivers[LAGGED, 0]  # the mean return
        value, steps = _climb(
            kind, free, normals, floors, theta, returns, drivers, work, peaks[best], highest
        )
        iterations += steps
        stalled |= value == -np.inf
        if value > highest + 1e-6:
            best = start
            highest = value
        if start == 0 and value > -np.inf and _is_clear_peak(work):
            break
    return peaks[best], highest, iterations, stalled


@kernel
def _is_clear_peak(work: Floats) -> bool:
    """Whether the variances last evaluated really vary, and no single day dominates the likelihood."""
    errors = work[ERRORS]
    variances = work[VARIANCES]
    n = len(variances)
    outliers = 0
    for t in range(n):
        outliers += errors[t] * errors[t] > _DOMINANT_SHOCK**2 * variances[t]
    evidence = 0.5 * (n * math.log(dot(variances, work[ONES]) / n) - sum_of_logs(variances))
    return outliers == 0 and evidence > _CLEAR_PEAK
