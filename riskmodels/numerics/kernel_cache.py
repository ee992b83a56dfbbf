"""Compiling a kernel, and keeping it on disk so that a damaged or outdated copy is never used."""

import hashlib
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

# Some kernels are written in LLVM's terms, and cannot run as Python.
numba.config.DISABLE_JIT = 0

Function = TypeVar("Function", bound=Callable[..., Any])
_source_digests: dict[str, str] = {}


def awaits_compiling(compiled: Any) -> bool:
    """Whether a kernel is not yet on disk, where one process could put it for others."""
    files = getattr(compiled._cache, "_cache_file", None)
    try:
        return files is not None and not files._load_index()
    except Exception:  # A damaged index can raise anything.
        return True


def compiled_and_cached(function: Function, **options: bool) -> Function:
    """The function as a kernel, which is compiled at its first call and kept on disk if it can be."""
    compiled = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:  # No folder can be written, so each process compiles.
        return cast(Function, compiled)
    files = compiled._cache._cache_file
    # numba checks only the kernel's own file, and would keep running an old copy of a callee from another.
    files._source_stamp = _source_digest(function)
    # It also numbers its files, so processes that compile at once could take one version for another.
    files._data_name_pattern = files._data_name_pattern.replace(".nbc", f".{secrets.token_hex(4)}.nbc")
    files.load = _forgiving(files.load, forget=files.flush)
    files.save = _forgiving(files.save, forget=files.flush)
    return cast(Function, compiled)


def _forgiving(use_cache: Callable[..., Any], forget: Callable[[], None]) -> Callable[..., Any]:
    """`use_cache`, but such that a cache that is damaged, or whose disk is full, only costs time."""

    def attempt(*arguments: Any) -> Any:
        try:
            return use_cache(*arguments)
        except Exception:  # A damaged pickle can raise anything.
            with suppress(OSError):
                forget()
            return None

    return attempt


def _source_digest(function: Callable[..., Any]) -> str:
    """A hash of the kernel's file, and of the files behind each kernel that this file imports by name."""
    module = function.__module__
    if module not in _source_digests:
        imported = {value.__module__ for value in function.__globals__.values() if hasattr(value, "py_func")}
        digest = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        # Numbers that come from other modules are compiled in too.
        numbers = {
            name: value for name, value in function.__globals__.items() if isinstance(value, int | float)
        }
        digest.update(repr(numbers).encode())
        for name in sorted(imported):
            digest.update(_source_digests.get(name, "").encode())
        _source_digests[module] = digest.hexdigest()
    return _source_digests[module]
