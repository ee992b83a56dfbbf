"""Files on this machine."""

import glob
import os
import time
from pathlib import Path

from tasks.ingest import limits
from tasks.ingest.faults import Unavailable
from tasks.ingest.origins.origin import Origin, with_digest
from tasks.ingest.table import MissingFile
from tasks.settings.sources import Source

# A file system's clock is coarse, so a file that was written this lately could change again unseen.
SETTLED_SECONDS = 10.0


class LocalFile(Origin):
    """A file on this machine, or on a share."""

    def __init__(self, path: Path, base: Path) -> None:
        self.path = path
        self.name = display_name(path, base)

    def fetch(self) -> tuple[bytes, str]:
        try:
            limits.FILE_BYTES.check(self.path.stat().st_size)
            return with_digest(self.path.read_bytes())
        except OSError as error:
            raise Unavailable(f"cannot be opened ({error.strerror}). Check its permissions.") from None

    def stamp(self) -> str | None:
        """The file's size and times. That of the last change of status is one that no program can set back.

        Windows keeps no such time, so there is no stamp.
        """
        try:
            found = self.path.stat()
        except OSError:
            return None
        if os.name == "nt" or time.time() - max(found.st_ctime, found.st_mtime) < SETTLED_SECONDS:
            return None
        return f"{found.st_ino} {found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"


def local_files(source: Source, base: Path) -> tuple[list[LocalFile], bool]:
    """The source's files, and whether a glob found them."""
    pattern = os.path.expanduser(source.path)  # noqa: PTH111  (Path's raises on an unknown user)
    path = base / pattern
    if os.path.isfile(path):  # noqa: PTH113  (Path's raises on a folder that cannot be entered)
        return [LocalFile(path, base)], False
    if os.path.isdir(path):  # noqa: PTH112
        raise MissingFile(f"{source.path} is a folder. Name its files, as in {Path(source.path) / '*.csv'}.")
    names = sorted(glob.glob(pattern, root_dir=base, recursive=True))  # noqa: PTH207
    # Excel keeps a ~$ file beside each workbook that is open.
    paths = [base / name for name in names if not Path(name).name.startswith("~$")]
    files = [LocalFile(path, base) for path in paths if path.is_file()]
    if not files:
        raise MissingFile(f"No file matches {source.path} (from {_normal(base)}). Check the path.")
    return files, True


def display_name(path: Path, base: Path) -> str:
    """A file's name in messages and on the record: relative to the project, if it lies within."""
    path = _normal(path)
    base = _normal(base)
    name = (path.relative_to(base) if path.is_relative_to(base) else path).as_posix()
    return os.fsencode(name).decode(errors="replace")


def _normal(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100  (links keep their own names)
