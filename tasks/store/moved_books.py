"""Reading the record of a desk that has moved as that of one book."""

from datetime import date

import numpy as np
import pyarrow as pa

from tasks.settings.books import BookSettings
from tasks.store.arrays import Column, as_numpy
from tasks.store.declaration import MovedBook
from tasks.store.schemas import TABLES


def as_named_on(table: str, rows: pa.Table, books: BookSettings, as_of: date) -> pa.Table:
    """The rows, each under the name that its book has on one date."""
    if "book" not in rows.column_names or not len(rows):
        return rows
    spec = TABLES[table]
    encoded = rows["book"].combine_chunks().dictionary_encode(null_encoding="encode")
    new_names = [name and books.name_on(name, as_of) for name in encoded.dictionary.to_pylist()]
    renamed = pa.array(new_names, pa.string()).take(encoded.indices)
    rows = rows.set_column(rows.schema.get_field_index("book"), "book", renamed)
    if spec.moved_book is MovedBook.ROWS_OF_THE_DAYS_NAME and spec.dated_by in rows.column_names:
        return rows.filter(_has_the_days_name(encoded, rows[spec.dated_by], books))
    return rows


def _has_the_days_name(names: pa.DictionaryArray, dates: pa.ChunkedArray, books: BookSettings) -> Column:
    """Which rows are under the name that their book had on their own date."""
    code = names.indices.to_numpy()
    date_of_row = as_numpy(dates)
    has_name = np.ones(len(names), bool)
    for number, name in enumerate(names.dictionary.to_pylist()):
        spells = books.spells(name)
        if len(spells) > 1:
            for since, name_then in spells:
                has_name[(code == number) & (date_of_row >= np.datetime64(since))] = name_then == name
    return has_name
