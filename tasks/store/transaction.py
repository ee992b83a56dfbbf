"""The one writer.

Changed files are written whole under `.staging`. Creating the commit mark is the moment of publication;
the files are then renamed into place. After a crash the next writer finishes the renames if the mark is
there, and throws the staged files away if it is not.
"""

import errno
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import pyarrow as pa
from filelock import FileLock, Timeout

from tasks.errors import TailrunError
from tasks.store.folder import (
    COMMIT_MARK,
    EMPTY_FILE,
    FORMAT_FILE,
    ROWS_A_GROUP,
    Store,
    label_of,
    read_groups,
)
from tasks.store.migrations import current_format, format_of, rewrites, upgrade
from tasks.store.parquet_file import write_file
from tasks.store.schemas import TABLES


class FolderBusy(TailrunError):
    """Another run holds the output folder."""


class Transaction(Store):
    """A store that also sees its own staged changes."""

    def __init__(self, folder: Path, scratch: Path | None = None) -> None:
        super().__init__(folder)
        self._scratch = scratch

    @property
    def is_rehearsal(self) -> bool:
        return self._scratch is not None

    @property
    def has_changes(self) -> bool:
        return any(self._target.glob("*/*.parquet"))

    def put(self, table: str, period: str, rows: pa.Table, label: str = "") -> None:
        """Stage all the rows of one period. They come in key order."""
        self._write(table, f"{period}.parquet", [rows], label)

    def extend(self, table: str, period: str, later: Iterable[pa.Table]) -> None:
        """Stage a period's rows, followed by `later` ones.

        They come in key order, and their names may be encoded.
        """
        earlier = self._standing_rows(table, period) if period in self.periods(table) else ()
        self._write(table, f"{period}.parquet", chain(earlier, later))

    def commit(self) -> None:
        """Publish what is staged. A rehearsal publishes nothing."""
        if not self.is_rehearsal and self.has_changes:
            self._publish_staged()

    def _publish_staged(self) -> None:
        for path in (*self.staging.glob("*/*"), *self.staging.glob("*"), self.staging, self.folder):
            _sync(path)
        (self.staging / COMMIT_MARK).touch()
        _sync(self.staging)
        self.recover()

    def recover(self) -> None:
        """Finish a commit that was begun, or drop what is staged."""
        mark = self.staging / COMMIT_MARK
        if mark.exists():
            # The format goes first, so that an older release is turned away before it meets a newer file.
            if (self.staging / FORMAT_FILE).exists():
                (self.staging / FORMAT_FILE).replace(self.folder / FORMAT_FILE)
                self.format = self._read_format()
            for staged in sorted(path for path in self.staging.iterdir() if path.is_dir()):
                target = self.folder / staged.name
                target.mkdir(exist_ok=True)
                for path in sorted(staged.iterdir()):
                    path.replace(target / path.name)
                _sync(target)
            mark.unlink()
        if self.staging.exists():
            shutil.rmtree(self.staging)
            _sync(self.folder)

    def migrate(self) -> None:
        """Bring a folder of an earlier format up to date, all at once or not at all."""
        if self.format == current_format():
            return
        changed = [table for table in TABLES if rewrites(table, self.format)]
        for table in changed:
            for path in sorted((self.folder / table).glob("*.parquet")):
                with self._open(table, path.stem) as file:
                    rows = upgrade(table, file.read(), format_of(file.schema_arrow))
                    self._write(table, path.name, [rows], label_of(file.schema_arrow))
        self.staging.mkdir(exist_ok=True)
        _write_format(self.staging / FORMAT_FILE)
        self._publish_staged()

    def create_tables(self) -> None:
        """Give a new folder its format, and each table that lacks one its empty file."""
        marker = self.folder / FORMAT_FILE
        if not marker.exists():
            draft = self.folder / f".{FORMAT_FILE}"
            _write_format(draft)
            _sync(draft)
            draft.replace(marker)
        for name, spec in TABLES.items():
            if not (self.folder / name / EMPTY_FILE).exists():
                self._write(name, EMPTY_FILE, [spec.schema.empty_table()])
        self.commit()

    @property
    def _target(self) -> Path:
        return self._scratch or self.staging

    def _layers(self) -> list[Path]:
        return [self._target, *super()._layers()]

    def _standing_rows(self, table: str, period: str) -> Iterator[pa.Table]:
        """A file's rows in batches, in which the small groups that daily runs have added are joined."""
        columns = TABLES[table].schema.names
        with self._open(table, period) as file:
            groups: list[int] = []
            for group in range(file.num_row_groups):
                groups.append(group)
                if sum(file.metadata.row_group(each).num_rows for each in groups) >= ROWS_A_GROUP // 2:
                    yield read_groups(table, file, groups, columns)
                    groups = []
            if groups:
                yield read_groups(table, file, groups, columns)

    def _write(self, table: str, name: str, parts: Iterable[pa.Table], label: str = "") -> None:
        # The parts may be read from the very file that is being replaced.
        draft = self._target / table / "draft"
        draft.parent.mkdir(parents=True, exist_ok=True)
        write_file(draft, TABLES[table].schema, parts, {"label": label, "format": str(current_format())})
        draft.replace(draft.with_name(name))


@contextmanager
def writing(folder: Path) -> Iterator[Transaction]:
    """Hold the folder's lock, and migrate it if need be. Whatever is not committed by the end is dropped."""
    Store(folder)  # A newer format is refused before anything is touched.
    lock = FileLock(folder / ".lock", timeout=0, thread_local=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with lock:
            transaction = Transaction(folder)
            transaction.recover()
            try:
                transaction.migrate()
                transaction.create_tables()
                yield transaction
            finally:
                if not (transaction.staging / COMMIT_MARK).exists():
                    shutil.rmtree(transaction.staging, ignore_errors=True)
    except Timeout:
        raise FolderBusy(
            f"Another tailrun run is writing to {folder}. Wait for it to end, then run this again. "
            "The lock goes when that process does: there is no file to remove."
        ) from None
    except OSError as error:
        if not is_write_fault(error, folder):
            raise
        raise _cannot_write(folder, str(error)) from error


def check_may_write(folder: Path) -> None:
    """Refuse a folder that `writing` would, as far as can be told without writing anything."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.access(path, os.F_OK))
    if not nearest.is_dir():
        raise _cannot_write(folder, f"{nearest} is a file")
    for path in (nearest, folder / ".lock", *(folder / table for table in TABLES)):
        if os.access(path, os.F_OK) and not os.access(path, os.W_OK):
            raise _cannot_write(folder, f"{path} is read-only")
    if not shutil.disk_usage(nearest).free:
        raise _cannot_write(folder, "its disk is full")


def _cannot_write(folder: Path, cause: str) -> TailrunError:
    return TailrunError(
        f"Cannot write to {folder}: {cause}. Published figures are safe. Free some space or mend the "
        "permissions, then run the same command again."
    )


def is_write_fault(error: BaseException, folder: Path) -> bool:
    """Whether an error says that the folder cannot be written. A refused connection is an `OSError` too."""
    if not isinstance(error, OSError):
        return False
    if isinstance(error.filename, str | Path):
        path = Path(error.filename).absolute()
        return path.is_relative_to(folder.absolute()) or folder.absolute().is_relative_to(path)
    return error.errno in (
        errno.ENOSPC,
        errno.EDQUOT,
        errno.EFBIG,
        errno.EROFS,
        errno.EIO,
        errno.EACCES,
        errno.ENOLCK,
    )


@contextmanager
def rehearsal(folder: Path) -> Iterator[Transaction]:
    """A transaction that stages outside the folder and never publishes."""
    with tempfile.TemporaryDirectory(prefix="tailrun-") as scratch:
        yield Transaction(folder, Path(scratch))


def _write_format(path: Path) -> None:
    path.write_text(json.dumps({"format_version": current_format()}) + "\n")


def _sync(path: Path) -> None:
    """Wait until a file or a folder is on the disk. Windows cannot do that for a folder."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
