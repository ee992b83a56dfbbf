"""Building a table's rows from arrays."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from tasks.store.arrays import Column, numpy_type
from tasks.store.schemas import TABLES


class RowBuilder:
    """A table's rows, collected in batches.

    A value is an array or a constant. NaN, NaT, None and no value are null.
    """

    def __init__(self, table: str) -> None:
        self.schema = TABLES[table].schema
        self._batches: list[dict[str, Any]] = []
        self._lengths: list[int] = []

    def add(self, where: Column | None = None, /, **values: Any) -> None:
        """Add a row for each entry of the arrays, or for those that the mask `where` picks."""
        unknown = values.keys() - set(self.schema.names)
        if unknown:
            raise KeyError(f"undeclared columns: {sorted(unknown)}")
        if where is not None:
            values = {
                name: value[where] if isinstance(value, np.ndarray) else value
                for name, value in values.items()
            }
        length = next((len(value) for value in values.values() if isinstance(value, np.ndarray)), 1)
        if length:
            self._batches.append(values)
            self._lengths.append(length)

    def extend(self, other: "RowBuilder") -> None:
        self._batches += other._batches
        self._lengths += other._lengths

    def table(self) -> pa.Table:
        if not self._batches:
            return self.schema.empty_table()
        batch_of_row = pa.array(np.repeat(np.arange(len(self._batches)), self._lengths))
        return pa.table([self._column(field, batch_of_row) for field in self.schema], schema=self.schema)

    def _column(self, field: pa.Field, batch_of_row: pa.Array) -> pa.Array:
        values = [batch.get(field.name) for batch in self._batches]
        if not any(isinstance(value, np.ndarray) for value in values):
            constants = [value.item() if isinstance(value, np.generic) else value for value in values]
            return pa.array(constants, from_pandas=True).cast(field.type).take(batch_of_row)
        cells = np.empty(len(batch_of_row), numpy_type(field.type))
        end = 0
        for value, length in zip(values, self._lengths, strict=True):
            cells[end : end + length] = value
            end += length
        return pa.array(cells, from_pandas=True).cast(field.type)


def joined(table: str, parts: Iterable[RowBuilder]) -> pa.Table:
    """Many books' rows as one table, which costs much less than a table for each."""
    rows = RowBuilder(table)
    for part in parts:
        rows.extend(part)
    return rows.table()


def joined_by_table(books: Iterable[Mapping[str, RowBuilder]]) -> dict[str, pa.Table]:
    """Many books' rows, as one table for each name."""
    parts: dict[str, list[RowBuilder]] = {}
    for book in books:
        for table, rows in book.items():
            parts.setdefault(table, []).append(rows)
    return {table: joined(table, rows) for table, rows in parts.items()}


def encoded(texts: Sequence[str], codes: Column) -> pa.Array:
    """A column of few distinct texts. It takes its declared type when the table is cast."""
    return pa.DictionaryArray.from_arrays(codes.astype(np.int32), pa.array(texts, pa.string()))


def table_of(table: str, **columns: Column | pa.Array) -> pa.Table:
    """A table from whole columns, which is quicker for many rows.

    NaN is null, and so is a column that is not given.
    """
    length = len(next(iter(columns.values())))
    built = {}
    for field in TABLES[table].schema:
        values = columns.get(field.name, pa.nulls(length))
        is_built = isinstance(values, pa.Array)
        built[field.name] = values if is_built else pa.array(values, from_pandas=True).cast(field.type)
    return pa.table(built)
