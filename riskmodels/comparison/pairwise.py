"""Tests between two forecasts. A positive statistic of a loss test means that the first loses more."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, chdtrc, ndtr, stdtr

from riskmodels.backtests import Result
from riskmodels.backtests.levels import whole_number
from riskmodels.backtests.moments import orthogonality, orthonormal
from riskmodels.backtests.sample import checked_sample
from riskmodels.backtests.series import aligned
from riskmodels.numerics.arrays import Floats

_FEWEST_DAYS = 10


def sign_test(first: ArrayLike, second: ArrayLike) -> Result:
    """Does one series of losses exceed the other on more than half of the days? Exact and two-sided.

    Ties are left out. Under the quantile loss the lower VaR wins on every quiet day, whatever its merit.

    first, second: two forecasts' losses on the same days, as `quantile_loss` gives them.

    >>> from riskmodels.comparison import sign_test
    >>> sign_test([2.0] * 6, [1.0] * 6).p_value
    0.03125
    """
    difference = _difference(first, second)
    worse = int((difference > 0).sum())
    days = int((difference != 0).sum())
    if days == 0:
        return _untestable("sign", "the losses are the same on every day")
    statistic = (worse - days / 2) / math.sqrt(days / 4)
    exact = min(1.0, 2 * float(bdtr(min(worse, days - worse), days, 0.5)))
    return Result("sign", statistic, exact, 2 * float(ndtr(-abs(statistic))), "")


def diebold_mariano(first: ArrayLike, second: ArrayLike, *, lags: int | None = None) -> Result:
    """Are the mean losses equal? The two-sided t test of their difference, with a Newey-West variance.

    `lags` defaults to ⌊4(n/100)^(2/9)⌋. For losses that overlap, give at least the horizon less one.

    first, second: two forecasts' losses on the same days, as `quantile_loss` gives them.

    >>> from riskmodels.comparison import diebold_mariano, quantile_loss
    >>> wide, narrow = quantile_loss(returns, 0.05), quantile_loss(returns, 0.025)
    >>> round(diebold_mariano(wide, narrow).statistic, 1)
    6.0
    """
    difference = _difference(first, second)
    days = len(difference)
    lags = int(4 * (days / 100) ** (2 / 9)) if lags is None else whole_number(lags, "lags", 0)
    if reason := _obstacle(difference, max(_FEWEST_DAYS, 2 * lags)):
        return _untestable("diebold_mariano", reason)
    centred = difference - difference.mean()
    variance = centred @ centred + sum(
        2 * (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    statistic = float(difference.sum() / np.sqrt(variance))
    p_value = 2 * float(stdtr(days - 1, -abs(statistic)))
    return Result("diebold_mariano", statistic, p_value, p_value, "asymptotic")


def giacomini_white(first: ArrayLike, second: ArrayLike) -> Result:
    """Can tomorrow's difference in loss be predicted, by a constant or by today's? One-day losses only.

    first, second: two forecasts' losses on the same days, as `quantile_loss` gives them.

    >>> from riskmodels.comparison import giacomini_white, quantile_loss
    >>> wide, narrow = quantile_loss(returns, 0.05), quantile_loss(returns, 0.025)
    >>> giacomini_white(wide, narrow).p_value < 0.05
    True
    """
    difference = _difference(first, second)
    if reason := _obstacle(difference, _FEWEST_DAYS):
        return _untestable("giacomini_white", reason)
    moments = np.column_stack([difference[1:], difference[1:] * difference[:-1]])
    basis = orthonormal(moments)
    if basis.shape[1] == 0:
        return _untestable("giacomini_white", "the losses differ on the first day only")
    statistic = float(np.square(basis.sum(axis=0)).sum())
    p_value = float(chdtrc(basis.shape[1], statistic))
    return Result("giacomini_white", statistic, p_value, p_value, "asymptotic")


def encompassing(
    pnl: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    confidence: float = 0.99,
    *,
    draws: int = 999,
    seed: int = 0,
) -> Result:
    """Giacomini and Komunjer's question: would a + b·first + c·second be a better VaR than `first` alone?

    This is the score form of their test: at weights (0, 1, 0), the exceptions of `first` must be orthogonal
    to a constant and both VaRs. Unlike the Wald form it needs no density, and its null can be simulated.

    pnl, first, second: each day's P&L and its two VaRs, in one unit.
    confidence: that of the VaR, like 0.99.
    draws, seed: the number of simulated samples behind the p-value, and their seed.

    >>> from riskmodels.comparison import encompassing
    >>> encompassing(returns, 0.025, 3 * returns.abs().shift(fill_value=0)).p_value < 0.05
    True
    """
    outcomes, own, rival = aligned({"pnl": pnl, "first": first, "second": second}).values()
    at_risk = (outcomes != 0) | (own != 0)
    if at_risk.sum() < _FEWEST_DAYS:
        return _untestable("encompassing", f"needs at least {_FEWEST_DAYS} days")
    draws = whole_number(draws, "draws", 999)
    seed = whole_number(seed, "seed", 0)
    sample = checked_sample(outcomes, own, confidence, draws=draws, seed=seed)
    return orthogonality("encompassing", sample, np.column_stack([sample.var, rival[at_risk]]))


def _difference(first: ArrayLike, second: ArrayLike) -> Floats:
    """Each day's first loss less its second.

    It is in units of the largest loss, with rounding error set to zero, so that no test depends on the
    unit.
    """
    one, other = aligned({"first": first, "second": second}).values()
    difference = (one - other) / (max(np.abs(one).max(), np.abs(other).max()) or 1.0)
    return np.where(np.abs(difference) > 1e-14, difference, 0.0)


def _obstacle(difference: Floats, fewest_days: int) -> str:
    """Why a test cannot be run on these differences, or nothing if it can."""
    if len(difference) < fewest_days:
        return f"needs at least {fewest_days} days"
    if np.ptp(difference) <= 1e-12:
        return "the difference in loss is the same on every day"
    return ""


def _untestable(test: str, note: str) -> Result:
    return Result(test, math.nan, math.nan, math.nan, note)
