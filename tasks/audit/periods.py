"""An `input_*` table's rows, cut into the months or years in which they are filed."""

import hashlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from riskmodels.numerics.arrays import Booleans
from tasks.store import TABLES
from tasks.store.folder import periods_of_days
from tasks.validate.gate.input_rows import dates_of


class Period(NamedTuple):
    """The rows of one file of a table."""

    name: str  # like 2024-01, or 2024
    label: str  # a digest of the rows, so that a period that is unchanged is neither built nor read
    build: Callable[[], pa.Table]  # its names may still be encoded


def periods_of(table: str, rows: pd.DataFrame) -> Iterator[Period]:
    periods = periods_of_days(table, dates_of(rows).view(np.int64))
    hashes = pd.util.hash_pandas_object(rows, index=False).to_numpy()

    def build(is_chosen: Booleans) -> pa.Table:
        return as_arrow(table, rows[is_chosen])

    for period in np.unique(periods.view(np.int64)).view(periods.dtype):
        is_chosen = periods == period
        yield Period(str(period), digest(np.sort(hashes[is_chosen]).tobytes()), partial(build, is_chosen))


def as_arrow(table: str, rows: pd.DataFrame) -> pa.Table:
    return pa.Table.from_pandas(rows.assign(run_id=None), preserve_index=False).select(
        TABLES[table].schema.names
    )


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
