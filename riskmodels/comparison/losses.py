"""What a forecast cost, day by day; lower is better. P&L is positive for a gain, VaR and ES for a loss."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.arrays import Floats
from riskmodels.backtests.levels import tail_probability
from riskmodels.backtests.series import aligned
from riskmodels.errors import InputError, OptionError


@dataclass(frozen=True, slots=True)
class Stability:
    """Mancini and Trojani's measures of how a VaR moves from day to day: Δ, Δ² and |Δ|%.

    The last is a fraction of the earlier day's VaR, over the days on which that is not zero.
    """

    mean_var: float
    mean_change: float
    mean_squared_change: float
    mean_relative_change: float


def quantile_loss(pnl: ArrayLike, var: ArrayLike, confidence: float = 0.99, *, power: float = 1.0) -> Floats:
    """(α − I)·(g(VaR) − g(−P&L)), with I = 1 on an exception: the true quantile has the lowest mean.

    g(x) = sign(x)·|x|^power / power is Gneiting's generalised family; 1 is the usual loss. At 0, g is the
    logarithm and the term α·g(−P&L), common to all forecasts, is dropped: differences then have no unit.
    """
    tail = tail_probability(confidence)
    gain, limit = aligned({"pnl": pnl, "var": var}).values()
    if not 0 <= power < np.inf:
        raise OptionError(f"power must be 0 or more; got {power}.")
    loss: Floats
    if power == 0:
        _require_positive("var", limit, "The quantile loss with power 0")
        loss = tail * np.log(limit) + np.log(np.maximum(-gain / limit, 1.0))
    else:
        margin = np.sign(limit) * np.abs(limit) ** power + np.sign(gain) * np.abs(gain) ** power
        loss = (tail - (gain < -limit)) * margin / power
    return loss


def regulatory_loss(pnl: ArrayLike, var: ArrayLike) -> Floats:
    """Lopez's loss as Sarma, Thomas and Shah use it: the squared excess of a loss over the VaR.

    A larger VaR never scores worse, so it cannot rank models alone.
    """
    gain, limit = aligned({"pnl": pnl, "var": var}).values()
    return np.square(np.minimum(gain + limit, 0.0))


def fz0_loss(pnl: ArrayLike, var: ArrayLike, es: ArrayLike, confidence: float = 0.99) -> Floats:
    """(−P&L − VaR)⁺ / (α·ES) + VaR / ES + ln ES − 1: the true VaR and ES together have the lowest mean."""
    tail = tail_probability(confidence)
    gain, limit, shortfall = aligned({"pnl": pnl, "var": var, "es": es}).values()
    _require_positive("es", shortfall, "The FZ0 loss")
    loss: Floats = (np.maximum(-gain - limit, 0.0) / tail + limit) / shortfall + np.log(shortfall) - 1
    return loss


def stability(var: ArrayLike) -> Stability:
    """The mean of a VaR series, and the size of its daily changes."""
    level = aligned({"var": var})["var"]
    if len(level) < 2:
        raise InputError("The stability of a VaR needs at least two days.")
    change, held = np.diff(level), level[:-1] != 0
    relative = np.abs(change[held] / level[:-1][held]).mean() if held.any() else np.nan
    return Stability(float(level.mean()), float(change.mean()), float((change**2).mean()), float(relative))


def _require_positive(name: str, values: Floats, what: str) -> None:
    if (values <= 0).any():
        first = int(np.argmax(values <= 0))
        raise InputError(f"{what} needs a positive {name}, but it is {values[first]} at position {first}.")
