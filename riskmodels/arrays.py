"""The array types and the compiler settings that all numerical code shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a serial kernel that releases the GIL, so that threads share the cores."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
