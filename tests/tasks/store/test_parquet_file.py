from datetime import date

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from tasks.store import TABLES
from tasks.store.parquet_file import write_file
from tasks.store.row_builder import encoded, table_of


def test_names_that_come_encoded_are_read_as_plain_text(tmp_path):
    schema, path, days = (
        TABLES["input_prices"].schema,
        tmp_path / "rows.parquet",
        pa.array([date(2024, 1, 2)] * 2),
    )
    first, second, plain = (
        table_of("input_prices", date=days, instrument=names)
        for names in (
            encoded(["unused", "A", "B"], np.array([1, 2])),
            encoded(["C", "A"], np.array([0, 1])),
            pa.array(["D", None]),
        )
    )
    write_file(path, schema, [pa.concat_tables([first, second]), plain], {"label": "made up"})
    found = pq.read_table(path)
    assert found.schema.equals(schema) and pq.read_schema(path).metadata == {b"label": b"made up"}
    assert found["instrument"].to_pylist() == ["A", "B", "C", "A", "D", None]
    assert not isinstance(pd.read_parquet(path)["instrument"].dtype, pd.CategoricalDtype)
    assert duckdb.execute(
        "select count(*) from read_parquet(?) where instrument = 'A'", [str(path)]
    ).fetchone() == (2,)
