"""The optimal bounded-influence estimator of Mancini, Ronchetti and Trojani (Mancini and Trojani 2.2.2).

With u the residual, the normal score is s = k1·u + k2·(u² − 1), where k1 = ∇μ/σ and k2 = ∇σ²/(2σ²). The
estimate solves Σ (s − τ)·w = 0 with w = min(1, c/‖A(s − τ)‖). A day's τ is k1·a + k2·b, and its norm needs
only the 2×2 Gram matrix of A·k1 and A·k2. Each round updates a, b, A and the parameters once.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskmodels.dynamics.recursions import BETA, DYNAMIC, PHI
from riskmodels.dynamics.slopes import differentiate, drivers_of, truncate
from riskmodels.errors import FitError
from riskmodels.estimators.base import Equations, Estimator, Problem, Solution
from riskmodels.estimators.likelihood import Likelihood
from riskmodels.estimators.steps import constrained_step, relaxed, solve, with_ridge
from riskmodels.numerics.arrays import Floats, Integers, inline_kernel, kernel
from riskmodels.numerics.simd import dot, fma

# The midpoint rule for u ~ N(0, 1) on ±6, of which these are the positive half.
_NODES = np.arange(0.125, 6.0, 0.25)
_MASSES = np.exp(-(_NODES**2) / 2) / (2 * np.exp(-(_NODES**2) / 2).sum())

# The rows of a state, after the variance's slopes. FIRST and SECOND are (u − a)·w and (u² − 1 − b)·w. G is
# the day's Gram matrix, C is the 2×2 matrix that `_sum_outer` takes, and LEFT and RIGHT are scratch space.
_RESIDUALS, _VARIANCES, _A, _B, _G11, _G12, _G22, _WEIGHTS, _FIRST, _SECOND = range(DYNAMIC, DYNAMIC + 10)
_C11, _C12, _C22, _LEFT, _RIGHT, _STATE_ROWS = range(DYNAMIC + 10, DYNAMIC + 16)

_CONVERGED = 1e-8
_CLOSE_ENOUGH = 1e-3
_MOST_ROUNDS = 80
_LONGEST_STEP = 0.2


@dataclass(frozen=True)
class BoundedInfluence(Estimator):
    """The robust estimator: no day's standardised score exceeds `c`.

    `lags` truncates the variance's memory, unless it is 0.
    """

    c: float = 8.0
    lags: int = 0

    @property
    def settings(self) -> dict[str, float]:
        return {"c": self.c} if math.isfinite(self.c) else {}

    def estimate(self, problem: Problem, returns: Floats) -> Solution:
        if math.isinf(self.c) and not self.lags:
            return Likelihood().estimate(problem, returns)
        iterations = 0
        for attempt, start in self._attempts(problem, returns):
            coefficients = start.copy()
            converged, rounds, metric = _iterate(
                attempt.kind,
                attempt.free,
                attempt.normals,
                attempt.floors,
                self.c,
                self.lags,
                coefficients,
                returns,
                attempt.squares,
            )
            iterations += rounds
            if converged and attempt.accepts(coefficients):
                if attempt is problem:
                    return Solution(coefficients, iterations, metric=metric)
                return Solution(coefficients, iterations, restricted=True)
        raise FitError("The bounded-influence estimator did not converge from any starting point.")

    def _attempts(self, problem: Problem, returns: Floats) -> Iterator[tuple[Problem, Floats]]:
        """Each problem and starting point to try, from the whole problem to ever narrower ones."""
        # One crash can take the plain QML estimate to a corner from which no local step leads back.
        limit = 0.6 * self.c
        narrow = problem.cautious or problem
        try:
            clipped = Likelihood().estimate(narrow, returns.clip(-limit, limit))
            starts = [clipped.coefficients, problem.starts[0]]
        except FitError:
            starts = [problem.starts[0]]
        for start in starts:
            yield problem, start
        if narrow is not problem:
            yield narrow, starts[0]
        # Where volatility hardly clusters, beta is not identified and the equations drift along it.
        if BETA in problem.free and len(problem.free) > 1:
            for start in starts:
                yield replace(narrow, free=narrow.free[narrow.free != BETA]), start

    def equations(self, problem: Problem, solution: Solution, returns: Floats) -> Equations:
        drivers = drivers_of(returns, problem.squares)
        state, k1, k2, metric = _new_state(len(problem.free), len(returns))
        if solution.metric is not None:
            metric[:] = solution.metric

        def terms(point: Floats) -> Floats:
            if not _load(problem.kind, problem.free, self.lags, point, returns, drivers, state, k1, k2):
                return np.full_like(k1, np.nan)
            _measure(metric, k1, k2, state)
            _weigh(self.c, state)
            return np.asarray(k1 * state[_FIRST] + k2 * state[_SECOND])

        terms(solution.coefficients)
        self._settle(k1, k2, state, metric)
        log_likelihood = Likelihood().equations(problem, solution, returns).log_likelihood
        return Equations(terms, log_likelihood, state[_WEIGHTS].copy())

    def model_covariance(self, problem: Problem, coefficients: Floats, returns: Floats) -> Floats:
        """The estimator's covariance if `returns` come from `coefficients` with normal shocks."""
        state, k1, k2, metric = _new_state(len(problem.free), len(returns))
        drivers = drivers_of(returns, problem.squares)
        _load(problem.kind, problem.free, self.lags, coefficients, returns, drivers, state, k1, k2)
        inverse = np.linalg.inv(self._settle(k1, k2, state, metric))
        # Each day's expected products of FIRST and SECOND, by quadrature over the residual.
        expected = np.zeros((3, len(returns)))
        for node, mass in zip((*_NODES, *-_NODES), (*_MASSES, *_MASSES), strict=True):
            state[_RESIDUALS] = node
            _weigh(self.c, state)
            expected += mass * state[[_FIRST, _FIRST, _SECOND]] * state[[_FIRST, _SECOND, _SECOND]]
        state[[_C11, _C12, _C22]] = expected
        spread = np.empty_like(metric)
        _sum_outer(k1, k2, state, spread)
        return np.asarray(inverse @ spread @ inverse, dtype=np.float64)

    def _settle(self, k1: Floats, k2: Floats, state: Floats, metric: Floats) -> Floats:
        """Solve for τ and A with the parameters held, and return the scoring matrix."""
        curvature = np.empty_like(metric)
        for count in range(_MOST_ROUNDS):
            mismatch = _round(self.c, k1, k2, state, metric, curvature)
            if count >= 2 and not mismatch > 1e-5:
                break
        return curvature


@kernel
def _new_state(p: int, n: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The state, k1, k2 and the metric AᵀA. A metric of zeros gives every day full weight."""
    return np.zeros((_STATE_ROWS, n)), np.zeros((p, n)), np.zeros((p, n)), np.zeros((p, p))


@kernel
def _load(
    kind: int,
    free: Integers,
    lags: int,
    theta: Floats,
    returns: Floats,
    drivers: Floats,
    state: Floats,
    k1: Floats,
    k2: Floats,
) -> bool:
    """Fill in the residuals, k1 and k2 at `theta`. False if the variance left its range."""
    residuals = state[_RESIDUALS]
    variances = state[_VARIANCES]
    precisions = state[_LEFT]
    differentiate(kind, theta, returns, drivers, residuals, variances, state)
    if not variances[0] > 0:
        return False
    if lags:
        truncate(theta[BETA], lags, variances, state)
    for t in range(len(returns)):
        precisions[t] = 1 / math.sqrt(variances[t])
        residuals[t] *= precisions[t]
    for i in range(len(free)):
        k = free[i]
        for t in range(len(returns)):
            k2[i, t] = 0.5 * state[k, t] * precisions[t] * precisions[t]
        if k <= PHI:
            for t in range(len(returns)):
                k1[i, t] = precisions[t] * drivers[k, t]
    return True


@kernel
def _add_product(scale: float, left: Floats, right: Floats, out: Floats) -> None:
    for t in range(len(out)):
        out[t] = fma(scale * left[t], right[t], out[t])


@kernel
def _measure(metric: Floats, k1: Floats, k2: Floats, state: Floats) -> None:
    """Each day's Gram matrix of A·k1 and A·k2. Only the first two rows of k1 can differ from zero."""
    for t in range(state.shape[1]):
        state[_G11, t] = state[_G12, t] = state[_G22, t] = 0.0
    for i in range(len(metric)):
        for j in range(len(metric)):
            if j <= i:
                _add_product(metric[i, j] * (1.0 if i == j else 2.0), k2[i], k2[j], state[_G22])
            if i < 2:
                _add_product(metric[i, j], k1[i], k2[j], state[_G12])
                if j < 2:
                    _add_product(metric[i, j], k1[i], k1[j], state[_G11])


@inline_kernel
def _weight(c: float, first: float, second: float, g11: float, g12: float, g22: float) -> float:
    """A day's weight w, from the two parts of its centred score and its Gram matrix."""
    squared = fma(first, fma(g11, first, 2 * g12 * second), g22 * second * second)
    return min(1.0, c / math.sqrt(max(squared, 1e-300)))


@kernel
def _centre(c: float, state: Floats) -> None:
    """Update a and b towards equation (6), and fill C with the expected products of (u − a, u² − 1 − b), × w.

    The nodes come in pairs ±u, and the days are the inner loop, which vectorises.
    """
    a = state[_A]
    b = state[_B]
    g11 = state[_G11]
    g12 = state[_G12]
    g22 = state[_G22]
    n = len(a)
    moments = np.zeros((5, n))
    even = state[_LEFT]
    odd = state[_RIGHT]
    for j in range(len(_NODES)):
        u = _NODES[j]
        mass = _MASSES[j]
        for t in range(n):
            second = u * u - 1 - b[t]
            up = _weight(c, u - a[t], second, g11[t], g12[t], g22[t])
            down = _weight(c, -u - a[t], second, g11[t], g12[t], g22[t])
            even[t] = up + down
            odd[t] = up - down
        for power in range(5):
            row = moments[power]
            weights = odd if power % 2 else even
            for t in range(n):
                row[t] = fma(mass, weights[t], row[t])
            mass *= u
    for t in range(n):
        m1 = moments[1, t]
        m2 = moments[2, t]
        mean = m1 / moments[0, t]
        square = m2 / moments[0, t]
        a[t] = mean
        b[t] = square - 1
        state[_C11, t] = m2 - m1 * mean
        state[_C12, t] = moments[3, t] - m1 * square
        state[_C22, t] = moments[4, t] - m2 * square


@kernel
def _weigh(c: float, state: Floats) -> None:
    """Fill in each day's weight, and the two parts of its weighted score."""
    for t in range(state.shape[1]):
        u = state[_RESIDUALS, t]
        first = u - state[_A, t]
        second = u * u - 1 - state[_B, t]
        w = _weight(c, first, second, state[_G11, t], state[_G12, t], state[_G22, t])
        state[_WEIGHTS, t] = w
        state[_FIRST, t] = first * w
        state[_SECOND, t] = second * w


@kernel
def _sum_outer(k1: Floats, k2: Floats, state: Floats, out: Floats) -> None:
    """Σ (k1 k2)·C·(k1 k2)ᵀ over the days."""
    left = state[_LEFT]
    right = state[_RIGHT]
    c11 = state[_C11]
    c12 = state[_C12]
    c22 = state[_C22]
    for i in range(len(out)):
        first = k1[i]
        second = k2[i]
        for t in range(len(left)):
            left[t] = c11[t] * first[t] + c12[t] * second[t]
        for t in range(len(left)):
            right[t] = c12[t] * first[t] + c22[t] * second[t]
        for j in range(i + 1):
            out[i, j] = out[j, i] = dot(right, k2[j]) + (dot(left, k1[j]) if j < 2 else 0.0)


@kernel
def _round(c: float, k1: Floats, k2: Floats, state: Floats, metric: Floats, curvature: Floats) -> float:
    """Update τ, the weights and the metric (equation 5, on the sample), and fill in the scoring matrix.

    Returns how far the old metric was from equation (5), which makes ‖ψ‖² average p.
    """
    p, n = k1.shape
    _measure(metric, k1, k2, state)
    _centre(c, state)
    _sum_outer(k1, k2, state, curvature)
    _weigh(c, state)
    for t in range(n):
        first = state[_FIRST, t]
        second = state[_SECOND, t]
        state[_C11, t] = first * first
        state[_C12, t] = first * second
        state[_C22, t] = second * second
    norms = dot(state[_C11], state[_G11]) + 2 * dot(state[_C12], state[_G12]) + dot(state[_C22], state[_G22])
    _sum_outer(k1, k2, state, metric)
    system = np.zeros((p, 2 * p))
    for i in range(p):
        system[i, p + i] = n
        for j in range(p):
            system[i, j] = with_ridge(metric, i, j)
    solve(system, p, 2 * p)
    for i in range(p):
        for j in range(p):
            metric[i, j] = 0.5 * (system[i, p + j] + system[j, p + i])
    return float(abs(norms / (n * p) - 1))


@kernel
def _iterate(
    kind: int,
    free: Integers,
    normals: Floats,
    floors: Floats,
    c: float,
    lags: int,
    theta: Floats,
    returns: Floats,
    squares: Floats,
) -> tuple[bool, int, Floats]:
    """Move `theta` to a solution. Returns whether it got there, the rounds taken and the metric."""
    p = len(free)
    n = len(returns)
    drivers = drivers_of(returns, squares)
    state, k1, k2, metric = _new_state(p, n)
    curvature = np.zeros((p, p))
    total = np.empty(p)
    step = np.empty(p)
    last_step = np.zeros(p)
    pace = 1.0
    gain = np.inf
    mismatch = np.inf
    for count in range(_MOST_ROUNDS):
        if not _load(kind, free, lags, theta, returns, drivers, state, k1, k2):
            return False, count, metric
        mismatch = _round(c, k1, k2, state, metric, curvature)
        # Under a stale metric all weights can shrink together, and any point then looks like a solution.
        if count < 2 or not mismatch < 0.2:
            gain = np.inf
            continue
        for i in range(p):
            total[i] = dot(k1[i], state[_FIRST]) + dot(k2[i], state[_SECOND])
        gain = constrained_step(curvature, total, theta, free, normals, floors, step)
        if abs(gain) <= _CONVERGED and mismatch < 1e-4:
            return True, count + 1, metric
        # Set the pace by how this step lines up with the last, and take that share of it.
        if dot(last_step, last_step) > 0:
            along = length = 0.0
            for i in range(p):
                bent = dot(curvature[i], last_step)
                along += bent * step[i]
                length += bent * last_step[i]
            pace = relaxed(pace, along / length)
        pace = min(pace, math.sqrt(0.01 * n / abs(gain)), _LONGEST_STEP / math.sqrt(dot(step, step)))
        for i in range(p):
            last_step[i] = step[i]
            total[i] *= pace
        constrained_step(curvature, total, theta, free, normals, floors, step)
        for i in range(p):
            theta[free[i]] += step[i]
    return abs(gain) < _CLOSE_ENOUGH and mismatch < 1e-2, _MOST_ROUNDS, metric
