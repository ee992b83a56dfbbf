"""Adding the rows of new days to a table, which is much quicker than a merge."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.store.arrays import Column, key_codes
from tasks.store.folder import ROWS_A_GROUP, period_of
from tasks.store.row_builder import encoded
from tasks.store.schemas import TABLES
from tasks.store.transaction import Transaction


def add_later_rows(
    transaction: Transaction, table: str, period: str, rows: pa.Table, run_id: str, label: str
) -> pa.Table | None:
    """Stage all the rows of a period, given in any order and with names that may be encoded.

    Returns the new ones. None, and nothing is staged, unless the period's file is just the first of them.
    """
    spec = TABLES[table]
    order = np.argsort(key_codes(rows.select(spec.key)), kind="stable")
    standing = transaction.read_periods(table, [period] if period in transaction.periods(table) else [])
    earlier = order[: len(standing)]
    later = order[len(standing) :]
    for field in spec.schema:
        if field.name != "run_id" and not rows[field.name].take(earlier).cast(field.type).equals(
            standing[field.name]
        ):
            return None
    written = _with_run(rows.take(later), run_id).select(spec.schema.names)
    added = written.cast(spec.schema)
    transaction.put(table, period, pa.concat_tables([standing, added]) if len(standing) else written, label)
    return added


def append_days(transaction: Transaction, table: str, by_book: Mapping[str, pa.Table], run_id: str) -> bool:
    """For a table whose key begins with `as_of` and `book`. Each book's rows come in its order.

    False, and nothing is staged, if some day's file already has that day or a later one.
    """
    parts = [by_book[book] for book in sorted(by_book) if len(by_book[book])]
    dates = [part["as_of"].cast(pa.int32()).to_numpy() for part in parts]
    days: dict[str, list[int]] = {}
    for day in sorted({day for own in dates for day in own[np.diff(own, prepend=-1) != 0].tolist()}):
        days.setdefault(period_of(table, _date(day)), []).append(day)
    if any(
        len(transaction.read(table, _date(own[0]), _last_of(table, period), ["as_of"]))
        for period, own in days.items()
    ):
        return False
    for period, own in days.items():
        transaction.extend(table, period, _in_order(parts, dates, own, run_id))
    return True


def _in_order(parts: list[pa.Table], dates: list[Column], days: list[int], run_id: str) -> Iterator[pa.Table]:
    bounds = np.array([np.searchsorted(own, [*days, days[-1] + 1]) for own in dates])
    step = max(ROWS_A_GROUP * len(days) // int((bounds[:, -1] - bounds[:, 0]).sum()), 1)
    for first in range(0, len(days), step):
        spans = zip(parts, bounds[:, first], bounds[:, min(first + step, len(days))], strict=True)
        rows = _with_run(pa.concat_tables([part[start:end] for part, start, end in spans]), run_id)
        yield rows.take(pc.sort_indices(rows["as_of"])) if step > 1 else rows


def _with_run(rows: pa.Table, run_id: str) -> pa.Table:
    return rows.drop_columns("run_id").append_column(
        "run_id", encoded([run_id], np.zeros(len(rows), np.int32))
    )


def _date(day: int) -> date:
    when: date = np.datetime64(day, "D").item()
    return when


def _last_of(table: str, period: str) -> date:
    last: date = ((np.datetime64(period, TABLES[table].period) + 1).astype("datetime64[D]") - 1).item()
    return last
