"""Between Arrow's columns and NumPy's arrays."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Column = NDArray[Any]


def key_codes(keys: pa.Table) -> Column:
    """An integer a row, which compares and sorts as the row does. Nulls are equal, and come last.

    A column that is encoded already must have no nulls.
    """
    code = np.zeros(len(keys), np.int64)
    # The codes are numbers with a digit for each column, and lie below this.
    bound = 1
    for column in keys.columns:
        encoded = column.combine_chunks()
        if not pa.types.is_dictionary(encoded.type):
            encoded = encoded.dictionary_encode(null_encoding="encode")
        size = len(encoded.dictionary)
        if bound * size >= 2**63:
            # One more digit would overflow, so the codes so far are replaced by their ranks.
            code = np.unique(code, return_inverse=True)[1]
            bound = len(keys)
        rank = np.argsort(pc.sort_indices(encoded.dictionary).to_numpy())
        code = code * size + rank[encoded.indices.to_numpy()]
        bound = bound * size
    return code


def as_numpy(column: pa.ChunkedArray) -> Column:
    """A column as texts, dates or floats. A null is None, NaT or NaN."""
    if column.type == pa.string():
        encoded = column.combine_chunks().dictionary_encode(null_encoding="encode")
        texts: Column = np.array(encoded.dictionary.to_pylist(), object)
        return np.asarray(texts[encoded.indices.to_numpy()])
    numbers = column if column.type == pa.date32() else column.cast(pa.float64())
    return np.asarray(numbers.to_numpy(), numpy_type(column.type))


def numpy_type(kind: pa.DataType) -> str:
    if kind == pa.date32():
        return "datetime64[D]"
    return "object" if kind == pa.string() else "float64"


def mask(flags: pa.ChunkedArray) -> Column:
    """A column of flags, in which a null is false."""
    return np.asarray(flags.fill_null(False).to_numpy(), bool)


def is_null(rows: pa.Table, column: str) -> Column:
    return mask(rows[column].is_null())
