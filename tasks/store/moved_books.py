"""Reading the record of a desk that has moved as that of one book."""

from datetime import date

import numpy as np
import pyarrow as pa

from tasks.settings.books import BookSettings
from tasks.store.arrays import as_numpy

# The tables that have rows for each book and day.
FIGURES_BY_DAY = (
    "summary",
    "forecasts",
    "intervals",
    "stress",
    "pnl",
    "traffic_light",
    "backtests",
    "capital",
    "exception_causes",
    "contributions",
    "valuations",
    "key_rates",
    "scenarios",
    "limit_use",
)


def as_named_on(table: str, rows: pa.Table, books: BookSettings, as_of: date) -> pa.Table:
    """The rows, each under the name that its book has on one date."""
    if "book" not in rows.column_names or not len(rows):
        return rows
    encoded = rows["book"].combine_chunks().dictionary_encode(null_encoding="encode")
    names = encoded.dictionary.to_pylist()
    code = encoded.indices.to_numpy()
    renamed = pa.array([name and books.name_on(name, as_of) for name in names], pa.string()).take(code)
    is_kept = np.ones(len(rows), bool)
    # A day that was published before its move was declared has rows under both names, until it is restated.
    if table in FIGURES_BY_DAY and "as_of" in rows.column_names:
        dates = as_numpy(rows["as_of"])
        for number, name in enumerate(names):
            spells = books.spells(name)
            for since, rightful in spells if len(spells) > 1 else ():
                is_kept[(code == number) & (dates >= np.datetime64(since))] = rightful == name
    return rows.set_column(rows.schema.get_field_index("book"), "book", renamed).filter(is_kept)
