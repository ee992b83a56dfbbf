"""A job on another machine. It is carried out only by the very software that sent it."""

import pickle
import platform
import zlib
from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import Any

from tasks.errors import TailrunError
from tasks.runs.identity import CODE_HASH

_DECISIVE_PACKAGES = ("tailrun", "numba", "llvmlite", "numpy", "scipy", "pandas", "pyarrow")


def _software() -> dict[str, str]:
    return {
        "Python": ".".join(platform.python_version_tuple()[:2]),
        **{name: version(name) for name in _DECISIVE_PACKAGES},
        "tailrun's source": CODE_HASH,
    }


# Taken at import, so that a worker that outlives an upgrade still reports what it has loaded.
SOFTWARE = _software()


def check_software(wanted: Mapping[str, str]) -> None:
    """Refuse to work, on a Dask worker, for a run whose versions or source differ from those here."""
    if differing := [name for name in wanted if SOFTWARE.get(name) != wanted[name]]:
        details = "; ".join(f"{name} {SOFTWARE.get(name)} there, {wanted[name]} here" for name in differing)
        raise TailrunError(
            f"A Dask worker on {platform.node()} has other software than this run, so its figures could "
            f"differ: {details}. Install the same versions on both, and restart the workers."
        )


def pack(function: Callable[[Any], Any], job: object) -> bytes:
    return zlib.compress(pickle.dumps((function, job)), level=1)


def answered(work: Callable[[], object]) -> bytes:
    """The work's result, pickled. Left to itself, Dask would send a table's buffers out of alignment."""
    return pickle.dumps(work())


def run_packed(software: Mapping[str, str], packed: bytes) -> Any:
    """Do a job that `pack` made.

    The software is checked for each, since a worker can join at any time, and before the job is unpacked,
    since other code could misread it.
    """
    check_software(software)
    function, job = pickle.loads(zlib.decompress(packed))
    return function(job)
