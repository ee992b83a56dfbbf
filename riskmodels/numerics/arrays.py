"""The array types and the compiler settings that all numerical code shares.

Nothing is compiled with `fastmath`: it would let the same sum round differently from one caller to another.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from riskmodels.numerics.kernel_cache import Function, compiled_and_cached

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]


def kernel(function: Function) -> Function:
    """Compile a serial kernel that releases the GIL, so that threads share the cores."""
    return compiled_and_cached(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """Compile a kernel of a few microseconds: handing over the GIL would cost more than it frees."""
    return compiled_and_cached(function)


def inline_kernel(function: Function) -> Function:
    """Compile a scalar formula into the loops that call it, so that they still vectorise."""
    return compiled_and_cached(function, forceinline=True)


def read_only(values: Floats) -> Floats:
    """A view that cannot be written through."""
    view = values.view()
    view.flags.writeable = False
    return view


def narrowest_integer(largest: int) -> type[np.signedinteger[Any]]:
    """The smallest type, for a large array, that holds counts up to `largest`."""
    return np.int16 if largest < 2**15 else np.int32
