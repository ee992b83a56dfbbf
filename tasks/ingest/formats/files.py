"""Opens the content of a file as the sheets in which its table may be."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import Any, TypeVar

from tasks.ingest import limits
from tasks.ingest.faults import Fault, NoTable, Notes, listing
from tasks.ingest.formats.delimited import delimited_sheets
from tasks.ingest.formats.encoding import to_utf8
from tasks.ingest.formats.parquet import parquet_sheet, typed_sheet
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.formats.workbook import workbook_sheets
from tasks.ingest.origins import Content
from tasks.settings.sources import Source

Layout = TypeVar("Layout")

_PACKERS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_CHUNK = 16 * 1024**2
_UNPACK_AT_ONCE = 256 * 1024**2


def locate_table(
    data: Content, source: Source, notes: Notes, locate: Callable[[Sheet], Layout]
) -> tuple[Sheet, Layout]:
    """The sheet in which `locate` finds its table. The format is told by content, never by name."""
    if not isinstance(data, bytes):
        sheet = typed_sheet(data)
        return sheet, locate(sheet)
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
    tables = []
    misses = []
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
    notes.layout.forms["sheet"] = tables[0].name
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
    chunks = []
    size = 0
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
