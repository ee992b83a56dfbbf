"""Splits text into cells. Arrow does the work; Python takes the lines that Arrow cannot."""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tasks.ingest import limits
from tasks.ingest.faults import Fault
from tasks.ingest.formats.sheet import BLANKS, HEAD_ROWS, SHIFTED, Cells, Column, Integers, Sheet

# Rarest in ordinary text first, which breaks ties.
_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?\s*$', re.I)
_HAS_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2}|\d{8}")
_SPLIT_NUMBER = re.compile(r"(^|,)[^\w,]*\d+,\d+(\.\d+)?[^\w,]*(,|$)")
_WORDY_LINE = re.compile(rb"\n([^0-9\n]{6,}+)(?=\n)")
_MOST_LINES_IN_CELL = 20
_MOST_RAGGED_ROWS = 20_000
_BATCH_CELLS = 500_000

# A row's line number, its cells, and whether all its quotes close.
Record = tuple[int, list[str], bool]


def delimited_sheets(data: bytes, separator: str | None) -> Iterator[Sheet]:
    """The file under each likely separator, the likeliest first."""
    lines = _first_lines(data)
    if lines and (declared := _DECLARED.match(lines[0])) and declared[1].isascii():
        separator = separator or declared[1]
        lines[0] = "\n"
    for candidate in separator or _likely_separators(lines):
        sheet = _sheet(data, lines, candidate, 1)
        # Spaces also stand inside cells, so they separate only a perfect rectangle.
        if candidate != " " or separator or len({len(row) for row in sheet.head if any(row)}) <= 1:
            yield sheet


def _first_lines(data: bytes) -> list[str]:
    stream = io.BytesIO(data)
    lines = list[str]()
    while len(lines) < HEAD_ROWS and (line := stream.readline(limits.LINE_BYTES.most + 1)):
        limits.LINE_BYTES.check(len(line))
        lines.append(line.decode())
    return lines


def _sheet(data: bytes, lines: list[str], separator: str, first_row: int) -> Sheet:
    records = list(_records(lines, separator, first_row))
    head = [[cell.strip(BLANKS) for cell in cells] for _, cells, _ in records]
    limits.COLUMNS.check(max(map(len, head), default=0))
    rows = [row for row, _, _ in records]

    def wordy_rows() -> Iterator[tuple[int, list[str]]]:
        row = first_row
        counted_to = 0
        for line in _WORDY_LINE.finditer(data):
            row = row + data.count(b"\n", counted_to, line.end())
            counted_to = line.end()
            yield row, [cell.strip(BLANKS) for cell in _split(line[1].decode(), separator, row)[0]]

    def part(first: int, end: int | None) -> Sheet:
        own = b"".join(islice(io.BytesIO(data), first - first_row, end and end - first_row))
        return _sheet(own, _first_lines(own), separator, first)

    return Sheet(head, rows, partial(_load, data, separator, head, rows), "", separator, wordy_rows, part)


def _likely_separators(lines: list[str]) -> str:
    def regular_lines(separator: str) -> int:
        counts = Counter(line.count(separator) for line in unquoted)
        return max((lines for count, lines in counts.items() if count), default=0)

    text = re.sub(r'"[^"\n]*"', "", "".join(lines))
    unquoted = text.split("\n")
    present = [separator for separator in _SEPARATORS if separator in text]
    if len(present) > 1:
        present.sort(key=regular_lines, reverse=True)
    return "".join(present or ",") + " "


def _records(lines: Iterable[str], separator: str, first_row: int) -> Iterator[Record]:
    source = iter(lines)
    ahead = deque[str]()
    row = first_row
    while line := (ahead.popleft() if ahead else next(source, "")):
        cells, closed = _split(line, separator, row)
        used = 0
        if not closed:
            ahead.extend(islice(source, _MOST_LINES_IN_CELL - len(ahead)))
            if joined := _join(line, ahead, separator):
                cells, used = joined
                closed = True
                for _ in range(used):
                    ahead.popleft()
        yield row, cells, closed
        row += 1 + used


def _split(line: str, separator: str, row: int) -> tuple[list[str], bool]:
    line = line.rstrip("\n")
    if '"' not in line:
        return (line.split() if separator == " " else line.split(separator)), True
    try:
        cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise Fault(f"cannot be split into cells ({error}). Check its quotes.", row) from None
    return cells, not cells[-1].endswith("\n")


def _join(line: str, ahead: Iterable[str], separator: str) -> tuple[list[str], int] | None:
    """A row whose quoted cell has line breaks. None for a stray quote, which must not swallow other rows."""
    lines = [line]
    for following in ahead:
        if _HAS_DATE.search(following) and following.count(separator) >= max(line.count(separator), 1):
            return None
        lines.append(following)
        try:
            cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            continue
        return cells, len(lines) - 1
    return None


@dataclass(frozen=True)
class _Shape:
    """`named` cells of the header count, of the `written` in its line; most rows have `usual`."""

    separator: str
    named: int
    written: int
    usual: int

    def width(self, cells: list[str], closed: bool) -> int:
        """An unquoted 1,000 shifts the cells after it, so any sign of one breaks the row."""
        if not closed:
            return -len(cells)
        if len(cells) <= self.named:
            return len(cells)
        spilled = "".join(cells[self.written :]).strip(BLANKS) or cells[self.named].lstrip()[:1].isdigit()
        longer = len(cells) > max(self.written, self.usual)
        shifted = longer and self.separator == "," and _SPLIT_NUMBER.search(",".join(cells))
        return SHIFTED if spilled or shifted else self.named


def _load(
    data: bytes,
    separator: str,
    head: list[list[str]],
    rows: list[int],
    start: int,
    columns: Sequence[int],
    header: Sequence[str],
) -> Cells:
    named = max([index for index, name in enumerate(header) if name] + list(columns)) + 1
    widths = Counter(len(row) for row in head[start:] if any(row))
    shape = _Shape(
        separator, named, max(len(header), named), max(widths, key=widths.__getitem__, default=named)
    )
    stream = io.BytesIO(data)
    first_row = rows[start] if start < len(rows) else rows[-1] + 1
    for _ in range(first_row - rows[0]):
        stream.readline()
    open_end = not data.endswith(b"\n")
    count = _count_lines(data, stream.tell()) + (open_end and stream.tell() < len(data))
    limits.ROWS.check(count)
    limits.CELLS.check(count * named)
    loaded = None
    if count and _suits_arrow(data, separator):
        loaded = _with_arrow(pa.py_buffer(data)[stream.tell() :], shape, columns, first_row, count)
    if loaded is None:
        loaded = _gather(_records(map(bytes.decode, stream), separator, first_row), shape, columns)
    arrays, numbers, found = loaded
    return Cells(
        {index: Column(array) for index, array in zip(columns, arrays, strict=True)},
        numbers,
        found if found is not None and (found != named).any() else None,
        int(numbers[-1]) if open_end and len(numbers) else None,
    )


def _count_lines(data: bytes, offset: int) -> int:
    # Several times as fast as bytes.count.
    view = np.frombuffer(data, np.uint8)
    step = 1024**2
    return sum(int(np.count_nonzero(view[at : at + step] == 10)) for at in range(offset, len(view), step))


def _suits_arrow(data: bytes, separator: str) -> bool:
    """Arrow knows no padding before a quote, and closes a quote that the file's end left open."""
    if separator == " ":
        return False
    if b'"' not in data:
        return True
    last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
    return last_line.count(b'"') % 2 == 0 and not _padded(data, separator)


def _padded(data: bytes, separator: str) -> bool:
    return b' "' in data and re.search(rb'[%s\n] +"' % re.escape(separator.encode()), data) is not None


_Loaded = tuple[list[pa.ChunkedArray], Integers, Integers | None]


def _with_arrow(
    body: pa.Buffer, shape: _Shape, columns: Sequence[int], first_row: int, count: int
) -> _Loaded | None:
    """None where a row is not exactly one line, or too many rows are ragged."""
    extra = range(shape.named, shape.usual)
    wanted = [str(index) for index in sorted({0, *columns, *extra})]
    ragged: list[tuple[int, str]] = []

    def set_aside(row: Any) -> str:
        ragged.append((row.number - 1, row.text))
        return "skip" if len(ragged) <= _MOST_RAGGED_ROWS else "error"

    def parse(handler: Any) -> pa.Table:
        return pyarrow.csv.read_csv(
            pa.BufferReader(body),
            # Only a single thread knows the number of a ragged row.
            pyarrow.csv.ReadOptions(
                column_names=[str(index) for index in range(shape.usual)],
                use_threads=handler is None and body.size > limits.LINE_BYTES.most,
                block_size=min(max(limits.LINE_BYTES.most, shape.usual * 16_384), 64 * 1024**2),
            ),
            pyarrow.csv.ParseOptions(
                delimiter=shape.separator, ignore_empty_lines=False, invalid_row_handler=handler
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(wanted, pa.string()),
                include_columns=wanted,
                include_missing_columns=True,
            ),
        )

    for handler in (None, set_aside):
        try:
            table = parse(handler)
            break
        except pa.ArrowInvalid:
            continue
    else:
        return None
    if table.num_rows + len(ragged) != count:
        return None
    arrays = [table[str(index)] for index in columns]
    rows = np.arange(first_row, first_row + count)
    if not ragged and shape.usual == shape.named:
        return arrays, rows, None
    widths = np.full(table.num_rows, min(shape.usual, shape.named))
    for index in extra:
        pattern = r"\S" if index >= shape.written else r"^\s*\d"
        if index >= shape.written or index == shape.named:
            widths[pc.match_substring_regex(table[str(index)], pattern).to_numpy()] = SHIFTED
    if not ragged:
        return arrays, rows, widths
    records = [(at, *_split(text, shape.separator, first_row + at)) for at, text in ragged]
    if not all(closed for _, _, closed in records):
        return None
    others, positions, other_widths = _gather(iter(records), shape, columns)
    merged = [pa.chunked_array(a.chunks + b.chunks, pa.string()) for a, b in zip(arrays, others, strict=True)]
    widths = np.concatenate([widths, other_widths])
    if positions[0] == table.num_rows:  # All at the end, as footnotes are.
        return merged, rows, widths
    order = np.insert(
        np.arange(table.num_rows), positions - np.arange(len(ragged)), np.arange(table.num_rows, count)
    )
    return [array.take(order) for array in merged], rows, widths[order]


def _gather(
    records: Iterator[Record], shape: _Shape, columns: Sequence[int]
) -> tuple[list[pa.ChunkedArray], Integers, Integers]:
    chunks: list[list[pa.Array]] = [[] for _ in columns]
    rows = [np.empty(0, np.int64)]
    widths = [np.empty(0, np.int64)]
    while batch := list(islice(records, _BATCH_CELLS // max(shape.usual, shape.named) + 1)):
        rows.append(np.array([row for row, _, _ in batch]))
        widths.append(np.array([shape.width(cells, closed) for _, cells, closed in batch]))
        for index, chunk in zip(columns, chunks, strict=True):
            chunk.append(pa.array([c[index] if index < len(c) else "" for _, c, _ in batch], pa.string()))
    arrays = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    return arrays, np.concatenate(rows), np.concatenate(widths)
