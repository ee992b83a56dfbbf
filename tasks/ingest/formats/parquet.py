"""Opens a Parquet file, or the result of a query, as a sheet whose columns keep their types."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from tasks.ingest import limits
from tasks.ingest.faults import Fault
from tasks.ingest.formats.sheet import BLANKS, Cells, Column, Sheet

# How pandas names the columns of a two-level header.
_TWO_LEVELS = re.compile(r"\('(.*)', '(.*)'\)")
_SAMPLE_ROWS = 20


def parquet_sheet(data: bytes) -> Sheet:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        _check_size(file.metadata)
        table = file.read()
        table.validate(full=True)
        return typed_sheet(table)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise Fault(f"is a damaged or incomplete Parquet file ({error}). Write it again.") from None


def typed_sheet(table: pa.Table) -> Sheet:
    columns = [_plain(column) for column in table.columns]
    header = _header(table.column_names)
    sample = [Column(column[:_SAMPLE_ROWS]).text().to_pylist() for column in columns]
    head = header + [list(row) for row in zip(*sample, strict=True)]
    rows = range(1 - len(header), 1 - len(header) + len(head))
    return Sheet(head, rows, partial(_load, columns, len(header)))


def _check_size(metadata: pq.FileMetaData) -> None:
    limits.ROWS.check(metadata.num_rows)
    limits.COLUMNS.check(metadata.num_columns)
    limits.CELLS.check(metadata.num_rows * metadata.num_columns)
    groups = range(metadata.num_row_groups)
    limits.UNPACKED_BYTES.check(sum(metadata.row_group(group).total_byte_size for group in groups))


def _header(names: list[str]) -> list[list[str]]:
    names = ["" if name.startswith("__index_level_") else name.strip(BLANKS) for name in names]
    levels = [_TWO_LEVELS.fullmatch(name) for name in names]
    if not any(levels):
        return [names]
    pairs = [found.groups() if found else (name, "") for name, found in zip(names, levels, strict=True)]
    return [list(level) for level in zip(*pairs, strict=True)]


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The column as numbers, dates or timestamps, or else as text."""
    if pa.types.is_dictionary(column.type):
        column = pc.cast(column, column.type.value_type)
    kind = column.type
    if kind == pa.float64() or pa.types.is_integer(kind) or pa.types.is_timestamp(kind):
        return column
    if pa.types.is_date(kind):
        return pc.cast(column, pa.date32())
    if pa.types.is_duration(kind):
        return _as_times_of_day(column)
    try:
        # Singles and decimals pass through their digits, and so give the same doubles as a CSV of them.
        text = pc.cast(column, pa.string())
    except pa.ArrowException:
        return pa.chunked_array([pa.repeat(f"<{kind}>", len(column))])
    # A decimal without places may be an id, which a double would round.
    if pa.types.is_floating(kind) or (pa.types.is_decimal(kind) and kind.scale):
        return pc.cast(text, pa.float64())
    return text


def _as_times_of_day(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """MySQL gives a TIME as the time since midnight."""
    seconds = column.cast(pa.duration("s"), safe=False).cast(pa.int64())
    return pc.cast(seconds.cast(pa.int32(), safe=False).cast(pa.time32("s")), pa.string())


def _load(
    columns: list[pa.ChunkedArray], headers: int, start: int, chosen: Sequence[int], header: Sequence[str]
) -> Cells:
    skipped = max(start - headers, 0)
    return Cells(
        {index: Column(columns[index][skipped:]) for index in chosen},
        np.arange(skipped + 1, len(columns[0]) + 1),
    )
