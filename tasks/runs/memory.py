"""Handing memory that is no longer used back to the system."""

import ctypes
import sys

import pyarrow as pa


def release_memory() -> None:
    """Give back what Arrow and the C library have freed. Each keeps its own, and cannot use the other's."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
