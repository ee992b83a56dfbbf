"""The generalised Pareto distribution of excesses: P(X > x) = (1 + shape·x/scale)^(−1/shape)."""

import math

import numpy as np

from riskmodels.errors import FitError
from riskmodels.estimators.steps import relaxed
from riskmodels.numerics.arrays import Floats, inline_kernel, kernel
from riskmodels.numerics.simd import dot, exp, log1p

# Below this the likelihood is irregular, and the fitted end point closes in on the largest loss seen.
LOWEST_SHAPE = -0.5

# Expectations are taken in v = −log P(X > x), which is exponential, by Gauss-Legendre in √v.
_roots, _widths = np.polynomial.legendre.leggauss(96)
_NODES = (3 * (_roots + 1)) ** 2
_heights = _widths * (_roots + 1) * np.exp(-_NODES)
_MASSES = _heights / _heights.sum()

_MOST_ROUNDS = 300


def excess_beyond(shape: float, scale: float, rarity: float) -> float:
    """The excess that is passed with probability exp(−rarity)."""
    return scale * (math.expm1(shape * rarity) / shape if shape else rarity)


def survival(shape: float, scale: float, excess: float) -> float:
    """The probability of a larger excess than this."""
    if shape * excess <= -scale:
        return 0.0
    return math.exp(-math.log1p(shape * excess / scale) / shape if shape else -excess / scale)


def fit_pareto(excesses: Floats, c: float = math.inf) -> tuple[float, float]:
    """Shape and scale of positive excesses, by maximum likelihood or, for a finite `c`, robustly.

    The robust estimator is the optimal bounded-influence one of Dupuis (Mancini and Trojani, equation 11).
    """
    shape, scale = _fit(excesses, c)
    if not (math.isfinite(shape) and scale > 0):
        raise FitError("The generalised Pareto fit did not converge.")
    return shape, scale


def pareto_covariance(shape: float, c: float) -> Floats:
    """The asymptotic covariance of the shape and the log of the scale, for one excess."""
    moments, work = _new_moments()
    for _ in range(_MOST_ROUNDS):
        if _standardise_scores(c, off_zero(shape), moments, work) < 1e-12:
            break
    as_matrix = [[0, 1], [1, 2]]  # a row of the moments has the three distinct entries of a symmetric one
    spread = moments[1][as_matrix]
    curvature = moments[2][as_matrix]
    return np.asarray(np.linalg.solve(curvature, np.linalg.solve(curvature, spread).T), dtype=np.float64)


@inline_kernel
def off_zero(shape: float) -> float:
    """A shape that can be divided by, and gives the exponential limit to seven digits."""
    return shape if abs(shape) > 1e-7 else 1e-7


@kernel
def _fit(excesses: Floats, c: float) -> tuple[float, float]:
    """The shape and scale, or NaN. The last row of `work` is ones, so that `dot` can sum the others."""
    work = np.empty((4, len(excesses)))
    total = 0.0
    for i in range(len(excesses)):
        work[3, i] = 1.0
        total += excesses[i]
    shape, scale = _maximum_likelihood(excesses, total / len(excesses), work)
    if c < np.inf:
        return _bounded_influence(excesses, c, shape, scale, work)
    return shape, scale


@kernel
def _maximum_likelihood(excesses: Floats, mean: float, work: Floats) -> tuple[float, float]:
    """The shape and scale of greatest likelihood.

    Bracketed Newton in τ = shape/scale, given which the best shape is the mean of log(1 + τ·x).
    """
    n = len(excesses)
    logs = work[0]
    ratios = work[1]
    ones = work[3]
    largest = 0.0
    for i in range(n):
        largest = max(largest, excesses[i])
    low = -1 / largest
    high = np.inf
    tau = 0.1 / mean
    for _ in range(_MOST_ROUNDS):
        tau = off_zero(tau * mean) / mean
        for i in range(n):
            logs[i] = log1p(tau * excesses[i])
            ratios[i] = excesses[i] / (1 + tau * excesses[i])
        level = dot(logs, ones) / n
        rise = dot(ratios, ones) / n
        bend = dot(ratios, ratios) / n
        shape = max(level, LOWEST_SHAPE)
        slope = 1 / tau - (1 + 1 / shape) * rise
        curve = (1 + 1 / shape) * bend - 1 / (tau * tau) + ((rise / shape) ** 2 if shape == level else 0.0)
        low, high = (tau, high) if slope > 0 else (low, tau)
        target = tau - slope / curve
        if min(abs(target - tau), high - low) * mean < 1e-9 or (high - low) * mean < 3e-7 > abs(tau) * mean:
            return shape, shape / tau
        if not (curve < 0 and low < target < high):
            target = 0.5 * (low + high) if high < np.inf else 2 * abs(tau) + 0.1 / mean
        tau = target
    return np.nan, np.nan


@inline_kernel
def _scores_at(shape: float, rarity: float, ratio: float) -> tuple[float, float]:
    """Equation (10), in the shape and the log of the scale. `ratio` is x / (scale + shape·x)."""
    return (rarity - ratio) * (1 / shape) - ratio, (1 + shape) * ratio - 1


@inline_kernel
def _weight(c: float, s: float, r: float, b11: float, b12: float, b22: float) -> float:
    """min(1, c/‖A·(s, r)‖), where (AᵀA)⁻¹ is the matrix b."""
    squared = (b22 * s * s - 2 * b12 * s * r + b11 * r * r) * (1 / (b11 * b22 - b12 * b12))
    return min(1.0, c / math.sqrt(max(squared, 1e-300)))


@kernel
def _new_moments() -> tuple[Floats, Floats]:
    """The moments of maximum likelihood at shape 0, and room to update them."""
    moments = np.zeros((3, 3))
    moments[1, 0] = 2.0
    moments[1, 1] = 1.0
    moments[1, 2] = 1.0
    return moments, np.empty((5, len(_NODES)))


@kernel
def _standardise_scores(c: float, shape: float, moments: Floats, work: Floats) -> float:
    """One fixed-point update of τ, B = E[ψψᵀ] and M = E[ψ(s − τ)ᵀ]. Returns how far τ and B moved.

    `moments` holds τ in row 0, then the three distinct entries of B and of M; ψ is (s − τ)·w.
    """
    by_shape = work[0]
    by_scale = work[1]
    weights = work[2]
    masses = work[3]
    products = work[4]
    t1 = moments[0, 0]
    t2 = moments[0, 1]
    b11 = moments[1, 0]
    b12 = moments[1, 1]
    b22 = moments[1, 2]
    for j in range(len(_NODES)):
        s, r = _scores_at(shape, _NODES[j], (1 - exp(-shape * _NODES[j])) / shape)
        by_shape[j] = s - t1
        by_scale[j] = r - t2
        weights[j] = _weight(c, s - t1, r - t2, b11, b12, b22)
    for j in range(len(_NODES)):
        masses[j] = _MASSES[j] * weights[j]
    total = 0.0
    for j in range(len(_NODES)):
        total += masses[j]
    move1 = dot(masses, by_shape) / total
    move2 = dot(masses, by_scale) / total
    moments[0, 0] = t1 + move1
    moments[0, 1] = t2 + move2
    for j in range(len(_NODES)):
        by_shape[j] -= move1
        by_scale[j] -= move2
    for entry in range(3):
        left = work[entry // 2]
        right = work[(entry + 1) // 2]
        for j in range(len(_NODES)):
            products[j] = masses[j] * left[j] * right[j]
        moments[1, entry] = dot(products, weights)
        for j in range(len(_NODES)):
            products[j] = masses[j] * left[j]
        moments[2, entry] = dot(products, right)
    return float(abs(move1) + abs(move2) + abs(moments[1, 0] / b11 - 1) + abs(moments[1, 2] / b22 - 1))


@kernel
def _bounded_influence(
    excesses: Floats, c: float, shape: float, scale: float, work: Floats
) -> tuple[float, float]:
    """The robust shape and scale, by scoring steps from these. The shape is NaN if they fail.

    A name that ends in 1 is of the shape, and one in 2 of the log of the scale.
    """
    n = len(excesses)
    by_shape = work[0]
    by_scale = work[1]
    weights = work[2]
    moments, nodes = _new_moments()
    pace = 1.0
    last1 = 0.0
    last2 = 0.0
    gain = np.inf
    for count in range(_MOST_ROUNDS):
        shape = off_zero(shape)
        moved = _standardise_scores(c, shape, moments, nodes)
        for _ in range(20):
            if moved < max(1e-7, min(0.03, 0.3 * math.sqrt(gain))):
                break
            moved = _standardise_scores(c, shape, moments, nodes)
        t1 = moments[0, 0]
        t2 = moments[0, 1]
        b11 = moments[1, 0]
        b12 = moments[1, 1]
        b22 = moments[1, 2]
        m11 = moments[2, 0]
        m12 = moments[2, 1]
        m22 = moments[2, 2]
        stretch = shape / scale
        inverse_shape = 1 / shape
        for i in range(n):
            # An excess past the end point of a short tail pulls as hard as one just inside it.
            x = max(stretch * excesses[i], 1e-9 - 1)
            s, r = _scores_at(shape, log1p(x) * inverse_shape, x * inverse_shape / (1 + x))
            by_shape[i] = s - t1
            by_scale[i] = r - t2
            weights[i] = _weight(c, s - t1, r - t2, b11, b12, b22)
        g1 = dot(by_shape, weights) / n
        g2 = dot(by_scale, weights) / n
        step1 = max((m22 * g1 - m12 * g2) / (m11 * m22 - m12 * m12), LOWEST_SHAPE - shape)
        step2 = (g2 - m12 * step1) / m22
        gain = g1 * step1 + g2 * step2
        if not (gain > 1e-12 or moved > 1e-5):
            return (shape if abs(gain) <= 1e-12 else np.nan), scale
        if count > 0:
            bent1 = m11 * last1 + m12 * last2
            bent2 = m12 * last1 + m22 * last2
            pace = relaxed(pace, (bent1 * step1 + bent2 * step2) / (bent1 * last1 + bent2 * last2 + 1e-300))
        pace = min(pace, 0.25 / max(abs(step1), abs(step2)))
        shape = max(shape + pace * step1, LOWEST_SHAPE)
        scale = scale * math.exp(pace * step2)
        last1 = step1
        last2 = step2
        if shape > 10:
            return shape, scale
    return (shape if gain * n < 1e-3 else np.nan), scale
