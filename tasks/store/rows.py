"""Building a table's rows from arrays, and laying published rows out along the business days."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tasks.calendars import Dates
from tasks.store.folder import Store
from tasks.store.schemas import TABLES

Column = NDArray[Any]
Key = tuple[Any, ...]


class Rows:
    """Collects runs of rows. A value is an array or a constant; NaN, NaT, None and no value are null."""

    def __init__(self, table: str) -> None:
        self.schema = TABLES[table].schema
        self._runs: list[dict[str, Any]] = []
        self._lengths: list[int] = []

    def add(self, where: Column | None = None, /, **values: Any) -> None:
        """Add a row for each entry of the arrays, or for those that the mask `where` picks."""
        unknown = values.keys() - set(self.schema.names)
        if unknown:
            raise KeyError(f"undeclared columns: {sorted(unknown)}")
        if where is not None:
            values = {name: v[where] if isinstance(v, np.ndarray) else v for name, v in values.items()}
        length = next((len(value) for value in values.values() if isinstance(value, np.ndarray)), 1)
        if length:
            self._runs.append(values)
            self._lengths.append(length)

    def table(self) -> pa.Table:
        if not self._runs:
            return self.schema.empty_table()
        run_of_row = pa.array(np.repeat(np.arange(len(self._runs)), self._lengths))
        return pa.table([self._column(field, run_of_row) for field in self.schema], schema=self.schema)

    def _column(self, field: pa.Field, run_of_row: pa.Array) -> pa.Array:
        values = [run.get(field.name) for run in self._runs]
        if not any(isinstance(value, np.ndarray) for value in values):
            constants = [value.item() if isinstance(value, np.generic) else value for value in values]
            return pa.array(constants, from_pandas=True).cast(field.type).take(run_of_row)
        joined = np.empty(len(run_of_row), _dtype(field.type))
        end = 0
        for value, length in zip(values, self._lengths, strict=True):
            joined[end : end + length] = value
            end += length
        return pa.array(joined, from_pandas=True).cast(field.type)


@dataclass(frozen=True)
class Series:
    """One key's columns, an entry a business day. Counts and flags are floats, so that NaN can be null."""

    present: Column
    columns: dict[str, Column]

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]


class Grid:
    """A table's rows on `days`, split by `keys`. A key without rows gives a series of nulls."""

    def __init__(
        self,
        store: Store,
        table: str,
        days: Dates,
        keys: Sequence[str],
        columns: Sequence[str],
        where: pc.Expression | None = None,
        since: date | None = None,
    ) -> None:
        names = list(dict.fromkeys(["as_of", *keys, *columns]))
        rows = store.read(
            table, max(days[0].item(), since or date.min), days[-1].item(), names, where
        ).combine_chunks()
        dates = rows["as_of"].to_numpy().astype("datetime64[D]")
        day = np.searchsorted(days, dates)
        # A published day that has since been declared a holiday drops out of the record.
        on_calendar = days[day] == dates
        rows, day = rows.filter(on_calendar), day[on_calendar]

        _, first_row, series = np.unique(key_codes(rows.select(keys)), return_index=True, return_inverse=True)
        labels = rows.select(keys).take(first_row).to_pydict().values()
        self._index = {key: position for position, key in enumerate(zip(*labels, strict=True))}

        shape = (len(first_row) + 1, len(days))
        self._present = np.zeros(shape, bool)
        self._present[series, day] = True
        self._columns = {}
        for name in columns:
            values = as_numpy(rows[name])
            self._columns[name] = np.full(shape, None, values.dtype)
            self._columns[name][series, day] = values

    def __call__(self, *key: Any) -> Series:
        position = self._index.get(key, -1)
        return Series(self._present[position], {name: grid[position] for name, grid in self._columns.items()})

    def __iter__(self) -> Iterator[Key]:
        return iter(sorted(self._index))


def key_codes(keys: pa.Table) -> Column:
    """An integer a row, which compares and sorts as the row does. Nulls are equal, and come last."""
    code, bound = np.zeros(len(keys), np.int64), 1
    for column in keys.columns:
        encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
        size = len(encoded.dictionary)
        if bound * size >= 2**63:
            code, bound = np.unique(code, return_inverse=True)[1], len(keys)
        rank = np.argsort(pc.sort_indices(encoded.dictionary).to_numpy())
        code, bound = code * size + rank[encoded.indices.to_numpy()], bound * size
    return code


def as_numpy(column: pa.ChunkedArray) -> Column:
    if column.type == pa.string():
        encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
        texts: Column = np.array(encoded.dictionary.to_pylist(), object)
        return texts[encoded.indices.to_numpy()]  # type: ignore[no-any-return]
    numbers = column if column.type == pa.date32() else column.cast(pa.float64())
    return np.asarray(numbers.to_numpy(), _dtype(column.type))


def _dtype(kind: pa.DataType) -> str:
    if kind == pa.date32():
        return "datetime64[D]"
    return "object" if kind == pa.string() else "float64"
