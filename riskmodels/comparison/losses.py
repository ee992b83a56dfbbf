"""What a forecast cost, day by day; lower is better. P&L is positive for a gain, VaR and ES for a loss."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.backtests.levels import tail_probability
from riskmodels.backtests.series import aligned
from riskmodels.errors import InputError, OptionError
from riskmodels.numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

Cost = Callable[[Floats, Floats], ArrayLike]


@dataclass(frozen=True, slots=True)
class Stability:
    """Mancini and Trojani's measures of how a VaR moves from day to day: Δ, Δ² and |Δ|%.

    The last is a fraction of the earlier day's VaR, over the days on which that is not zero.

    mean_var, mean_change, mean_squared_change: in the VaR's unit, or its square.
    mean_relative_change: the fraction.

    >>> from riskmodels.comparison import stability
    >>> stability([2.0, 3.0]).mean_relative_change
    0.5
    """

    mean_var: float
    mean_change: float
    mean_squared_change: float
    mean_relative_change: float


def quantile_loss(pnl: ArrayLike, var: ArrayLike, confidence: float = 0.99, *, power: float = 1.0) -> Floats:
    """Each day's quantile loss, of which the true VaR has the lowest mean.

    It is (p − I)·(g(VaR) − g(−P&L)), with p = 1 − confidence and I = 1 on an exception.
    g(x) = sign(x)·|x|^power / power is Gneiting's generalised family; 1 is the usual loss. At 0, g is the
    logarithm and the term p·g(−P&L), common to all forecasts, is dropped: differences then have no unit.

    pnl, var: each day's P&L, positive for a gain, and the VaR that was forecast for it, in one unit.
    confidence: that of the VaR, like 0.99.

    >>> from riskmodels.comparison import quantile_loss
    >>> quantile_loss([-3.0, 1.0], 2.0)
    array([0.99, 0.03])
    """
    tail = tail_probability(confidence)
    outcomes, var_by_day = aligned({"pnl": pnl, "var": var}).values()
    if not 0 <= power < np.inf:
        raise OptionError(f"power must be 0 or more; got {power}.")
    loss: Floats
    if power == 0:
        _require_positive("var", var_by_day, "The quantile loss with power 0")
        loss = tail * np.log(var_by_day) + np.log(np.maximum(-outcomes / var_by_day, 1.0))
    else:
        margin = (
            np.sign(var_by_day) * np.abs(var_by_day) ** power + np.sign(outcomes) * np.abs(outcomes) ** power
        )
        loss = (tail - (outcomes < -var_by_day)) * margin / power
    return loss


def regulatory_loss(pnl: ArrayLike, var: ArrayLike) -> Floats:
    """Lopez's loss as Sarma, Thomas and Shah use it: the squared excess of a loss over the VaR.

    A larger VaR never scores worse, so it cannot rank models alone.

    pnl, var: each day's P&L, positive for a gain, and the VaR that was forecast for it, in one unit.

    >>> from riskmodels.comparison import regulatory_loss
    >>> regulatory_loss([-5.0, 1.0], 2.0)
    array([9., 0.])
    """
    outcomes, var_by_day = aligned({"pnl": pnl, "var": var}).values()
    return np.square(np.minimum(outcomes + var_by_day, 0.0))


def lopez_loss(
    pnl: ArrayLike, var: ArrayLike, exception: Cost | None = None, otherwise: Cost | None = None
) -> Floats:
    """Lopez's general loss of each day: one cost on an exception, and another on the other days.

    pnl, var: each day's P&L, positive for a gain, and the VaR that was forecast for it, in one unit.
    exception: a function of those days' P&L and VaR. The default is his own, 1 + (loss − VaR)², which depends
        on the unit.
    otherwise: the same for the other days, such as the cost of capital. The default is 0.

    >>> from riskmodels.comparison import lopez_loss
    >>> lopez_loss([-5.0, 1.0], 2.0, otherwise=lambda pnl, var: 0.1 * var)
    array([10. ,  0.2])
    """
    outcomes, var_by_day = aligned({"pnl": pnl, "var": var}).values()
    loss = np.zeros(len(outcomes))
    is_exception = outcomes < -var_by_day
    for cost, days in ((exception or _one_and_square, is_exception), (otherwise, ~is_exception)):
        if cost:
            loss[days] = cost(outcomes[days], var_by_day[days])
    return loss


def _one_and_square(pnl: Floats, var: Floats) -> Floats:
    return 1 + np.square(pnl + var)


def fz0_loss(pnl: ArrayLike, var: ArrayLike, es: ArrayLike, confidence: float = 0.99) -> Floats:
    """Each day's FZ0 loss, of which the true VaR and ES together have the lowest mean.

    It is (−P&L − VaR)⁺ / ((1 − confidence)·ES) + VaR / ES + ln ES − 1.

    pnl, var: each day's P&L, positive for a gain, and the VaR that was forecast for it, in one unit.
    es, confidence: the ES of each day, and the level of both.

    >>> from riskmodels.comparison import fz0_loss
    >>> fz0_loss([1.0], 2.0, 3.0).round(3)
    array([0.765])
    """
    tail = tail_probability(confidence)
    outcomes, var_by_day, es_by_day = aligned({"pnl": pnl, "var": var, "es": es}).values()
    _require_positive("es", es_by_day, "The FZ0 loss")
    excess = np.maximum(-outcomes - var_by_day, 0.0)
    loss: Floats = (excess / tail + var_by_day) / es_by_day + np.log(es_by_day) - 1
    return loss


def daily_losses(
    pnl: ArrayLike, var: ArrayLike, es: ArrayLike | None = None, confidence: float = 0.99
) -> "pd.DataFrame":
    """The quantile, regulatory and Lopez losses as a table, labelled like the P&L.

    pnl, var: each day's P&L, positive for a gain, and the VaR that was forecast for it, in one unit.
    es: with it, the FZ0 loss too.
    confidence: that of the VaR, like 0.99.

    >>> from riskmodels.comparison import daily_losses
    >>> str(daily_losses(returns, 0.025)["quantile"].idxmax().date())
    '2018-02-05'
    """
    import pandas as pd

    losses = {
        "quantile": quantile_loss(pnl, var, confidence),
        "regulatory": regulatory_loss(pnl, var),
        "lopez": lopez_loss(pnl, var),
    }
    if es is not None:
        losses["fz0"] = fz0_loss(pnl, var, es, confidence)
    labels = next((each.index for each in (pnl, var) if isinstance(each, pd.Series)), None)
    return pd.DataFrame(losses, labels)


def stability(var: ArrayLike) -> Stability:
    """The mean of a VaR series, and the size of its daily changes.

    var: a figure a day, oldest first.

    >>> from riskmodels.comparison import stability
    >>> stability([2.0, 3.0, 4.0]).mean_change
    1.0
    """
    level = aligned({"var": var})["var"]
    if len(level) < 2:
        raise InputError("The stability of a VaR needs at least two days.")
    change = np.diff(level)
    held = level[:-1] != 0
    relative = np.abs(change[held] / level[:-1][held]).mean() if held.any() else np.nan
    return Stability(
        mean_var=float(level.mean()),
        mean_change=float(change.mean()),
        mean_squared_change=float((change**2).mean()),
        mean_relative_change=float(relative),
    )


def _require_positive(name: str, values: Floats, what: str) -> None:
    if (values <= 0).any():
        first = int(np.argmax(values <= 0))
        raise InputError(f"{what} needs a positive {name}, but it is {values[first]} at position {first}.")
