"""Newton steps under linear constraints, for a handful of parameters."""

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers, inline_kernel, kernel
from riskmodels.numerics.simd import dot

_RIDGE = 1e-11


@kernel
def solve(system: Floats, size: int, width: int) -> None:
    """Solve, in place, `size` equations whose right-hand sides are the further columns up to `width`."""
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(system[row, column]) > abs(system[pivot, column]):
                pivot = row
        inverse = 1 / system[pivot, column]
        for j in range(column, width):
            system[pivot, j], system[column, j] = system[column, j], system[pivot, j] * inverse
        for row in range(size):
            if row != column:
                factor = system[row, column]
                for j in range(column, width):
                    system[row, j] -= factor * system[column, j]


@inline_kernel
def with_ridge(matrix: Floats, i: int, j: int) -> float:
    """An entry of the matrix made invertible: without ARCH effects, omega and beta are nearly collinear."""
    return float(matrix[i, j] * (1 + _RIDGE) + _RIDGE if i == j else matrix[i, j])


@kernel
def constrained_step(
    curvature: Floats,
    gradient: Floats,
    theta: Floats,
    free: Integers,
    normals: Floats,
    floors: Floats,
    step: Floats,
) -> float:
    """Fill in the step d that maximises g·d − d·H·d/2 and stays feasible, and return g·d.

    A primal active-set method: walk to the best point on the constraints held, hold any that is met on the
    way, and release one that pulls the wrong way.
    """
    p = len(free)
    rules = len(floors)
    system = np.empty((p + rules + 1, p + rules + 1))
    slack = system[p + rules]  # a row that the equations never reach
    held = np.empty(rules, np.int64)
    held_count = 0
    for rule in range(rules):
        slack[rule] = -floors[rule]
        for k in range(len(theta)):
            slack[rule] += normals[rule, k] * theta[k]
    for i in range(p):
        step[i] = 0.0
    for _ in range(4 * rules + 1):
        # The way to the best point on the constraints held, and the pull of each.
        size = p + held_count
        for i in range(p):
            system[i, size] = gradient[i]
            for j in range(p):
                system[i, j] = with_ridge(curvature, i, j)
                system[i, size] -= system[i, j] * step[j]
        for slot in range(held_count):
            for i in range(p):
                system[p + slot, i] = system[i, p + slot] = normals[held[slot], free[i]]
            for j in range(p, size + 1):
                system[p + slot, j] = 0.0
        solve(system, size, size + 1)
        # Walk that way until another constraint blocks it.
        share = 1.0
        blocking = -1
        for rule in range(rules):
            room = slack[rule]
            rate = 0.0
            for i in range(p):
                room += normals[rule, free[i]] * step[i]
                rate += normals[rule, free[i]] * system[i, size]
            for slot in range(held_count):
                if held[slot] == rule:
                    rate = 0.0
            if rate < -1e-14 and max(room, 0.0) < -share * rate:
                share = max(room, 0.0) / -rate
                blocking = rule
        for i in range(p):
            step[i] += share * system[i, size]
        if blocking >= 0:
            held[held_count] = blocking
            held_count += 1
            continue
        # Release the constraint that pulls most the wrong way. With none, this is the best point.
        pull = 1e-9
        released = -1
        for slot in range(held_count):
            if system[p + slot, size] > pull:
                pull = system[p + slot, size]
                released = slot
        if released < 0:
            break
        held_count -= 1
        held[released] = held[held_count]
    gain = 0.0
    for i in range(p):
        gain += gradient[i] * step[i]
    return gain


@kernel
def learn_curvature(curvature: Floats, step: Floats, before: Floats, after: Floats) -> None:
    """The BFGS update for a step between two gradients, with Powell's damping to keep it positive."""
    p = len(step)
    expected = np.empty(p)
    seen = np.empty(p)
    expected_bend = seen_bend = 0.0
    for i in range(p):
        expected[i] = dot(curvature[i], step)
        seen[i] = before[i] - after[i]
        expected_bend += step[i] * expected[i]
        seen_bend += step[i] * seen[i]
    if not expected_bend > 0:
        return
    if seen_bend < 0.2 * expected_bend:
        share = 0.8 * expected_bend / (expected_bend - seen_bend)
        for i in range(p):
            seen[i] = share * seen[i] + (1 - share) * expected[i]
        seen_bend = 0.2 * expected_bend
    for i in range(p):
        for j in range(p):
            curvature[i, j] += seen[i] * seen[j] / seen_bend - expected[i] * expected[j] / expected_bend


@inline_kernel
def relaxed(pace: float, overlap: float) -> float:
    """The secant rule for the pace of an iteration whose new step is `overlap` times its last.

    Steps that turn back slow it down, and steps that keep their direction speed it up.
    """
    return min(max(pace / max(1 - overlap, 0.5), 0.02), 2.0)
