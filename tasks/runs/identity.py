"""Who started a run, on which machine, and with which code."""

import getpass
import hashlib
import os
import platform
from pathlib import Path

import tasks


def current_user() -> str:
    """The user's name for the record. A service account can say for whom it acts, in TAILRUN_USER."""
    if name := os.environ.get("TAILRUN_USER", "").strip():
        return name
    try:
        account = getpass.getuser()
    except (KeyError, OSError):  # A container's user need not have a name.
        account = f"uid {os.getuid()}"
    person = os.environ.get("SUDO_USER")
    return f"{person} (as {account})" if person and person != account else account


def processor() -> str:
    """This machine's kind of processor, whose own instructions can change a figure's last digits."""
    from llvmlite.binding import get_host_cpu_name  # type: ignore[import-untyped]

    return f"{platform.machine()} {get_host_cpu_name()}"


def source_digest(root: Path) -> str:
    """A hash of tailrun's three packages, which lie side by side in `root`."""
    source = hashlib.sha256()
    for package in ("flows", "tasks", "riskmodels"):
        for path in sorted((root / package).rglob("*.py")):
            source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return source.hexdigest()[:12]


# Taken at import, so that a process that outlives an upgrade still reports what it has loaded.
CODE_HASH = source_digest(Path(tasks.__file__).parents[1])
