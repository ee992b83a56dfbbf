"""Turn what a caller passes into arrays that describe the same days."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.errors import InputError
from riskmodels.inputs import require_oldest_first
from riskmodels.numerics.arrays import Floats


def aligned(
    complete: Mapping[str, ArrayLike], with_gaps: Mapping[str, ArrayLike] | None = None
) -> dict[str, Floats]:
    """Float arrays of one length, by name. Those in `complete` must be finite.

    The first sets the length; any other may be a single number, which then holds on every day.
    """
    given = {**complete, **(with_gaps or {})}
    labelled = {name: x.index for name, x in given.items() if hasattr(x, "iloc") and hasattr(x, "index")}
    arrays: dict[str, Floats] = {}
    first = next(iter(given))
    for name, values in given.items():
        try:
            array = np.asarray(values, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must hold numbers: {error}") from error
        if array.ndim == 0 and arrays:
            array = np.full(len(arrays[first]), array)
        if array.ndim != 1 or len(array) == 0:
            raise InputError(f"{name} must hold one number a day, but has shape {array.shape}.")
        if arrays and len(array) != len(arrays[first]):
            raise InputError(f"{name} has {len(array)} days and {first} {len(arrays[first])}. Align them.")
        if name in complete and not np.isfinite(array).all():
            bad = np.flatnonzero(~np.isfinite(array))
            label = f" ({np.asarray(labelled[name])[bad[0]]})" if name in labelled else ""
            raise InputError(
                f"{name} is missing or infinite on {len(bad)} of {len(array)} days, first at position "
                f"{bad[0]}{label}. Fill those days, or drop them from every series."
            )
        arrays[name] = array
    names = list(labelled)
    for name in names[:1]:
        require_oldest_first(labelled[name], f"values of {name}")
    for name in names[1:]:
        if not np.array_equal(np.asarray(labelled[name]), np.asarray(labelled[names[0]])):
            raise InputError(
                f"{names[0]} and {name} have different indexes. Label each forecast with the day that it "
                "is for, or pass plain arrays."
            )
    return arrays
