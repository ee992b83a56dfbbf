"""The global search for CAViaR parameters, with no random numbers and no starting guess.

At a given persistence the VaR (its square, for `ig`) is linear in the other parameters, and quantile
regression finds those exactly. That leaves one dimension, as in the adaptive model. It is scanned on a
fixed grid, and the deepest valleys again on finer ones.
"""

from collections.abc import Callable

import numpy as np

from riskmodels.caviar.recursions import (
    SQUARED,
    accumulate,
    adapt,
    news,
    parameters_of,
    quantile_loss,
    starting_var,
)
from riskmodels.errors import FitError
from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.numerics.quantile_regression import solve_quantile_regression

MAX_PERSISTENCE = 0.995
_PERSISTENCES = 1.0 - np.geomspace(1.0, 1.0 - MAX_PERSISTENCE, 48)
# In standard deviations. Larger steps make the recursion chaotic, and its minima accidents.
_STEPS = np.concatenate(([0.0], np.geomspace(0.005, 1.5, 300)))
_VALLEYS = 3
_ZOOMS = 4
_ZOOM_POINTS = np.linspace(0.0, 1.0, 9)
_REWEIGHTINGS = 4

# For each point of a grid, a row: the objective, then the parameters.
Profile = Callable[[Floats], Floats]


def minimise(
    specification: str,
    returns: Floats,
    tail: float,
    weights: Floats,
    *,
    sharpness: float,
    min_slope: float,
    regressor: Floats | None,
) -> dict[str, float]:
    """The parameters of least weighted quantile loss, for returns of unit variance."""
    if specification == "adaptive":
        start = starting_var(returns, tail)
        best = _scan(lambda grid: _profile_step(grid, returns, start, weights, tail, sharpness), _STEPS)
    else:
        profile = _linear_profile(specification, returns, tail, weights, min_slope, regressor)
        best = _scan(profile, _PERSISTENCES)
    names = parameters_of(specification, regressor is not None)
    return dict(zip(names, map(float, best[1:]), strict=True))


def _linear_profile(
    specification: str,
    returns: Floats,
    tail: float,
    weights: Floats,
    min_slope: float,
    regressor: Floats | None,
) -> Profile:
    """The profile over the persistence, for a specification that is linear in its other parameters."""
    start = starting_var(returns, tail)
    rows = news(specification, returns, regressor)
    squared = specification in SQUARED
    lower = np.zeros(len(rows))
    if specification == "as":
        lower[1:3] = min_slope  # of gains and of losses
    losses = -returns * np.abs(returns) if squared else -returns
    # Equal returns would put more rows on a vertex than it has coefficients, and stall the descent.
    targets = losses + 1e-9 * np.sin(np.arange(len(returns)))
    # The first regression starts with every coefficient at its bound, and each other where the last ended.
    basis = len(returns) + np.arange(len(rows))
    return lambda grid: _profile_persistence(
        grid, returns, rows, targets, start, weights, tail, lower, squared, basis
    )


def _scan(profile: Profile, grid: Floats) -> Floats:
    """The best row of the profile: on the grid, or on finer ones within its deepest valleys."""
    rows = profile(grid)
    losses = rows[:, 0]
    if not np.isfinite(losses).any():
        raise FitError("The quantile regression found no minimum on these returns.")
    walls = np.pad(losses, 1, constant_values=np.inf)
    valleys = np.flatnonzero((losses <= walls[:-2]) & (losses <= walls[2:]))
    found = []
    deepest = valleys[np.argsort(_coarse(losses[valleys]), kind="stable")[:_VALLEYS]]
    for valley in deepest:
        points = grid
        at = int(valley)
        found.append(rows[at])
        for _ in range(_ZOOMS):
            left = points[max(at - 1, 0)]
            right = points[min(at + 1, len(points) - 1)]
            points = left + (right - left) * _ZOOM_POINTS
            finer = profile(points)
            at = int(np.argmin(_coarse(finer[:, 0])))
            found.append(finer[at])
    candidates = np.array(found)
    best: Floats = candidates[np.argmin(_coarse(candidates[:, 0]))]
    return best


def _coarse(losses: Floats) -> Floats:
    """The losses to nine decimals.

    Losses that differ by rounding alone tie, so that the returns' unit cannot choose among them.
    """
    return np.round(losses, 9)


@kernel
def _profile_step(
    grid: Floats, returns: Floats, start: float, weights: Floats, tail: float, sharpness: float
) -> Floats:
    """The adaptive model's `Profile`, over its step."""
    out = np.empty((len(grid), 3))
    for i, step in enumerate(grid):
        out[i, 0] = quantile_loss(returns, adapt(returns, start, step, sharpness, tail), weights, tail)
        out[i, 1] = step
        out[i, 2] = sharpness
    return out


@kernel
def _profile_persistence(
    grid: Floats,
    returns: Floats,
    rows: Floats,
    targets: Floats,
    start: float,
    weights: Floats,
    tail: float,
    lower: Floats,
    squared: bool,
    basis: Integers,
) -> Floats:
    """The `Profile` over the persistence, by a quantile regression at each point.

    For `ig`, regressing signed squares with weights 1/VaR has the same first-order conditions.
    """
    size, days = rows.shape
    out = np.full((len(grid), size + 2), np.inf)
    columns = np.empty((size, days))
    path = np.ones(days)
    inherited = np.empty(days)
    remaining = np.empty(days)
    reweighted = weights.copy()
    for i, persistence in enumerate(grid):
        for j in range(size):
            columns[j] = accumulate(rows[j], 0.0, persistence)[:days]
        level = start**2 if squared else start
        for t in range(days):
            inherited[t] = level
            remaining[t] = targets[t] - level
            level = level * persistence if level > 1e-30 else 0.0  # Subnormal numbers are slow.
        previous = np.inf
        for _ in range(_REWEIGHTINGS if squared else 1):
            coefficients = solve_quantile_regression(columns, remaining, reweighted, tail, lower, basis)
            if np.isnan(coefficients[0]):
                break
            path[:] = inherited
            for j in range(size):
                for t in range(days):
                    path[t] += coefficients[j] * columns[j, t]
            if squared:
                for t in range(days):
                    path[t] = np.sqrt(path[t])
                    reweighted[t] = weights[t] / max(path[t], 1e-3)
            loss = quantile_loss(returns, path, weights, tail)
            if loss < out[i, 0]:
                out[i, 0] = loss
                out[i, 1] = coefficients[0]
                out[i, 2] = persistence
                for j in range(1, size):
                    out[i, 2 + j] = coefficients[j]
            if abs(loss - previous) < 1e-10:
                break
            previous = loss
    return out
