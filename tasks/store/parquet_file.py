"""Writing one Parquet file of a table."""

from collections.abc import Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from tasks.store.folder import ROWS_A_GROUP

# These repeat a few texts, and are written much faster from their codes.
_NAMES = ("book", "instrument", "run_id")
_ENCODED = pa.dictionary(pa.int32(), pa.string())


def write_file(path: Path, schema: pa.Schema, parts: Iterable[pa.Table], remarks: dict[str, str]) -> None:
    """Write the parts as one file. Their names may be encoded, and readers still get `schema`'s types."""
    written = pa.schema(field.with_type(_ENCODED) if field.name in _NAMES else field for field in schema)
    with pq.ParquetWriter(
        path,
        written,
        compression="zstd",
        use_dictionary=[*(field.name for field in schema if field.type != pa.float64()), "confidence"],
        # Only dates run in order, so no other column's range would let a reader skip anything.
        write_statistics=[field.name for field in schema if field.type == pa.date32()],
        store_schema=False,
    ) as file:
        for rows in parts:
            # With several dictionaries in one group of rows, Arrow would spell the names out.
            encoded = rows.select(schema.names).cast(written).unify_dictionaries()
            file.write_table(encoded, 2 * ROWS_A_GROUP)
        file.add_key_value_metadata(remarks)
