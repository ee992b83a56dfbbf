"""Log-likelihoods with unit-variance shocks, and each day's derivatives in the mean, variance and shape."""

import math

from riskmodels.dynamics.recursions import DYNAMIC
from riskmodels.numerics.arrays import Floats, inline_kernel, kernel
from riskmodels.numerics.simd import dot, exp, log, sum_of_logs

# The rows of a workspace, which has a column a day. The first ones hold the variance's slopes. Each BY_* is
# the slope of the day's log-likelihood, and KERNELS is the part of its density that depends on the shock.
ERRORS, VARIANCES, BY_MEAN, BY_VARIANCE, BY_INVERSE_NU, BY_SKEW, KERNELS, ONES, WORK_ROWS = range(
    DYNAMIC, DYNAMIC + 9
)


@kernel
def normal_terms(work: Floats) -> float:
    """The normal log-likelihood. Rows BY_MEAN and BY_VARIANCE get each day's slopes."""
    errors = work[ERRORS]
    variances = work[VARIANCES]
    by_mean = work[BY_MEAN]
    by_variance = work[BY_VARIANCE]
    for t in range(len(errors)):
        precision = 1 / variances[t]
        scaled = errors[t] * precision
        by_mean[t] = scaled
        by_variance[t] = 0.5 * (scaled * scaled - precision)
    return -0.5 * (len(errors) * math.log(2 * math.pi) + sum_of_logs(variances) + dot(errors, by_mean))


@inline_kernel
def _digamma(x: float) -> float:
    """The slope of the log of the gamma function, by its recurrence and its asymptotic series."""
    shift = 0.0
    while x < 12:
        shift -= 1 / x
        x += 1
    r = 1 / (x * x)
    return (
        shift + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    )


@inline_kernel
def skewt_constants(nu: float, skew: float) -> tuple[float, float, float]:
    """Hansen's a, b and c: the density is b·c·(1 + x²/(ν − 2))^(−(ν+1)/2), x = (b·z + a)/(1 ± skew)."""
    c = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(math.pi * (nu - 2))
    a = 4 * skew * c * (nu - 2) / (nu - 1)
    return a, math.sqrt(1 + 3 * skew * skew - a * a), c


@kernel
def skewt_terms(nu: float, skew: float, work: Floats) -> tuple[float, float]:
    """Hansen's skew-t, which is Student's t at skew 0. Returns the log-likelihood and its slope in 1/ν.

    Row BY_INVERSE_NU lacks the term ν²/2·log(KERNELS), whose sum needs no logarithm a day.
    """
    a, b, c = skewt_constants(nu, skew)
    log_c_by_nu = 0.5 * (_digamma((nu + 1) / 2) - _digamma(nu / 2) - 1 / (nu - 2))
    a_by_nu = a * (log_c_by_nu + 1 / ((nu - 2) * (nu - 1)))
    a_by_skew = 4 * c * (nu - 2) / (nu - 1)
    b_by_nu = -a * a_by_nu / b
    b_by_skew = (3 * skew - a * a_by_skew) / b
    inverse_room = 1 / (nu - 2)
    inverse_width = 1 / (1 - skew * skew)
    nu_level = log_c_by_nu + b_by_nu / b
    skew_level = b_by_skew / b
    errors = work[ERRORS]
    variances = work[VARIANCES]
    by_mean = work[BY_MEAN]
    by_variance = work[BY_VARIANCE]
    by_inverse_nu = work[BY_INVERSE_NU]
    by_skew = work[BY_SKEW]
    kernels = work[KERNELS]
    n = len(errors)
    for t in range(n):
        precision = 1 / math.sqrt(variances[t])
        z = errors[t] * precision
        side = math.copysign(1.0, b * z + a)
        squeeze = (1 - side * skew) * inverse_width
        x = (b * z + a) * squeeze
        kernels[t] = q = 1 + x * x * inverse_room
        by_x = -(nu + 1) * inverse_room * x / q
        pull = by_x * squeeze
        by_mean[t] = -pull * b * precision
        by_variance[t] = -0.5 * (1 + pull * b * z) * precision * precision
        by_inverse_nu[t] = (
            -nu * nu * (nu_level + pull * (a_by_nu + b_by_nu * z) - 0.5 * by_x * x * inverse_room)
        )
        by_skew[t] = skew_level + pull * (a_by_skew + b_by_skew * z - x * side)
    logs = sum_of_logs(kernels)
    value = n * math.log(b * c) - 0.5 * (sum_of_logs(variances) + (nu + 1) * logs)
    return value, dot(by_inverse_nu, work[ONES]) + 0.5 * nu * nu * logs


@inline_kernel
def ged_width(shape: float) -> float:
    """The w of the unit-variance density shape / (2·w·Γ(1/shape)) · exp(−|z/w|^shape)."""
    return math.exp(0.5 * (math.lgamma(1 / shape) - math.lgamma(3 / shape)))


@kernel
def ged_terms(shape: float, work: Floats) -> float:
    """The generalised error distribution's log-likelihood. Row BY_SKEW gets each day's slope in the shape."""
    width = ged_width(shape)
    errors = work[ERRORS]
    variances = work[VARIANCES]
    by_mean = work[BY_MEAN]
    by_variance = work[BY_VARIANCE]
    by_shape = work[BY_SKEW]
    powers = work[KERNELS]
    log_width_slope = (3 * _digamma(3 / shape) - _digamma(1 / shape)) / (2 * shape * shape)
    level = 1 / shape - log_width_slope + _digamma(1 / shape) / (shape * shape)
    for t in range(len(errors)):
        square = max(errors[t] * errors[t], 1e-200)
        size = 0.5 * log(square / (variances[t] * width * width))
        powers[t] = power = exp(min(max(shape * size, -600.0), 600.0))
        by_mean[t] = shape * power * errors[t] / square
        by_variance[t] = 0.5 * (shape * power - 1) / variances[t]
        by_shape[t] = level - power * (size - shape * log_width_slope)
    constant = math.log(shape / (2 * width)) - math.lgamma(1 / shape)
    return len(errors) * constant - 0.5 * sum_of_logs(variances) - dot(powers, work[ONES])
