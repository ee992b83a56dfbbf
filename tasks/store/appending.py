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
        if field.name != "run_id":
            offered = rows[field.name].take(earlier).cast(field.type)
            if not offered.equals(standing[field.name]):
                return None
    written = _with_run(rows.take(later), run_id).select(spec.schema.names)
    added = written.cast(spec.schema)
    transaction.put(table, period, pa.concat_tables([standing, added]) if len(standing) else written, label)
    return added


def append_days(transaction: Transaction, table: str, by_book: Mapping[str, pa.Table], run_id: str) -> bool:
    """Stage the rows of new days, for a table whose key begins with `as_of` and `book`.

    Each book's rows come in key order. False, and nothing is staged, if some day's file already has that day
    or a later one.
    """
    books = [by_book[book] for book in sorted(by_book) if len(by_book[book])]
    days_of_rows = [rows["as_of"].cast(pa.int32()).to_numpy() for rows in books]
    by_period: dict[str, list[int]] = {}
    for day in sorted({day for days in days_of_rows for day in _distinct(days)}):
        by_period.setdefault(period_of(table, _date(day)), []).append(day)
    for period, days in by_period.items():
        if len(transaction.read(table, _date(days[0]), _last_of(table, period), ["as_of"])):
            return False
    for period, days in by_period.items():
        transaction.extend(table, period, _in_key_order(books, days_of_rows, days, run_id))
    return True


def _distinct(ordered: Column) -> list[int]:
    """The distinct values of a sorted array, without sorting it again."""
    values: list[int] = ordered[np.diff(ordered, prepend=-1) != 0].tolist()
    return values


def _in_key_order(
    books: list[pa.Table], days_of_rows: list[Column], days: list[int], run_id: str
) -> Iterator[pa.Table]:
    """The books' rows of some days, by day and then by book, in batches of about one group of a file."""
    # For each book, the row at which each day begins, and the one after the last day's end.
    bounds = np.array([np.searchsorted(own, [*days, days[-1] + 1]) for own in days_of_rows])
    row_count = int((bounds[:, -1] - bounds[:, 0]).sum())
    days_a_batch = max(ROWS_A_GROUP * len(days) // row_count, 1)
    for first in range(0, len(days), days_a_batch):
        spans = zip(books, bounds[:, first], bounds[:, min(first + days_a_batch, len(days))], strict=True)
        batch = _with_run(pa.concat_tables([rows[start:end] for rows, start, end in spans]), run_id)
        # The sort is stable, so each day's books stay in their order.
        yield batch.take(pc.sort_indices(batch["as_of"])) if days_a_batch > 1 else batch


def _with_run(rows: pa.Table, run_id: str) -> pa.Table:
    return rows.drop_columns("run_id").append_column(
        "run_id", encoded([run_id], np.zeros(len(rows), np.int32))
    )


def _date(day: int) -> date:
    """The date of a day that is counted from 1970, as Arrow does."""
    when: date = np.datetime64(day, "D").item()
    return when


def _last_of(table: str, period: str) -> date:
    last: date = ((np.datetime64(period, TABLES[table].period) + 1).astype("datetime64[D]") - 1).item()
    return last
