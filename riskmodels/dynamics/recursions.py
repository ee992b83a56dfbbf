"""The mean and variance recursions. One vector of eight parameters serves every model; unused ones are 0.

    mean         μ_t = mu + phi·y_{t−1},   e_t = y_t − μ_t,   z_t = e_t / √h_t
    QUADRATIC    h_t = omega + (alpha + gamma·[e_{t−1} < 0])·e²_{t−1} + beta·h_{t−1}
    EXPONENTIAL  log h_t = omega + alpha·(|z_{t−1}| − √(2/π)) + gamma·z_{t−1} + beta·log h_{t−1}

Before the sample, the return is the sample mean, and the variance and the squared error are both the mean
squared error (the start-up of Fiorentini, Calzolari and Panattoni 1996).
"""

import math

import numpy as np

from riskmodels.arrays import Floats, brief_kernel, inline_kernel, kernel
from riskmodels.simd import dot, exp, fma, log

QUADRATIC, EXPONENTIAL = 0, 1
# The seventh parameter is 1/ν, in which a Student likelihood is far closer to a parabola than in ν.
NAMES = ("mu", "phi", "omega", "alpha", "gamma", "beta", "nu", "skew")
MU, PHI, OMEGA, ALPHA, GAMMA, BETA, INVERSE_NU, SKEW = range(8)

_MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)
_LOG_VARIANCE_RANGE = 30.0


@inline_kernel
def next_variance(
    kind: int, omega: float, alpha: float, gamma: float, beta: float, variance: float, error: float
) -> float:
    if kind == QUADRATIC:
        down = 0.5 * (error - abs(error))
        return fma(beta, variance, omega + alpha * error * error + gamma * down * down)
    z = error / math.sqrt(variance)
    power = omega + alpha * (abs(z) - _MEAN_ABS_NORMAL) + gamma * z + beta * log(variance)
    return exp(min(max(power, -600.0), 600.0))


@inline_kernel
def _first_variance(kind: int, theta: Floats, presample: float) -> float:
    if kind == QUADRATIC:
        return float(theta[OMEGA] + (theta[ALPHA] + 0.5 * theta[GAMMA] + theta[BETA]) * presample)
    return math.exp(theta[OMEGA] + theta[BETA] * math.log(presample))


@brief_kernel
def lag(returns: Floats) -> Floats:
    """The return before each day."""
    lagged = np.empty(len(returns))
    total = returns[len(returns) - 1]
    for t in range(len(returns) - 1):
        lagged[t + 1] = returns[t]
        total += returns[t]
    lagged[0] = total / len(returns)
    return lagged


@brief_kernel
def run_filter(kind: int, theta: Floats, returns: Floats) -> tuple[Floats, Floats, float, float]:
    """Each day's residual z_t and volatility √h_t, then the next day's mean and variance."""
    n = len(returns)
    mu, phi, omega, alpha, gamma, beta = theta[0], theta[1], theta[2], theta[3], theta[4], theta[5]
    residuals, volatilities = lag(returns), np.empty(n)
    for t in range(n):
        residuals[t] = returns[t] - (mu + phi * residuals[t])
    variance = _first_variance(kind, theta, dot(residuals, residuals) / n)
    for t in range(n):
        volatilities[t] = variance
        variance = next_variance(kind, omega, alpha, gamma, beta, variance, residuals[t])
    for t in range(n):
        volatilities[t] = math.sqrt(volatilities[t])
        residuals[t] /= volatilities[t]
    return residuals, volatilities, mu + phi * returns[n - 1], variance


@kernel
def run_forward(kind: int, theta: Floats, mean: float, variance: float, shocks: Floats) -> Floats:
    """The returns that these shocks produce, from the first day's mean and variance."""
    returns = np.empty(len(shocks))
    for t in range(len(shocks)):
        error = math.sqrt(variance) * shocks[t]
        returns[t] = mean + error
        mean = theta[MU] + theta[PHI] * returns[t]
        variance = next_variance(kind, theta[OMEGA], theta[ALPHA], theta[GAMMA], theta[BETA], variance, error)
    return returns


@kernel
def differentiate(
    kind: int,
    theta: Floats,
    returns: Floats,
    lagged: Floats,
    errors: Floats,
    variances: Floats,
    slopes: Floats,
) -> None:
    """Fill in e_t, h_t, and in row k of `slopes` the derivative of h_t in parameter k, for the first six."""
    n = len(returns)
    mu, phi = theta[MU], theta[PHI]
    for t in range(n):
        errors[t] = returns[t] - (mu + phi * lagged[t])
    presample = dot(errors, errors) / n
    # The lagged series has the returns' sum but for its two ends, and starts with their mean.
    mean_error = lagged[0] - mu - phi * (lagged[0] + (lagged[0] - returns[n - 1]) / n)
    by_mu, by_phi = -2 * mean_error, -2 * dot(errors, lagged) / n
    if kind == QUADRATIC:
        _quadratic_slopes(theta, lagged, errors, presample, by_mu, by_phi, variances, slopes)
    else:
        _exponential_slopes(theta, lagged, errors, presample, by_mu, by_phi, variances, slopes)


@inline_kernel
def _quadratic_slopes(
    theta: Floats,
    lagged: Floats,
    errors: Floats,
    presample: float,
    by_mu: float,
    by_phi: float,
    variances: Floats,
    slopes: Floats,
) -> None:
    omega, alpha, gamma, beta = theta[OMEGA], theta[ALPHA], theta[GAMMA], theta[BETA]
    persistence = alpha + 0.5 * gamma + beta
    h = omega + persistence * presample
    d0, d1, d2, d3, d4, d5 = (
        persistence * by_mu,
        persistence * by_phi,
        1.0,
        presample,
        presample / 2,
        presample,
    )
    for t in range(len(errors)):
        variances[t] = h
        slopes[0, t], slopes[1, t], slopes[2, t] = d0, d1, d2
        slopes[3, t], slopes[4, t], slopes[5, t] = d3, d4, d5
        e = errors[t]
        down = 0.5 * (e - abs(e))
        response = fma(alpha, e, gamma * down)
        d0 = fma(beta, d0, -2 * response)
        d1 = fma(beta, d1, -2 * response * lagged[t])
        d2 = fma(beta, d2, 1.0)
        d3 = fma(beta, d3, e * e)
        d4 = fma(beta, d4, down * down)
        d5 = fma(beta, d5, h)
        h = fma(beta, h, fma(response, e, omega))


@inline_kernel
def _exponential_slopes(
    theta: Floats,
    lagged: Floats,
    errors: Floats,
    presample: float,
    by_mu: float,
    by_phi: float,
    variances: Floats,
    slopes: Floats,
) -> None:
    alpha, gamma, beta = theta[ALPHA], theta[GAMMA], theta[BETA]
    level = theta[OMEGA] - alpha * _MEAN_ABS_NORMAL
    g = theta[OMEGA] + beta * math.log(presample)
    d0, d1, d2, d3, d4, d5 = (
        beta * by_mu / presample,
        beta * by_phi / presample,
        1.0,
        0.0,
        0.0,
        log(presample),
    )
    for t in range(len(errors)):
        if not abs(g) < _LOG_VARIANCE_RANGE:
            variances[0] = np.nan
            return
        precision = exp(-0.5 * g)
        h = 1 / (precision * precision)
        variances[t] = h
        slopes[0, t], slopes[1, t], slopes[2, t] = h * d0, h * d1, h * d2
        slopes[3, t], slopes[4, t], slopes[5, t] = h * d3, h * d4, h * d5
        e = errors[t]
        response = fma(alpha, math.copysign(1.0, e), gamma)
        z = e * precision
        memory = fma(-0.5 * response, z, beta)
        d0 = fma(memory, d0, -response * precision)
        d1 = fma(memory, d1, -response * precision * lagged[t])
        d2 = fma(memory, d2, 1.0)
        d3 = fma(memory, d3, abs(z) - _MEAN_ABS_NORMAL)
        d4 = fma(memory, d4, z)
        d5 = fma(memory, d5, g)
        g = fma(response * e, precision, fma(beta, g, level))


@kernel
def truncate(beta: float, lags: int, variances: Floats, slopes: Floats) -> None:
    """Forget what is more than `lags` days old: h_t − beta^lags·h_{t−lags} (Mancini and Trojani 2.2.2)."""
    older = math.pow(beta, lags - 1.0)
    for t in range(len(variances) - 1, lags - 1, -1):
        for k in range(6):
            slopes[k, t] -= older * beta * slopes[k, t - lags]
        slopes[BETA, t] -= lags * older * variances[t - lags]
        variances[t] -= older * beta * variances[t - lags]
