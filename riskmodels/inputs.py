"""What models and backtests check of a series that they are given."""

import re
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.errors import InputError
from riskmodels.numerics.arrays import Floats, brief_kernel
from riskmodels.numerics.samples import mean_and_spread

_LARGEST_DAILY_INTEREST = 0.002
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def as_floats(returns: ArrayLike, noun: str = "returns", is_dated: bool = True) -> Floats:
    """A fresh, contiguous copy of one series of finite numbers, or an `InputError` that says where."""
    try:
        values = np.array(returns, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"The {noun} must be numbers: {error}.") from None
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0].copy()
    if values.ndim != 1:
        remedy = " A frame of several instruments needs `weights`." * (noun == "returns" and values.ndim == 2)
        raise InputError(f"The {noun} must be one series, not an array of shape {values.shape}.{remedy}")
    labels = getattr(returns, "index", None) if hasattr(returns, "iloc") else None
    if not _all_finite(values):
        bad = np.flatnonzero(~np.isfinite(values))
        label = "" if labels is None else f" (label {labels[bad[0]]})"
        raise InputError(
            f"{len(bad)} of {len(values)} {noun} are missing or infinite, the first at position "
            f"{bad[0]}{label}. Remove or fill them."
        )
    if labels is not None and is_dated:
        require_oldest_first(labels, noun)
    return values


def require_oldest_first(index: Any, noun: str) -> None:
    """Dates may be pandas' own, Python's, or text that begins with the year."""
    if not len(index) or index.is_monotonic_increasing:
        return
    first = index[0]
    if (
        isinstance(first, date)
        or index.inferred_type == "period"
        or (isinstance(first, str) and _ISO_DATE.match(first))
    ):
        raise InputError(f"The {noun} are not in order of date. Sort them, oldest first.")


def refuse_prices(values: Floats, noun: str = "returns") -> None:
    if _look_like_prices(values):
        raise InputError(
            f"The {noun} look like prices: they keep one sign, and each is close to the one before. Pass "
            "their changes, such as prices.pct_change().dropna()."
        )


@brief_kernel
def _look_like_prices(values: Floats) -> bool:
    """The returns of cash keep their sign and their level too, but are far smaller than any price."""
    rises = falls = 0
    for value in values:
        rises = rises + (value > 0)
        falls = falls + (value < 0)
        if min(rises, falls) > len(values) // 100:
            return False
    if len(values) < 30:
        return False
    mean, spread = mean_and_spread(values)
    steps = 0.0
    changes = 0
    for t in range(1, len(values)):
        steps += (values[t] - values[t - 1]) ** 2
        changes += values[t] != values[t - 1]
    is_lively = rises + falls == len(values) and changes > len(values) // 4
    return is_lively and abs(mean) > _LARGEST_DAILY_INTEREST and steps < 0.3 * len(values) * spread**2


def usable_returns(values: Floats, fewest: int) -> Floats:
    """The values, if there are enough, they vary, and they can be returns."""
    if len(values) < fewest:
        raise InputError(f"Too little history: {len(values)} returns, and this model needs {fewest}.")
    mean, spread = mean_and_spread(values)
    # Steady growth gives returns that differ only by rounding.
    if spread <= 1e-9 * abs(mean):
        raise InputError(f"All {len(values)} returns are constant at {mean:.6g}: there is no risk to model.")
    if not 1e-100 < spread < 1e100:
        raise InputError(f"Returns of size {spread:.3g} are out of range. Give them as fractions.")
    refuse_prices(values)
    return values


@brief_kernel
def _all_finite(values: Floats) -> bool:
    count = 0
    for i in range(len(values)):
        count += abs(values[i]) < np.inf
    return count == len(values)
