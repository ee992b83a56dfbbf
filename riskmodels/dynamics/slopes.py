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
    """Fill in e_t, h_t, and in row k of `slopes` the derivative of h_t in parameter k, if the kind has it.

    Under EXPONENTIAL and POWER, the first variance is made NaN if any has left its range.
    """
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
    # Each recursion starts from the mean squared error, and from its slopes in the mean's parameters.
    presample = dot(errors, errors) / n
    start_by_mu = -2 * mean_error
    start_by_phi = -2 * dot(errors, drivers[PHI]) / n
    if recursion == INTEGRATED:
        theta = theta.copy()
        theta[ALPHA] = 1 - theta[BETA]
    if recursion == EXPONENTIAL:
        _exponential_slopes(theta, drivers, errors, presample, start_by_mu, start_by_phi, variances, slopes)
    elif recursion == POWER:
        _power_slopes(theta, drivers, errors, presample, start_by_mu, start_by_phi, variances, slopes)
    elif recursion == COMPONENTS:
        _component_slopes(theta, drivers, errors, presample, start_by_mu, start_by_phi, variances, slopes)
    else:
        _quadratic_slopes(theta, drivers, errors, presample, start_by_mu, start_by_phi, variances, slopes)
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
    start_by_mu: float,
    start_by_phi: float,
    variances: Floats,
    slopes: Floats,
) -> None:
    """The variances and slopes under QUADRATIC. Each `by_*` is the day's slope of h in a parameter."""
    omega = theta[OMEGA]
    alpha = theta[ALPHA]
    gamma = theta[GAMMA]
    beta = theta[BETA]
    persistence = alpha + 0.5 * gamma + beta
    h = omega + persistence * presample
    by_mu = persistence * start_by_mu
    by_phi = persistence * start_by_phi
    by_omega = 1.0
    by_alpha = presample
    by_gamma = presample / 2
    by_beta = presample
    for t in range(len(errors)):
        variances[t] = h
        slopes[MU, t] = by_mu
        slopes[PHI, t] = by_phi
        slopes[OMEGA, t] = by_omega
        slopes[ALPHA, t] = by_alpha
        slopes[GAMMA, t] = by_gamma
        slopes[BETA, t] = by_beta
        e = errors[t]
        down = 0.5 * (e - abs(e))
        response = fma(alpha, e, gamma * down)
        by_mu = fma(beta, by_mu, -2 * response * drivers[MU, t])
        by_phi = fma(beta, by_phi, -2 * response * drivers[PHI, t])
        by_omega = fma(beta, by_omega, 1.0)
        by_alpha = fma(beta, by_alpha, e * e)
        by_gamma = fma(beta, by_gamma, down * down)
        by_beta = fma(beta, by_beta, h)
        h = fma(beta, h, fma(response, e, omega))


@kernel
def _exponential_slopes(
    theta: Floats,
    drivers: Floats,
    errors: Floats,
    presample: float,
    start_by_mu: float,
    start_by_phi: float,
    variances: Floats,
    slopes: Floats,
) -> None:
    """The variances and slopes under EXPONENTIAL. Each `by_*` is a slope of log h."""
    alpha = theta[ALPHA]
    gamma = theta[GAMMA]
    beta = theta[BETA]
    level = theta[OMEGA] - alpha * MEAN_ABS_NORMAL
    log_h = theta[OMEGA] + beta * math.log(presample)
    by_mu = beta * start_by_mu / presample
    by_phi = beta * start_by_phi / presample
    by_omega = 1.0
    by_alpha = 0.0
    by_gamma = 0.0
    by_beta = log(presample)
    for t in range(len(errors)):
        if not abs(log_h) < _LOG_VARIANCE_RANGE:
            variances[0] = np.nan
            return
        precision = exp(-0.5 * log_h)
        h = 1 / (precision * precision)
        variances[t] = h
        slopes[MU, t] = h * by_mu
        slopes[PHI, t] = h * by_phi
        slopes[OMEGA, t] = h * by_omega
        slopes[ALPHA, t] = h * by_alpha
        slopes[GAMMA, t] = h * by_gamma
        slopes[BETA, t] = h * by_beta
        e = errors[t]
        response = fma(alpha, math.copysign(1.0, e), gamma)
        z = e * precision
        memory = fma(-0.5 * response, z, beta)
        by_mu = fma(memory, by_mu, -response * precision * drivers[MU, t])
        by_phi = fma(memory, by_phi, -response * precision * drivers[PHI, t])
        by_omega = fma(memory, by_omega, 1.0)
        by_alpha = fma(memory, by_alpha, abs(z) - MEAN_ABS_NORMAL)
        by_gamma = fma(memory, by_gamma, z)
        by_beta = fma(memory, by_beta, log_h)
        log_h = fma(response * e, precision, fma(beta, log_h, level))


@kernel
def _power_slopes(
    theta: Floats,
    drivers: Floats,
    errors: Floats,
    presample: float,
    start_by_mu: float,
    start_by_phi: float,
    variances: Floats,
    slopes: Floats,
) -> None:
    """The variances and slopes under POWER. Each `by_*` is a slope of s = σ^delta.

    The recursion is linear in s, so the powers are taken outside it, and vectorise.
    """
    omega = theta[OMEGA]
    alpha = theta[ALPHA]
    gamma = theta[GAMMA]
    beta = theta[BETA]
    delta = theta[DELTA]
    # This recursion has no use for these rows, so they are its scratch space.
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
    by_mu = carried * delta * start_by_mu / presample
    by_phi = carried * delta * start_by_phi / presample
    by_omega = 1.0
    by_alpha = first
    by_gamma = 0.0
    by_beta = first
    by_delta = carried * math.log(presample)
    for t in range(len(errors)):
        variances[t] = s
        slopes[MU, t] = by_mu
        slopes[PHI, t] = by_phi
        slopes[OMEGA, t] = by_omega
        slopes[ALPHA, t] = by_alpha
        slopes[GAMMA, t] = by_gamma
        slopes[BETA, t] = by_beta
        slopes[DELTA, t] = by_delta
        response = pulls[t] * (math.copysign(1.0, errors[t]) - gamma)
        by_mu = fma(beta, by_mu, response * drivers[MU, t])
        by_phi = fma(beta, by_phi, response * drivers[PHI, t])
        by_omega = fma(beta, by_omega, 1.0)
        by_alpha = fma(beta, by_alpha, news[t])
        by_gamma = fma(beta, by_gamma, pulls[t] * errors[t])
        by_beta = fma(beta, by_beta, s)
        by_delta = fma(beta, by_delta, alpha * news[t] * logs[t])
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
    start_by_mu: float,
    start_by_phi: float,
    variances: Floats,
    slopes: Floats,
) -> None:
    """The variances and slopes under COMPONENTS. Each `q_by_*` is a slope of the slow variance."""
    omega = theta[OMEGA]
    alpha = theta[ALPHA]
    gamma = theta[GAMMA]
    beta = theta[BETA]
    slow_alpha = theta[SLOW_ALPHA]
    slow_beta = theta[SLOW_BETA]
    reversion = 1 - alpha - 0.5 * gamma - beta
    h = q = presample
    by_mu = q_by_mu = start_by_mu
    by_phi = q_by_phi = start_by_phi
    by_omega = by_alpha = by_gamma = by_beta = by_slow_alpha = by_slow_beta = 0.0
    q_by_omega = q_by_slow_alpha = q_by_slow_beta = 0.0
    for t in range(len(errors)):
        variances[t] = h
        slopes[MU, t] = by_mu
        slopes[PHI, t] = by_phi
        slopes[OMEGA, t] = by_omega
        slopes[ALPHA, t] = by_alpha
        slopes[GAMMA, t] = by_gamma
        slopes[BETA, t] = by_beta
        slopes[SLOW_ALPHA, t] = by_slow_alpha
        slopes[SLOW_BETA, t] = by_slow_beta
        e = errors[t]
        down = 0.5 * (e - abs(e))
        response = fma(alpha, e, gamma * down)
        q_by_mu = fma(slow_beta, q_by_mu, -2 * slow_alpha * e * drivers[MU, t])
        q_by_phi = fma(slow_beta, q_by_phi, -2 * slow_alpha * e * drivers[PHI, t])
        q_by_omega = fma(slow_beta, q_by_omega, 1.0)
        q_by_slow_alpha = fma(slow_beta, q_by_slow_alpha, e * e)
        q_by_slow_beta = fma(slow_beta, q_by_slow_beta, q)
        q = fma(slow_beta, q, fma(slow_alpha * e, e, omega))
        by_mu = fma(beta, by_mu, reversion * q_by_mu - 2 * response * drivers[MU, t])
        by_phi = fma(beta, by_phi, reversion * q_by_phi - 2 * response * drivers[PHI, t])
        by_omega = fma(beta, by_omega, reversion * q_by_omega)
        by_slow_alpha = fma(beta, by_slow_alpha, reversion * q_by_slow_alpha)
        by_slow_beta = fma(beta, by_slow_beta, reversion * q_by_slow_beta)
        by_alpha = fma(beta, by_alpha, e * e - q)
        by_gamma = fma(beta, by_gamma, down * down - 0.5 * q)
        by_beta = fma(beta, by_beta, h - q)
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
