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
# Returns this close together, beside their mean, are steady growth and differ only by rounding.
_ROUNDING = 1e-9
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def is_pandas(values: object) -> bool:
    """Whether this is a series or a frame. It is told without pandas, whose import is slow."""
    return hasattr(values, "iloc")


def labels_of(values: object) -> Any:
    """The index of a series or a frame, and None for anything else."""
    return getattr(values, "index", None) if is_pandas(values) else None


def as_floats(returns: ArrayLike, noun: str = "returns", is_dated: bool = True) -> Floats:
    """A fresh, contiguous copy of one series of finite numbers, or an `InputError` that says where."""
    try:
        values = np.array(returns, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"The {noun} must be numbers: {error}.") from None
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0].copy()
    if values.ndim != 1:
        is_frame = noun == "returns" and values.ndim == 2
        remedy = " A frame of several instruments needs `weights`." if is_frame else ""
        raise InputError(f"The {noun} must be one series, not an array of shape {values.shape}.{remedy}")
    labels = labels_of(returns)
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
    """Raise `InputError` if the labels are dates, and out of order.

    Dates may be pandas' own, Python's, or text that begins with the year.
    """
    if not len(index) or index.is_monotonic_increasing:
        return
    first = index[0]
    is_written_date = isinstance(first, str) and _ISO_DATE.match(first)
    if isinstance(first, date) or index.inferred_type == "period" or is_written_date:
        raise InputError(f"The {noun} are not in order of date. Sort them, oldest first.")


def refuse_prices(values: Floats, noun: str = "returns") -> None:
    """Raise `InputError` if prices seem to have been passed in place of their changes."""
    if _look_like_prices(values):
        raise InputError(
            f"The {noun} look like prices: they keep one sign, and each is close to the one before. Pass "
            "their changes, such as prices.pct_change().dropna()."
        )


@brief_kernel
def _look_like_prices(values: Floats) -> bool:
    """Whether the values keep one sign, and each is close to the one before.

    The returns of cash keep their sign and their level too, but are far smaller than any price.
    """
    positive = negative = 0
    for value in values:
        positive = positive + (value > 0)
        negative = negative + (value < 0)
        if min(positive, negative) > len(values) // 100:
            return False
    if len(values) < 30:
        return False
    mean, spread = mean_and_spread(values)
    squared_steps = 0.0
    changes = 0
    for t in range(1, len(values)):
        squared_steps += (values[t] - values[t - 1]) ** 2
        changes += values[t] != values[t - 1]
    is_lively = positive + negative == len(values) and changes > len(values) // 4
    return is_lively and abs(mean) > _LARGEST_DAILY_INTEREST and squared_steps < 0.3 * len(values) * spread**2


def usable_returns(values: Floats, fewest: int) -> Floats:
    """The values, if there are enough, they vary, and they can be returns."""
    if len(values) < fewest:
        raise InputError(f"Too little history: {len(values)} returns, and this model needs {fewest}.")
    mean, spread = mean_and_spread(values)
    if spread <= _ROUNDING * abs(mean):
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
