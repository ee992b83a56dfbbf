"""Loads the columns below a text file's header. Python takes the lines that Arrow cannot."""

import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from tasks.ingest import limits
from tasks.ingest.formats.delimited_lines import Record, split_line, split_lines
from tasks.ingest.formats.sheet import BLANKS, SHIFTED, Cells, Column, Flags, Integers

_SPLIT_NUMBER = re.compile(r"(^|,)[^\w,]*\d+,\d+(\.\d+)?[^\w,]*(,|$)")
# What shows a cell under an empty last title to have been pushed there. After an empty cell only a figure
# does, since some headers name an identifier one place early.
_PUSHED_ON = r"^\s*\d"
_PUSHED_PAST_A_GAP = r"^\s*\d[^a-zA-Z]*(\s|T\d|$)"
_MOST_RAGGED_ROWS = 20_000
_BATCH_CELLS = 500_000


@dataclass(frozen=True)
class _Shape:
    """How many cells a table's lines have."""

    separator: str
    named: int  # up to the last column that has a title or is wanted
    written: int  # in the header's line
    usual: int  # in most rows

    @classmethod
    def of(
        cls, separator: str, header: Sequence[str], rows: list[list[str]], wanted: Sequence[int]
    ) -> "_Shape":
        named = max([*(index for index, title in enumerate(header) if title), *wanted]) + 1
        commonest = Counter(len(row) for row in rows if any(row)).most_common(1)
        return cls(separator, named, max(len(header), named), usual=commonest[0][0] if commonest else named)

    def width(self, cells: list[str], is_closed: bool) -> int:
        """A row's entry in `Cells.widths`. Any sign of an unquoted 1,000 makes it SHIFTED."""
        if not is_closed:
            return -len(cells)
        if len(cells) <= self.named:
            return len(cells)
        pushed = _PUSHED_ON if cells[self.named - 1] else _PUSHED_PAST_A_GAP
        spilled = "".join(cells[self.written :]).strip(BLANKS) or re.match(pushed, cells[self.named])
        longer = len(cells) > max(self.written, self.usual)
        shifted = longer and self.separator == "," and _SPLIT_NUMBER.search(",".join(cells))
        return SHIFTED if spilled or shifted else self.named


class _Loaded(NamedTuple):
    """The wanted columns, each row's number, and its width."""

    columns: list[pa.ChunkedArray]
    rows: Integers
    widths: Integers


@dataclass(frozen=True)
class TextBody:
    """A text file, and the first rows of its `Sheet` with their numbers."""

    data: bytes
    separator: str
    head: list[list[str]]
    rows: list[int]

    def load(self, start: int, wanted: Sequence[int], header: Sequence[str]) -> Cells:
        shape = _Shape.of(self.separator, header, self.head[start:], wanted)
        first_row = self.rows[start] if start < len(self.rows) else self.rows[-1] + 1
        stream = io.BytesIO(self.data)
        for _ in range(first_row - self.rows[0]):
            stream.readline()
        count = _count_lines(self.data, stream.tell())
        limits.ROWS.check(count)
        limits.CELLS.check(count * shape.named)
        loaded = None
        if count and _suits_arrow(self.data, self.separator):
            loaded = _with_arrow(pa.py_buffer(self.data)[stream.tell() :], shape, wanted, first_row, count)
        if loaded is None:
            loaded = _with_python(
                split_lines(map(bytes.decode, stream), self.separator, first_row), shape, wanted
            )
        has_open_end = len(loaded.rows) > 0 and not self.data.endswith(b"\n")
        return Cells(
            {index: Column(cells) for index, cells in zip(wanted, loaded.columns, strict=True)},
            loaded.rows,
            widths=loaded.widths if (loaded.widths != shape.named).any() else None,
            open_end=int(loaded.rows[-1]) if has_open_end else None,
        )


def _count_lines(data: bytes, offset: int) -> int:
    # Several times as fast as bytes.count.
    view = np.frombuffer(data, np.uint8)
    step = 1024**2
    breaks = sum(
        int(np.count_nonzero(view[at : at + step] == ord("\n"))) for at in range(offset, len(view), step)
    )
    return breaks + 1 if offset < len(data) and not data.endswith(b"\n") else breaks


def _suits_arrow(data: bytes, separator: str) -> bool:
    """Whether Arrow reads it rightly. It knows no padding before a quote, and closes an open one."""
    if separator == " ":
        return False
    if b'"' not in data:
        return True
    last_line = data[data.rfind(b"\n", 0, -1) + 1 :]
    return last_line.count(b'"') % 2 == 0 and not _padded(data, separator)


def _padded(data: bytes, separator: str) -> bool:
    return b' "' in data and re.search(rb'[%s\n] +"' % re.escape(separator.encode()), data) is not None


def _with_arrow(
    body: pa.Buffer, shape: _Shape, wanted: Sequence[int], first_row: int, count: int
) -> _Loaded | None:
    """The `count` lines of a body. None where a row is not exactly one line, or too many rows are ragged."""
    ragged: list[tuple[int, str]] = []

    def set_aside(row: Any) -> str:
        ragged.append((row.number - 1, row.text))
        return "skip" if len(ragged) <= _MOST_RAGGED_ROWS else "error"

    table = _parsed(body, shape, wanted, on_ragged_row=None)
    if table is None:
        table = _parsed(body, shape, wanted, on_ragged_row=set_aside)
    if table is None or table.num_rows + len(ragged) != count:
        return None
    columns = [table[str(index)] for index in wanted]
    regular = _Loaded(columns, np.arange(first_row, first_row + count), _widths(table, shape))
    if not ragged:
        return regular
    records = [split_line(text, shape.separator, first_row + at) for at, text in ragged]
    if not all(record.is_closed for record in records):
        return None
    return _put_back(regular, _with_python(iter(records), shape, wanted))


def _parsed(
    body: pa.Buffer, shape: _Shape, wanted: Sequence[int], on_ragged_row: Callable[[Any], str] | None
) -> pa.Table | None:
    """The wanted columns as text, with the first and those that have no title. None if Arrow gives up."""
    names = [str(index) for index in sorted({0, *wanted, *range(shape.named - 1, shape.usual)})]
    reading = pyarrow.csv.ReadOptions(
        column_names=[str(index) for index in range(shape.usual)],
        # Only a single thread knows the number of a ragged row.
        use_threads=on_ragged_row is None and body.size > limits.LINE_BYTES.most,
        block_size=min(max(limits.LINE_BYTES.most, shape.usual * 16_384), 64 * 1024**2),
    )
    parsing = pyarrow.csv.ParseOptions(
        delimiter=shape.separator, ignore_empty_lines=False, invalid_row_handler=on_ragged_row
    )
    converting = pyarrow.csv.ConvertOptions(
        check_utf8=False,
        column_types=dict.fromkeys(names, pa.string()),
        include_columns=names,
        include_missing_columns=True,
    )
    try:
        return pyarrow.csv.read_csv(pa.BufferReader(body), reading, parsing, converting)
    except pa.ArrowInvalid:
        return None


def _widths(table: pa.Table, shape: _Shape) -> Integers:
    """What `_Shape.width` gives for the rows that have the usual number of cells."""
    if shape.usual <= shape.named:
        return np.broadcast_to(np.int64(shape.usual), table.num_rows)
    widths = np.full(table.num_rows, shape.named)

    def matching(index: int, pattern: str) -> Flags:
        return np.asarray(pc.match_substring_regex(table[str(index)], pattern).to_numpy())

    for index in range(shape.written, shape.usual):
        widths[matching(index, r"\S")] = SHIFTED
    follows_a_cell = matching(shape.named - 1, ".")
    widths[follows_a_cell & matching(shape.named, _PUSHED_ON)] = SHIFTED
    widths[matching(shape.named, _PUSHED_PAST_A_GAP)] = SHIFTED
    return widths


def _put_back(regular: _Loaded, ragged: _Loaded) -> _Loaded:
    """The two as one, in the file's order. `regular` has the numbers of all the rows."""
    pairs = zip(regular.columns, ragged.columns, strict=True)
    columns = [pa.chunked_array(first.chunks + second.chunks, pa.string()) for first, second in pairs]
    widths = np.concatenate([regular.widths, ragged.widths])
    regular_count = len(regular.widths)
    positions = ragged.rows - regular.rows[0]
    if positions[0] == regular_count:  # All at the end, as footnotes are.
        return _Loaded(columns, regular.rows, widths)
    regular_before = positions - np.arange(len(positions))
    order = np.insert(np.arange(regular_count), regular_before, np.arange(regular_count, len(widths)))
    return _Loaded([column.take(order) for column in columns], regular.rows, widths[order])


def _with_python(records: Iterator[Record], shape: _Shape, wanted: Sequence[int]) -> _Loaded:
    chunks: list[list[pa.Array]] = [[] for _ in wanted]
    rows = [np.empty(0, np.int64)]
    widths = [np.empty(0, np.int64)]
    while batch := list(islice(records, _BATCH_CELLS // max(shape.usual, shape.named) + 1)):
        numbers, lines, are_closed = zip(*batch, strict=True)
        rows.append(np.array(numbers))
        widths.append(np.array(list(map(shape.width, lines, are_closed))))
        for index, chunk in zip(wanted, chunks, strict=True):
            chunk.append(
                pa.array([cells[index] if index < len(cells) else "" for cells in lines], pa.string())
            )
    columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    return _Loaded(columns, np.concatenate(rows), np.concatenate(widths))
