"""Exact linear quantile regression in a few bounded coefficients, by descent from vertex to vertex.

The objective is piecewise linear, so a minimum lies where as many rows fit exactly as there are
coefficients. Those rows are the basis. A bound is one more row, which is ruinous to cross.
"""

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers, kernel

_BOUND_PENALTY = 1e12
_MAX_PIVOTS = 500


@kernel
def solve_quantile_regression(
    columns: Floats, targets: Floats, weights: Floats, tail: float, lower: Floats, basis: Integers
) -> Floats:
    """The b ≥ `lower` with the least weighted quantile loss of target − b·column, or NaN if none is found.

    A share `tail` of the targets ends above the fit. `columns` has a row for each coefficient. `basis` is
    the vertex to start from and receives the solution's; there, days + j stands for coefficient j's bound.
    """
    size, days = columns.shape
    residuals = np.empty(days + size)
    speeds = np.empty(days + size)
    slopes = np.empty(days + size)
    gradient = np.empty(size)
    for pivot in range(_MAX_PIVOTS):
        inverse, coefficients = _vertex(columns, targets, lower, basis)
        # The vertex to start from may be singular under these columns. That of the bounds never is.
        if pivot == 0 and not np.abs(inverse).sum() < 1e9:
            basis[:] = days + np.arange(size)
            continue
        _combine(columns, coefficients, residuals)
        for t in range(days):
            residuals[t] = targets[t] - residuals[t]
            slopes[t] = weights[t] * (tail - (residuals[t] > 0.0))
        for j in range(size):
            residuals[days + j] = lower[j] - coefficients[j]
            slopes[days + j] = -_BOUND_PENALTY * (residuals[days + j] > 0.0)
        for row in basis:
            residuals[row] = slopes[row] = 0.0
        for j in range(size):
            gradient[j] = slopes[days + j] + np.dot(columns[j], slopes[:days])

        leaving, sign, descent = _steepest_edge(inverse, gradient, weights, tail, basis)
        if leaving < 0:
            return np.maximum(coefficients, lower)
        _combine(columns, sign * inverse[:, leaving], speeds)
        entering = _lowest_kink(residuals, speeds, weights, descent)
        if entering < 0:
            break
        basis[leaving] = entering
    basis[:] = days + np.arange(size)
    return np.full(size, np.nan)


@kernel
def _combine(columns: Floats, coefficients: Floats, out: Floats) -> None:
    """Fill `out` with each day's fitted value, then each bound row's."""
    size, days = columns.shape
    out[:] = 0.0
    for j in range(size):
        column = columns[j]
        coefficient = coefficients[j]
        for t in range(days):
            out[t] += coefficient * column[t]
        out[days + j] = coefficient


@kernel
def _vertex(columns: Floats, targets: Floats, lower: Floats, basis: Integers) -> tuple[Floats, Floats]:
    """The basis rows' inverse and the coefficients that fit them, by Gauss-Jordan; not finite if singular."""
    size, days = columns.shape
    work = np.zeros((size, 2 * size + 1))
    for i, row in enumerate(basis):
        for j in range(size):
            work[i, j] = columns[j, row] if row < days else 1.0 * (row - days == j)
        work[i, size + i] = 1.0
        work[i, -1] = targets[row] if row < days else lower[row - days]
    for j in range(size):
        top = j
        for i in range(j + 1, size):
            if abs(work[i, j]) > abs(work[top, j]):
                top = i
        lead = work[top, j]
        for k in range(2 * size + 1):
            work[top, k], work[j, k] = work[j, k], work[top, k] / lead
        for i in range(size):
            factor = work[i, j] * (i != j)
            for k in range(2 * size + 1):
                work[i, k] -= factor * work[j, k]
    return work[:, size:-1].copy(), work[:, -1].copy()


@kernel
def _steepest_edge(
    inverse: Floats, gradient: Floats, weights: Floats, tail: float, basis: Integers
) -> tuple[int, float, float]:
    """Which basis row to release, to which side, and the objective's slope; −1 at the minimum."""
    leaving = -1
    sign = 0.0
    descent = -1e-10
    for i, row in enumerate(basis):
        along = 0.0
        for j in range(len(basis)):
            along += gradient[j] * inverse[j, i]
        is_day = row < len(weights)
        up = along + (weights[row] * tail if is_day else 0.0)
        down = -along + weights[row] * (1.0 - tail) if is_day else np.inf
        if up < descent:
            leaving = i
            sign = 1.0
            descent = up
        if down < descent:
            leaving = i
            sign = -1.0
            descent = down
    return leaving, sign, descent


@kernel
def _lowest_kink(residuals: Floats, speeds: Floats, weights: Floats, descent: float) -> int:
    """The row at whose crossing the slope along an edge turns upward: a weighted median, by selection."""
    rows = np.empty(len(residuals), np.int64)
    steps = np.empty(len(residuals))
    gains = np.empty(len(residuals))
    count = 0
    for row in range(len(residuals)):
        rows[count] = row
        steps[count] = residuals[row] / speeds[row]
        gains[count] = abs(speeds[row]) * (weights[row] if row < len(weights) else _BOUND_PENALTY)
        count += (residuals[row] * speeds[row] > 0.0) & (abs(speeds[row]) > 1e-11)
    found = -1
    while count:
        # The answer is usually among the nearest kinks, so the nearest of a few is the best split.
        split = 0
        for i in range(0, count, 1 + count // 16):
            if steps[i] < steps[split]:
                split = i
        step = steps[split]
        gained = 0.0
        for i in range(count):
            gained += gains[i] * (steps[i] <= step)
        turned = descent + gained >= 0.0
        if turned:
            found = rows[split]
        else:
            descent += gained
        kept = 0
        for i in range(count):
            if steps[i] < step if turned else steps[i] > step:
                rows[kept] = rows[i]
                steps[kept] = steps[i]
                gains[kept] = gains[i]
                kept += 1
        count = kept
    return found
