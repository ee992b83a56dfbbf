"""Turn what a caller passes into arrays that describe the same days."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.errors import InputError
from riskmodels.inputs import labels_of, require_oldest_first
from riskmodels.numerics.arrays import Floats


def aligned(
    complete: Mapping[str, ArrayLike], with_gaps: Mapping[str, ArrayLike] | None = None
) -> dict[str, Floats]:
    """Float arrays of one length, by name. Those in `complete` must be finite.

    The first sets the length; any other may be a single number, which then holds on every day.
    """
    given = {**complete, **(with_gaps or {})}
    labels = {name: index for name, values in given.items() if (index := labels_of(values)) is not None}
    arrays: dict[str, Floats] = {}
    first = next(iter(given))
    for name, values in given.items():
        array = _one_a_day(name, values, days=len(arrays[first]) if arrays else None)
        if arrays and len(array) != len(arrays[first]):
            raise InputError(f"{name} has {len(array)} days and {first} {len(arrays[first])}. Align them.")
        if name in complete:
            _require_finite(name, array, labels.get(name))
        arrays[name] = array
    _require_same_days(labels)
    return arrays


def _one_a_day(name: str, values: ArrayLike, days: int | None) -> Floats:
    """The values as a series. A single number is repeated, if the number of days is known."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from error
    if array.ndim == 0 and days is not None:
        return np.full(days, array)
    if array.ndim != 1 or len(array) == 0:
        raise InputError(f"{name} must hold one number a day, but has shape {array.shape}.")
    return array


def _require_finite(name: str, array: Floats, labels: Any) -> None:
    if np.isfinite(array).all():
        return
    bad = np.flatnonzero(~np.isfinite(array))
    label = "" if labels is None else f" ({np.asarray(labels)[bad[0]]})"
    raise InputError(
        f"{name} is missing or infinite on {len(bad)} of {len(array)} days, first at position "
        f"{bad[0]}{label}. Fill those days, or drop them from every series."
    )


def _require_same_days(labels: Mapping[str, Any]) -> None:
    """Raise `InputError` unless the series that have labels have the same ones, oldest first."""
    if not labels:
        return
    first, *others = labels
    require_oldest_first(labels[first], f"values of {first}")
    for name in others:
        if not np.array_equal(np.asarray(labels[name]), np.asarray(labels[first])):
            raise InputError(
                f"{first} and {name} have different indexes. Label each forecast with the day that it "
                "is for, or pass plain arrays."
            )
