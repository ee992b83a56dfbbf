"""What earlier runs worked out from inputs that have not changed. It saves time, and decides nothing.

An entry's name is a hash of all that it depends on, the code included, so none is ever out of date. One
that is missing or damaged is worked out again.
"""

import dataclasses
import hashlib
import io
import json
import pickle
import secrets
import shutil
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from tasks.runs.identity import CODE_HASH
from tasks.runs.run import versions
from tasks.settings.config import Config

_Value = TypeVar("_Value")
_READING_SETTINGS = {"base_currency", "calendar", "extra_holidays", "calendars"}
_SUFFIX = ".cached"
_PLAIN_DATA = {"datetime": {"date"}, "numpy": {"ndarray", "dtype", "_reconstruct", "_frombuffer", "scalar"}}
_LONG_ARRAY_BYTES = 2**20
# What the cache leaves free on its disk, for the figures.
_SPARE_BYTES = 2**29


class Cache:
    """A folder of entries. Those that it may not or cannot write are kept in memory, compressed."""

    def __init__(self, folder: Path | None = None, may_write: bool = False, context: str = "") -> None:
        self._folder = folder
        self._may_write = may_write
        self._context = context
        self._unwritten: dict[str, bytes] = {}
        self._in_use: set[str] = set()

    @classmethod
    def of(cls, config: Config, may_write: bool = False) -> "Cache":
        settings = config.model_dump_json(include=_READING_SETTINGS)
        context = [CODE_HASH, versions(), version("python-calamine"), settings]
        return cls(config.cache_folder, may_write, json.dumps(context))

    def key(self, *facts: object) -> str:
        """The name of an entry that depends on these. From now on it counts as in use."""
        key = hashlib.sha256(json.dumps([self._context, *facts], default=str).encode()).hexdigest()
        self._in_use.add(key)
        return key

    def get(self, key: str) -> Any:
        """An entry's value. None if there is no sound entry."""
        try:
            return _unpacked(key, self._unwritten.get(key) or self._path(key).read_bytes())
        except MemoryError:
            raise
        except Exception:  # A damaged pickle can raise anything.
            return None

    def put(self, key: str, value: object) -> None:
        packed = _packed(key, value)
        if not (self._may_write and self._wrote(key, packed)):
            self._unwritten[key] = packed

    def remembered(self, key: str, work: Callable[[], _Value]) -> _Value:
        value: _Value | None = self.get(key)
        if value is None:
            value = work()
            self.put(key, value)
        return value

    def drop_unused(self) -> None:
        """Delete the entries whose keys this run has not asked for."""
        if self._folder and self._may_write:
            with suppress(OSError):
                for path in self._folder.glob(f"*{_SUFFIX}"):
                    if path.stem not in self._in_use:
                        path.unlink()

    def _path(self, key: str) -> Path:
        if self._folder is None:
            raise FileNotFoundError(key)
        return self._folder / f"{key}{_SUFFIX}"

    def _wrote(self, key: str, packed: bytes) -> bool:
        if self._folder is None:
            return False
        draft = self._path(secrets.token_hex(8))
        try:
            if not self._folder.exists():
                self._folder.mkdir(parents=True, exist_ok=True)
                (self._folder / ".gitignore").write_text("*\n")
            if shutil.disk_usage(self._folder).free - len(packed) < _SPARE_BYTES:
                return False
            draft.write_bytes(packed)
            draft.replace(self._path(key))
        except OSError:
            with suppress(OSError):
                draft.unlink()
            return False
        return True


def make_room(config: Config) -> None:
    """Delete entries for as long as their disk is nearly full."""
    if folder := config.cache_folder:
        with suppress(OSError):
            for path in folder.glob(f"*{_SUFFIX}"):
                if shutil.disk_usage(folder).free >= _SPARE_BYTES:
                    return
                path.unlink()


def _packed(key: str, value: object) -> bytes:
    """A checksum, and then the pickle and each long array, which is thus read back without a copy."""
    long_arrays: list[memoryview] = []

    def stays_inside(array: pickle.PickleBuffer) -> bool:
        if is_long := array.raw().nbytes >= _LONG_ARRAY_BYTES:
            long_arrays.append(array.raw())
        return not is_long

    pieces = []
    for plain in [pickle.dumps(value, 5, buffer_callback=stays_inside), *long_arrays]:
        compressed = pa.compress(plain, "lz4", asbytes=True)
        pieces += [len(plain).to_bytes(8), len(compressed).to_bytes(8), compressed]
    body = b"".join(pieces)
    return _checksum(key, body) + body


def _unpacked(key: str, packed: bytes) -> Any:
    body = memoryview(packed)[4:]
    if packed[:4] != _checksum(key, body):
        return None
    parts = []
    while body:
        length = int.from_bytes(body[:8])
        end = 16 + int.from_bytes(body[8:16])
        parts.append(pa.decompress(body[16:end], length, "lz4"))
        body = body[end:]
    return _RecordsOnly(io.BytesIO(parts[0]), buffers=parts[1:]).load()


def _checksum(key: str, body: bytes | memoryview) -> bytes:
    return zlib.crc32(body, zlib.crc32(key.encode())).to_bytes(4)


class _RecordsOnly(pickle.Unpickler):
    """Loads plain records only, so that whoever can write to the folder cannot thereby run code."""

    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if name in _PLAIN_DATA.get(package, ()):
            return super().find_class(module, name)
        if package == "tasks" and dataclasses.is_dataclass(found := super().find_class(module, name)):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is no plain record")
