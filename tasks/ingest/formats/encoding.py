"""Turns the bytes of a text file into UTF-8 with plain line ends."""

import codecs
import re

import pyarrow as pa

from tasks.ingest.cells.vocabulary import DATE, key
from tasks.ingest.faults import Fault, Notes, listing, quote

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_NOT_TABLES = {
    rb"<(!doctype|html|head|body|table|\?xml)": "a web page or XML",
    rb'\{\s*"|\[\s*[\[{]': "JSON",
    rb"%PDF": "a PDF",
    rb"version https://git-lfs": "a Git LFS pointer",
}
_NOT_TABLE_PATTERNS = {re.compile(rb"\s*(?:%s)" % start, re.I): what for start, what in _NOT_TABLES.items()}


def to_utf8(data: bytes, encoding: str | None, notes: Notes) -> bytes:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), encoding)
    encoding = encoding or _unmarked_utf16(data)
    if encoding:
        data = _recode(data, encoding).removeprefix(codecs.BOM_UTF8)
    for pattern, what in _NOT_TABLE_PATTERNS.items():
        if pattern.match(data, 0, 1000):
            raise Fault(f"is {what}, not a table. Download or save it again as CSV, Excel or Parquet.")
    if b"\0" in data:
        raise Fault(
            "holds zero bytes, so it is damaged or is not text. Save it again as CSV, Excel or Parquet.",
            data.count(b"\n", 0, data.index(b"\0")) + 1,
        )
    if not encoding and not _is_utf8(data):
        data = _from_code_page(data, notes)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def _unmarked_utf16(data: bytes) -> str | None:
    even = data[:400:2]
    odd = data[1:400:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    # Arrow checks the bytes where they lie; decoding would copy them at up to four times the size.
    offsets = pa.array([0, len(data)], pa.int64()).buffers()[1]
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(data)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _recode(data: bytes, encoding: str) -> bytes:
    if encoding == "utf-8" and _is_utf8(data):
        return data
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        raise Fault(
            f"is not valid {encoding} text. Save it again as UTF-8, or set `encoding` to the right one.",
            data.count(b"\n", 0, getattr(error, "start", 0)) + 1,
        ) from None


def _from_code_page(data: bytes, notes: Notes) -> bytes:
    """The text as UTF-8. No file says which code page it is in, so the choice is shown to the user."""
    first = re.search(rb"[\x80-\xff]", data)
    assert first is not None
    start = data.rfind(b"\n", 0, first.start()) + 1
    row = data.count(b"\n", 0, start) + 1
    lines = [line for line in data[start : start + 100_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines)
    as_utf8 = sample.decode(errors="replace")
    undecodable = as_utf8.count("\ufffd")
    beyond_ascii = sum(not char.isascii() for char in as_utf8)
    if _fills_words(sample) and 4 * undecodable > beyond_ascii:
        encoding = _other_script(sample, row)
        data = _recode(data, encoding)
    elif 2 * undecodable <= beyond_ascii or any(map(_is_utf8, lines)):
        # A second program has added to a UTF-8 file.
        encoding = "UTF-8 mixed with cp1252"
        data = data.decode(errors="surrogateescape").translate(_STRAY_BYTES).encode()
    else:
        encoding = "cp1252"
        data = data.decode(encoding, errors="replace").encode()
    line = data[start : start + 200].decode(errors="ignore").splitlines()[0]
    notes.add(
        "assumed",
        f"is not UTF-8 and was read as {encoding}, which makes row {row} {quote(line)}. "
        "If that is garbled, set `encoding`.",
    )
    return data


def _fills_words(sample: bytes) -> bool:
    """Whether the bytes beyond ASCII fill whole words. Latin alphabets have just an accent here and there."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    return sum(len(run) for run in runs if len(run) > 3) * 2 >= sum(map(len, runs))


def _other_script(sample: bytes, row: int) -> str:
    """The code page in which the header has a word for a date. A few names are too little for statistics."""
    for encoding in _OTHER_SCRIPTS:
        cells = re.split(r"[\n\t,;|]", sample[:2000].decode(encoding, errors="replace"))
        if any(key(cell) in DATE and not key(cell).isascii() for cell in cells):
            return encoding
    raise Fault(
        "is not UTF-8, and its code page cannot be told. Save it as UTF-8, or set `encoding`, "
        f"for instance to one of {listing(_OTHER_SCRIPTS)}.",
        row,
    )
