"""Finds the files of a source, and opens each as the sheets in which its table may be."""

import bz2
import glob
import gzip
import hashlib
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from tasks.ingest import limits
from tasks.ingest.delimited import delimited_sheets
from tasks.ingest.encoding import to_utf8
from tasks.ingest.faults import Fault, NoTable, Notes, Unavailable, listing
from tasks.ingest.parquet import parquet_sheet
from tasks.ingest.sheet import Sheet
from tasks.ingest.table import MissingFile
from tasks.ingest.workbook import workbook_sheets
from tasks.settings.sources import Source

Layout = TypeVar("Layout")

_PACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZIP, _OLD_EXCEL, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_SUFFIXES = {"csv", "tsv", "tab", "txt", "dat", "psv", "parquet", "pq", "gz", "bz2", "xz", "zip"}
_SUFFIXES |= {"xls", "xlsx", "xlsm", "xlsb", "ods"}
_CHUNK = 16 * 1024**2
_UNPACK_AT_ONCE = 256 * 1024**2


def find_files(sources: Sequence[Source], base: Path) -> list[tuple[Source, Path]]:
    """Each source's files. A file that is named outright is left out of the globs that match it."""
    matches = [(source, *_matches(source, base)) for source in dict.fromkeys(sources)]
    taken = {_normal(paths[0]) for _, paths, is_glob in matches if not is_glob}
    found = []
    for source, paths, is_glob in matches:
        found += [(source, path) for path in paths if not (is_glob and _normal(path) in taken)]
        taken.update(map(_normal, paths))
    return found


def sources_of(file: Path, sources: Sequence[Source], base: Path) -> list[Source]:
    """Those of `sources` under which a run would read this file."""
    present = []
    for source in sources:
        with suppress(MissingFile):
            _matches(source, base)
            present.append(source)
    return [source for source, path in find_files(present, base) if path.resolve() == file.resolve()]


def _normal(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100  (links keep their own names)


def _matches(source: Source, base: Path) -> tuple[list[Path], bool]:
    pattern = os.path.expanduser(source.path)  # noqa: PTH111  (Path's raises on an unknown user)
    path = base / pattern
    if os.path.isfile(path):  # noqa: PTH113  (Path's raises on a folder that cannot be entered)
        return [path], False
    if os.path.isdir(path):  # noqa: PTH112
        raise MissingFile(f"{source.path} is a folder. Name its files, as in {Path(source.path) / '*.csv'}.")
    names = sorted(glob.glob(pattern, root_dir=base, recursive=True))  # noqa: PTH207
    # Excel keeps a ~$ file beside each workbook that is open.
    paths = [base / name for name in names if not Path(name).name.startswith("~$")]
    paths = [path for path in paths if path.is_file()]
    if not paths:
        raise MissingFile(f"No file matches {source.path} (from {_normal(base)}). Check the path.")
    return paths, True


def display_name(path: Path, base: Path) -> str:
    path, base = _normal(path), _normal(base)
    return _printable((path.relative_to(base) if path.is_relative_to(base) else path).as_posix())


def stem(path: Path) -> str:
    """The file's name without the suffixes of its format: BRK.B for BRK.B.csv.gz."""
    while path.suffix[1:].lower() in _SUFFIXES:
        path = Path(path.stem)
    return _printable(path.name).strip()


def _printable(name: str) -> str:
    return os.fsencode(name).decode(errors="replace")


def read_bytes(path: Path) -> tuple[bytes, str]:
    """The content and its digest, from one read, so that they agree even if the file is being replaced."""
    try:
        limits.FILE_BYTES.check(path.stat().st_size)
        data = path.read_bytes()
    except OSError as error:
        raise Unavailable(f"cannot be opened ({error.strerror}). Check its permissions.") from None
    return data, hashlib.sha256(data).hexdigest()


def locate_table(
    data: bytes, source: Source, notes: Notes, locate: Callable[[Sheet], Layout]
) -> tuple[Sheet, Layout]:
    """The sheet in which `locate` finds its table. The format is told by content, never by name."""
    data, is_workbook = _unpack(data)
    if is_workbook:
        return _only_sheet(workbook_sheets(data, source.sheet), locate, notes)
    if data.startswith(_PARQUET):
        sheet = parquet_sheet(data)
        return sheet, locate(sheet)
    misses = []
    for sheet in delimited_sheets(to_utf8(data, source.encoding, notes), source.separator):
        try:
            return sheet, locate(sheet)
        except NoTable as miss:
            misses.append(miss)
    raise misses[0]


def _only_sheet(sheets: list[Sheet], locate: Callable[[Sheet], Layout], notes: Notes) -> tuple[Sheet, Layout]:
    tables, misses = [], []
    for sheet in sheets:
        try:
            locate(sheet)
        except NoTable as miss:
            misses.append((len(sheet.head), miss))
            continue
        except Fault:
            pass  # Still a table; raised again below if it is the only one.
        tables.append(sheet)
    if not tables:
        raise max(misses, key=lambda miss: miss[0])[1]
    if len(tables) > 1:
        raise Fault(
            f"has a table on each of the sheets {listing(sheet.name for sheet in tables)}. "
            "Set `sheet` to the one to read; name the file once for each sheet to read several."
        )
    if misses:
        others = listing(sheet.name for sheet in sheets if sheet is not tables[0])
        notes.add("layout", f"read the sheet {listing([tables[0].name])}; found no table on {others}.")
    return tables[0], locate(tables[0])


def _unpack(data: bytes) -> tuple[bytes, bool]:
    """The content of a compressed file, and whether it is a workbook."""
    try:
        for magic, opener in _PACKERS.items():
            if data.startswith(magic):
                data = _inflate(data, opener)
                break
        if not data.startswith(_ZIP):
            return data, data.startswith(_OLD_EXCEL)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.UNPACKED_BYTES.check(sum(member.file_size for member in archive.infolist()))
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if {"[Content_Types].xml", "content.xml"} & set(names):
                return data, True
            if len(names) != 1:
                raise Fault(f"is an archive of {len(names)} files. Unpack it and name the files to read.")
            return archive.read(names[0]), False
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise Fault(f"is damaged or cut short ({error}). Fetch or save it again.") from None


def _inflate(data: bytes, opener: Callable[[io.BytesIO], Any]) -> bytes:
    # Large content is measured before it is kept, so that refusing it takes little memory.
    chunks, size = [], 0
    with opener(io.BytesIO(data)) as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            limits.UNPACKED_BYTES.check(size)
            if size <= _UNPACK_AT_ONCE:
                chunks.append(chunk)
        if size <= _UNPACK_AT_ONCE:
            return b"".join(chunks)
        chunks.clear()
        stream.seek(0)
        return bytes(stream.read(size))
