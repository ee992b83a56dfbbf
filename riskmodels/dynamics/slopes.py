"""The derivatives of each day's mean and variance in the parameters of `recursions`."""

import math

import numpy as np

from riskmodels.dynamics.recursions import (
    ALPHA,
    BETA,
    COMPONENTS,
    DELTA,
    DYNAMIC,
    EXPONENTIAL,
    GAMMA,
    INTEGRATED,
    MEAN_ABS_NORMAL,
    MOVING_AVERAGE,
    MU,
    OMEGA,
    PHI,
    POWER,
    RECURSION,
    REGRESSED,
    REGRESSOR,
    SLOW_ALPHA,
    SLOW_BETA,
    SMALLEST_NEWS,
    lag,
)
from riskmodels.numerics.arrays import Floats, kernel
from riskmodels.numerics.simd import dot, exp, fma, log

# The rows of the drivers, after the mean's slopes in MU and PHI: the day before's return and x².
LAGGED = 2
_LAGGED_SQUARES = 3

_LOG_VARIANCE_RANGE = 30.0


@kernel
def drivers_of(returns: Floats, squares: Floats) -> Floats:
    """What `differentiate` needs of the data. It overwrites the mean's slopes where they are not constant."""
    drivers = np.empty((4, len(returns)))
    lagged = lag(returns)
    lagged_squares = lag(squares) if len(squares) else lagged
    for t in range(len(returns)):
        drivers[MU, t] = 1.0
        drivers[PHI, t] = lagged[t]
        drivers[LAGGED, t] = lagged[t]
        drivers[_LAGGED_SQUARES, t] = lagged_squares[t]
    return drivers


@kernel
def differentiate(
    kind: int,
    theta: Floats,
    returns: Floats,
    drivers: Floats,
    errors: Floats,
    variances: Floats,
    slopes: Floats,
) -> None:
    """Fill in e_t, h_t, and in row k of `slopes` the derivative of h_t in parameter k, if the kind has it."""
    n = len(returns)
    recursion = kind & RECURSION
    lagged = drivers[LAGGED]
    mu = theta[MU]
    phi = theta[PHI]
    if kind & MOVING_AVERAGE:
        error = on_mu = on_phi = 0.0
        for t in range(n):
            drivers[MU, t] = on_mu = 1 - phi * on_mu
            drivers[PHI, t] = on_phi = error - phi * on_phi
            errors[t] = error = returns[t] - (mu + phi * error)
        mean_error = dot(errors, drivers[MU]) / n
    else:
        for t in range(n):
            errors[t] = returns[t] - (mu + phi * lagged[t])
        # The lagged series has the returns' sum but for its two ends, and starts with their mean.
        mean_error = lagged[0] - mu - phi * (lagged[0] + (lagged[0] - returns[n - 1]) / n)
    presample = dot(errors, errors) / n
    by_mu = -2 * mean_error
    by_phi = -2 * dot(errors, drivers[PHI]) / n
    if recursion == INTEGRATED:
        theta = theta.copy()
        theta[ALPHA] = 1 - theta[BETA]
    if recursion == EXPONENTIAL:
        _exponential_slopes(theta, drivers, errors, presample, by_mu, by_phi, variances, slopes)
    elif recursion == POWER:
        _power_slopes(theta, drivers, errors, presample, by_mu, by_phi, variances, slopes)
    elif recursion == COMPONENTS:
        _component_slopes(theta, drivers, errors, presample, by_mu, by_phi, variances, slopes)
    else:
        _quadratic_slopes(theta, drivers, errors, presample, by_mu, by_phi, variances, slopes)
    if recursion == INTEGRATED:
        for t in range(n):
            slopes[BETA, t] -= slopes[ALPHA, t]
    if kind & REGRESSED:
        summed = by_beta = 0.0
        for t in range(n):
            by_beta = fma(theta[BETA], by_beta, summed)
            slopes[REGRESSOR, t] = summed = fma(theta[BETA], summed, drivers[_LAGGED_SQUARES, t])
            variances[t] += theta[REGRESSOR] * summed
            slopes[BETA, t] += theta[REGRESSOR] * by_beta


@kernel
def _quadratic_slopes(
    theta: Floats,
    drivers: Floats,
    errors: Floats,
    presample: float,
    by_mu: float,
    by_phi: float,
    variances: Floats,
    slopes: Floats,
) -> None:
    omega = theta[OMEGA]
    alpha = theta[ALPHA]
    gamma = theta[GAMMA]
    beta = theta[BETA]
    persistence = alpha + 0.5 * gamma + beta
    h = omega + persistence * presample
    d0 = persistence * by_mu
    d1 = persistence * by_phi
    d2 = 1.0
    d3 = presample
    d4 = presample / 2
    d5 = presample
    for t in range(len(errors)):
        variances[t] = h
        slopes[0, t] = d0
        slopes[1, t] = d1
        slopes[2, t] = d2
        slopes[3, t] = d3
        slopes[4, t] = d4
        slopes[5, t] = d5
        e = errors[t]
        down = 0.5 * (e - abs(e))
        response = fma(alpha, e, gamma * down)
        d0 = fma(beta, d0, -2 * response * drivers[MU, t])
        d1 = fma(beta, d1, -2 * response * drivers[PHI, t])
        d2 = fma(beta, d2, 1.0)
        d3 = fma(beta, d3, e * e)
        d4 = fma(beta, d4, down * down)
        d5 = fma(beta, d5, h)
        h = fma(beta, h, fma(response, e, omega))


@kernel
def _exponential_slopes(
    theta: Floats,
    drivers: Floats,
    errors: Floats,
    presample: float,
    by_mu: float,
    by_phi: float,
    variances: Floats,
    slopes: Floats,
) -> None:
    alpha = theta[ALPHA]
    gamma = theta[GAMMA]
    beta = theta[BETA]
    level = theta[OMEGA] - alpha * MEAN_ABS_NORMAL
    g = theta[OMEGA] + beta * math.log(presample)
    d0 = beta * by_mu / presample
    d1 = beta * by_phi / presample
    d2 = 1.0
    d3 = 0.0
    d4 = 0.0
    d5 = log(presample)
    for t in range(len(errors)):
        if not abs(g) < _LOG_VARIANCE_RANGE:
            variances[0] = np.nan
            return
        precision = exp(-0.5 * g)
        h = 1 / (precision * precision)
        variances[t] = h
        slopes[0, t] = h * d0
        slopes[1, t] = h * d1
        slopes[2, t] = h * d2
        slopes[3, t] = h * d3
        slopes[4, t] = h * d4
        slopes[5, t] = h * d5
        e = errors[t]
        response = fma(alpha, math.copysign(1.0, e), gamma)
        z = e * precision
        memory = fma(-0.5 * response, z, beta)
        d0 = fma(memory, d0, -response * precision * drivers[MU, t])
        d1 = fma(memory, d1, -response * precision * drivers[PHI, t])
        d2 = fma(memory, d2, 1.0)
        d3 = fma(memory, d3, abs(z) - MEAN_ABS_NORMAL)
        d4 = fma(memory, d4, z)
        d5 = fma(memory, d5, g)
        g = fma(response * e, precision, fma(beta, g, level))


@kernel
def _power_slopes(
    theta: Floats,
    drivers: Floats,
    errors: Floats,
    presample: float,
    by_mu: float,
    by_phi: float,
    variances: Floats,
    slopes: Floats,
) -> None:
    """The recursion is linear in s = σ^delta, so the powers are taken outside it, and vectorise."""
    omega = theta[OMEGA]
    alpha = theta[ALPHA]
    gamma = theta[GAMMA]
    beta = theta[BETA]
    delta = theta[DELTA]
    news = slopes[SLOW_ALPHA]
    logs = slopes[SLOW_BETA]
    pulls = slopes[REGRESSOR]
    for t in range(len(errors)):
        size = max(abs(errors[t]) - gamma * errors[t], SMALLEST_NEWS)
        logs[t] = log(size)
        news[t] = exp(delta * logs[t])
        pulls[t] = -alpha * delta * news[t] / max(size, 1e-8)
    first = math.pow(presample, delta / 2)
    carried = 0.5 * (alpha + beta) * first
    s = omega + 2 * carried
    d0 = carried * delta * by_mu / presample
    d1 = carried * delta * by_phi / presample
    d2 = 1.0
    d3 = first
    d4 = 0.0
    d5 = first
    d6 = carried * math.log(presample)
    for t in range(len(errors)):
        variances[t] = s
        slopes[MU, t] = d0
        slopes[PHI, t] = d1
        slopes[OMEGA, t] = d2
        slopes[ALPHA, t] = d3
        slopes[GAMMA, t] = d4
        slopes[BETA, t] = d5
        slopes[DELTA, t] = d6
        response = pulls[t] * (math.copysign(1.0, errors[t]) - gamma)
        d0 = fma(beta, d0, response * drivers[MU, t])
        d1 = fma(beta, d1, response * drivers[PHI, t])
        d2 = fma(beta, d2, 1.0)
        d3 = fma(beta, d3, news[t])
        d4 = fma(beta, d4, pulls[t] * errors[t])
        d5 = fma(beta, d5, s)
        d6 = fma(beta, d6, alpha * news[t] * logs[t])
        s = fma(beta, s, fma(alpha, news[t], omega))
    outside = 0
    for t in range(len(errors)):
        logs[t] = 2 / delta * log(variances[t])
        outside += not abs(logs[t]) < _LOG_VARIANCE_RANGE
        h = exp(min(max(logs[t], -_LOG_VARIANCE_RANGE), _LOG_VARIANCE_RANGE))
        pulls[t] = 2 / delta * h / variances[t]
        variances[t] = h
    for k in range(DELTA + 1):
        row = slopes[k]
        for t in range(len(errors)):
            row[t] *= pulls[t]
    for t in range(len(errors)):
        slopes[DELTA, t] -= variances[t] * logs[t] / delta
    if outside:
        variances[0] = np.nan


@kernel
def _component_slopes(
    theta: Floats,
    drivers: Floats,
    errors: Floats,
    presample: float,
    by_mu: float,
    by_phi: float,
    variances: Floats,
    slopes: Floats,
) -> None:
    omega = theta[OMEGA]
    alpha = theta[ALPHA]
    gamma = theta[GAMMA]
    beta = theta[BETA]
    slow_alpha = theta[SLOW_ALPHA]
    slow_beta = theta[SLOW_BETA]
    reversion = 1 - alpha - 0.5 * gamma - beta
    # The slopes of h are d, and those of q are s, each numbered like its parameter.
    h = q = presample
    d0 = s0 = by_mu
    d1 = s1 = by_phi
    d2 = d3 = d4 = d5 = d7 = d8 = s2 = s7 = s8 = 0.0
    for t in range(len(errors)):
        variances[t] = h
        slopes[MU, t] = d0
        slopes[PHI, t] = d1
        slopes[OMEGA, t] = d2
        slopes[ALPHA, t] = d3
        slopes[GAMMA, t] = d4
        slopes[BETA, t] = d5
        slopes[SLOW_ALPHA, t] = d7
        slopes[SLOW_BETA, t] = d8
        e = errors[t]
        down = 0.5 * (e - abs(e))
        response = fma(alpha, e, gamma * down)
        s0 = fma(slow_beta, s0, -2 * slow_alpha * e * drivers[MU, t])
        s1 = fma(slow_beta, s1, -2 * slow_alpha * e * drivers[PHI, t])
        s2 = fma(slow_beta, s2, 1.0)
        s7 = fma(slow_beta, s7, e * e)
        s8 = fma(slow_beta, s8, q)
        q = fma(slow_beta, q, fma(slow_alpha * e, e, omega))
        d0 = fma(beta, d0, reversion * s0 - 2 * response * drivers[MU, t])
        d1 = fma(beta, d1, reversion * s1 - 2 * response * drivers[PHI, t])
        d2 = fma(beta, d2, reversion * s2)
        d7 = fma(beta, d7, reversion * s7)
        d8 = fma(beta, d8, reversion * s8)
        d3 = fma(beta, d3, e * e - q)
        d4 = fma(beta, d4, down * down - 0.5 * q)
        d5 = fma(beta, d5, h - q)
        h = fma(beta, h, fma(response, e, reversion * q))


@kernel
def truncate(beta: float, lags: int, variances: Floats, slopes: Floats) -> None:
    """Forget what is more than `lags` days old: h_t − beta^lags·h_{t−lags} (Mancini and Trojani 2.2.2)."""
    older = math.pow(beta, lags - 1.0)
    for t in range(len(variances) - 1, lags - 1, -1):
        for k in range(DYNAMIC):
            slopes[k, t] -= older * beta * slopes[k, t - lags]
        slopes[BETA, t] -= lags * older * variances[t - lags]
        variances[t] -= older * beta * variances[t - lags]
