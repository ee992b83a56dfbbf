"""What every file format is opened into: a few rows to look at, and columns to load."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tasks.ingest.faults import Fault, NoTable

Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]

HEAD_ROWS = 100
SHIFTED = -(2**31)
_EXACT_UP_TO = 2.0**53
BLANKS = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


@dataclass(frozen=True)
class Column:
    """One column's cells, as text or in Parquet's own type.

    A workbook mixes the two: `stored` has its numbers, and NaN for text.
    """

    cells: pa.ChunkedArray
    stored: Floats | None = None

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.cells.type))

    def text(self) -> pa.ChunkedArray:
        """Trimmed, and empty for null."""
        return pc.utf8_trim(as_text(self.cells), BLANKS)

    def distinct(self) -> tuple[Integers, pa.Array]:
        """A code for each row, and the trimmed text of each code."""
        encoded = pc.dictionary_encode(self.cells, null_encoding="encode").combine_chunks()
        return encoded.indices.to_numpy(), pc.utf8_trim(as_text(encoded.dictionary), BLANKS)

    def take(self, positions: Integers) -> "Column":
        """The cells at these rising positions. An unbroken run of them is not copied."""
        is_run = len(positions) and positions[-1] - positions[0] + 1 == len(positions)
        cells = self.cells[positions[0] : positions[-1] + 1] if is_run else self.cells.take(positions)
        return Column(cells, None if self.stored is None else self.stored[positions])

    def without(self, positions: Integers) -> "Column":
        """A text column with these cells empty."""
        gone = np.zeros(len(self.cells), bool)
        gone[positions] = True
        return Column(pc.if_else(pa.array(gone), "", self.cells))


def as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_floating(cells.type):
        # An id that is stored as a float must not come out as 1.2345678901e+10.
        is_whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), _EXACT_UP_TO))
        whole = pc.if_else(is_whole, cells, None).cast(pa.int64()).cast(pa.string())
        cells = pc.coalesce(whole, pc.if_else(pc.is_nan(cells), None, cells).cast(pa.string()))
    if not pa.types.is_string(cells.type):
        cells = pc.cast(cells, pa.string())
    return pc.fill_null(cells, "") if cells.null_count else cells


@dataclass(frozen=True)
class Cells:
    """The chosen columns below a header, by position, with each row's number.

    Only text files can be ragged. `widths` counts each row's cells, where any differs from the header. It is
    SHIFTED for a row with too many, and minus the count if the last has a quote that is never closed.
    `open_end` is the last row, if no line break ends it.
    """

    columns: dict[int, Column]
    rows: Integers
    widths: Integers | None = None
    open_end: int | None = None

    def take(self, positions: Integers) -> "Cells":
        return replace(
            self,
            columns={index: column.take(positions) for index, column in self.columns.items()},
            rows=self.rows[positions],
            widths=None if self.widths is None else self.widths[positions],
        )


@dataclass(frozen=True)
class Sheet:
    """One way to see a file as rows and columns.

    `head` is the first rows as trimmed text, and `rows` their numbers.
    `load(start, columns, header)` gives those columns from `head[start]` to the end of the file. Where a file
    can hold several tables, `wordy_rows()` gives each row without a digit, as a header is, with its number,
    and `part(first, end)` the sheet of the rows from one number to before another.
    """

    head: list[list[str]]
    rows: Sequence[int]
    load: Callable[[int, Sequence[int], Sequence[str]], Cells]
    name: str = ""
    separator: str | None = None
    wordy_rows: Callable[[], Iterable[tuple[int, list[str]]]] = tuple
    part: "Callable[[int, int | None], Sheet] | None" = None

    def cell(self, index: int, column: int) -> str:
        row = self.head[index]
        return row[column] if column < len(row) else ""

    def header_candidates(self, header_row: int | None) -> Sequence[int]:
        """The positions in `head` at which the header may be."""
        if not any(map(any, self.head)):
            raise NoTable("is empty. Export it again.")
        if header_row is None:
            return range(len(self.head))
        if header_row not in self.rows:
            raise Fault(f"`header_row` is {header_row}, which is not among the file's first rows.")
        return [self.rows.index(header_row)]
