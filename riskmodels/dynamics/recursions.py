"""The mean and variance recursions. One vector of coefficients serves every model; unused ones are 0.

The kernels call that vector theta. In these equations y is the return, e its error and z its residual.

mean         μ_t = mu + phi·y_{t−1},  e_t = y_t − μ_t,  z_t = e_t / σ_t,  h_t = σ_t²
QUADRATIC    h_t = omega + (alpha + gamma·[e_{t−1} < 0])·e²_{t−1} + beta·h_{t−1} + regressor·x²_{t−1}
INTEGRATED   the same, with alpha = 1 − beta and nothing else
EXPONENTIAL  log h_t = omega + alpha·(|z_{t−1}| − √(2/π)) + gamma·z_{t−1} + beta·log h_{t−1}
POWER        σ_t^delta = omega + alpha·(|e_{t−1}| − gamma·e_{t−1})^delta + beta·σ_{t−1}^delta
COMPONENTS   QUADRATIC with (1 − alpha − gamma/2 − beta)·q_t for its constant, so that it reverts to
             the slow variance q_t = omega + slow_alpha·e²_{t−1} + slow_beta·q_{t−1}

A `kind` is one of these, plus MOVING_AVERAGE if phi multiplies e_{t−1}, plus REGRESSED if there is an x.

Before the sample, the return is the sample mean, and the variance and the squared error are both the mean
squared error (the start-up of Fiorentini, Calzolari and Panattoni 1996).
"""

import math

import numpy as np

from riskmodels.numerics.arrays import Floats, brief_kernel, inline_kernel, kernel
from riskmodels.numerics.simd import dot, exp, fma, log

QUADRATIC, EXPONENTIAL, POWER, COMPONENTS, INTEGRATED = range(5)
RECURSION = 7  # the bits of a kind that say which of those it is
MOVING_AVERAGE = 8
REGRESSED = 16

# The coefficients' names, and their places. That of `nu`, the degrees of freedom, holds its inverse, in which
# a Student likelihood is far closer to a parabola.
NAMES = (
    "mu",
    "phi",
    "omega",
    "alpha",
    "gamma",
    "beta",
    "delta",
    "slow_alpha",
    "slow_beta",
    "regressor",
    "nu",
    "skew",
    "shape",
)
DYNAMIC = 10  # how many of them move the mean or the variance; the rest shape the shocks
MU, PHI, OMEGA, ALPHA, GAMMA, BETA, DELTA, SLOW_ALPHA, SLOW_BETA, REGRESSOR = range(DYNAMIC)
INVERSE_NU, SKEW, SHAPE = range(DYNAMIC, len(NAMES))

NO_REGRESSOR = np.empty(0)
MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)
SMALLEST_NEWS = 1e-60  # stands for an error of zero, which has no logarithm

Equation = tuple[float, float, float, float, float, float, float]


@inline_kernel
def equation_of(theta: Floats) -> Equation:
    """The variance's parameters as plain numbers, which a loop can keep in registers."""
    return (
        theta[OMEGA],
        theta[ALPHA],
        theta[GAMMA],
        theta[BETA],
        theta[DELTA],
        theta[SLOW_ALPHA],
        theta[SLOW_BETA],
    )


@inline_kernel
def next_variances(
    recursion: int, equation: Equation, variance: float, slow: float, error: float
) -> tuple[float, float]:
    """The next day's variance and slow variance, but for a regressor's part."""
    omega, alpha, gamma, beta, delta, slow_alpha, slow_beta = equation
    if recursion == EXPONENTIAL:
        z = error / math.sqrt(variance)
        power = omega + alpha * (abs(z) - MEAN_ABS_NORMAL) + gamma * z + beta * log(variance)
        return exp(min(max(power, -600.0), 600.0)), slow
    if recursion == POWER:
        news = exp(delta * log(max(abs(error) - gamma * error, SMALLEST_NEWS)))
        power = omega + alpha * news + beta * exp(0.5 * delta * log(variance))
        return exp(min(max(2 / delta * log(power), -300.0), 300.0)), slow
    if recursion == COMPONENTS:
        slow = omega + slow_alpha * error * error + slow_beta * slow
        omega = (1 - alpha - 0.5 * gamma - beta) * slow
    down = 0.5 * (error - abs(error))  # min(error, 0), without a branch
    return fma(beta, variance, omega + alpha * error * error + gamma * down * down), slow


@inline_kernel
def _first_variance(recursion: int, theta: Floats, presample: float) -> float:
    """The first day's variance, from the `presample` variance and squared error."""
    if recursion == EXPONENTIAL:
        return math.exp(theta[OMEGA] + theta[BETA] * math.log(presample))
    if recursion == POWER:
        power = theta[OMEGA] + (theta[ALPHA] + theta[BETA]) * math.pow(presample, theta[DELTA] / 2)
        return math.pow(power, 2 / theta[DELTA])
    if recursion == COMPONENTS:
        return presample
    return float(theta[OMEGA] + (theta[ALPHA] + 0.5 * theta[GAMMA] + theta[BETA]) * presample)


@brief_kernel
def lag(returns: Floats) -> Floats:
    """The return before each day. For the first, that is the mean return."""
    lagged = np.empty(len(returns))
    total = returns[len(returns) - 1]
    for t in range(len(returns) - 1):
        lagged[t + 1] = returns[t]
        total += returns[t]
    lagged[0] = total / len(returns)
    return lagged


@brief_kernel
def run_filter(
    kind: int, theta: Floats, returns: Floats, squares: Floats
) -> tuple[Floats, Floats, float, float, float]:
    """Each day's residual and volatility, then the next day's mean, variance and slow variance.

    `squares` are those of the regressor.
    """
    n = len(returns)
    recursion = kind & RECURSION
    equation = equation_of(theta)
    mu = theta[MU]
    phi = theta[PHI]
    last = 0.0
    residuals = lag(returns)
    volatilities = np.empty(n)
    if kind & MOVING_AVERAGE:
        for t in range(n):
            residuals[t] = last = returns[t] - (mu + phi * last)
    else:
        last = returns[n - 1]
        for t in range(n):
            residuals[t] = returns[t] - (mu + phi * residuals[t])
    variance = slow = _first_variance(recursion, theta, dot(residuals, residuals) / n)
    if kind & REGRESSED:
        variance += theta[REGRESSOR] * lag(squares)[0]
    for t in range(n):
        volatilities[t] = variance
        variance, slow = next_variances(recursion, equation, variance, slow, residuals[t])
        if kind & REGRESSED:
            variance += theta[REGRESSOR] * squares[t]
    for t in range(n):
        volatilities[t] = math.sqrt(volatilities[t])
        residuals[t] /= volatilities[t]
    return residuals, volatilities, mu + phi * last, variance, slow


@kernel
def run_forward(
    kind: int, theta: Floats, mean: float, variance: float, shocks: Floats, squares: Floats
) -> Floats:
    """The returns that these shocks produce, from the first day's mean and variance."""
    returns = np.empty(len(shocks))
    equation = equation_of(theta)
    slow = variance
    for t in range(len(shocks)):
        error = math.sqrt(variance) * shocks[t]
        returns[t] = mean + error
        mean = theta[MU] + theta[PHI] * (error if kind & MOVING_AVERAGE else returns[t])
        variance, slow = next_variances(kind & RECURSION, equation, variance, slow, error)
        if kind & REGRESSED:
            variance += theta[REGRESSOR] * squares[min(t, len(squares) - 1)]
    return returns
