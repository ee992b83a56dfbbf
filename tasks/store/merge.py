"""Merging computed rows into a table. A published row is left as it is, unless the caller has permission."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.store.arrays import Column, is_null, key_codes, mask
from tasks.store.folder import period_of, periods_of_days
from tasks.store.schemas import TABLES
from tasks.store.transaction import Transaction


@dataclass(frozen=True)
class Amendment:
    """A change that a merge may make: the `columns` (all, if none) of the rows that `when` picks."""

    when: Callable[[pa.Table, pa.Table], Column]
    columns: Sequence[str] = ()


ALWAYS = Amendment(lambda published, computed: np.ones(len(published), bool))


@dataclass(frozen=True)
class Permission:
    """What a merge may do to published rows.

    Those that `withdraws` picks are removed if the computed rows lack them. The merge looks at the periods of
    the computed rows and at `periods`; one that is given a label there is written again with it.
    """

    amendments: Sequence[Amendment] = ()
    withdraws: Callable[[pa.Table], Column] | None = None
    periods: Mapping[str, str] = field(default_factory=dict)


ADD_ONLY = Permission()
# For what is no published figure: a run's own row, and the state of an alert.
REPLACE = Permission([ALWAYS])


@dataclass(frozen=True)
class Changes:
    """What a merge did to a table. `before` and `after` pair up row by row."""

    added: pa.Table
    before: pa.Table
    after: pa.Table
    removed: pa.Table

    @property
    def parts(self) -> tuple[pa.Table, pa.Table, pa.Table, pa.Table]:
        return self.added, self.before, self.after, self.removed

    @property
    def written(self) -> pa.Table:
        return pa.concat_tables([self.added, self.after])

    @property
    def lost(self) -> pa.Table:
        return pa.concat_tables([self.before, self.removed])


def merge(
    transaction: Transaction,
    table: str,
    rows: pa.Table,
    run_id: str,
    permission: Permission = ADD_ONLY,
) -> Changes:
    """Stage `rows`, and return what they changed."""
    rows = _written_by(run_id, rows)
    periods = _distinct_periods(table, rows) | permission.periods.keys()
    published = transaction.read_periods(table, sorted(periods & set(transaction.periods(table))))

    old, new = match(table, published, rows)
    before = published.take(old)
    after = amend(before, rows.take(new), permission.amendments)
    is_changed = differs(before, after)
    is_new = np.ones(len(rows), bool)
    is_new[new] = False
    is_gone = np.zeros(len(published), bool)
    if permission.withdraws and len(published):
        is_gone = permission.withdraws(published).copy()
        is_gone[old] = False
    changes = Changes(
        added=rows if is_new.all() else rows.filter(is_new),
        before=before.filter(is_changed),
        after=_written_by(run_id, after).filter(is_changed),
        removed=published.filter(is_gone),
    )

    stands = ~is_gone
    stands[old[is_changed]] = False
    labels = {period: label for period, label in permission.periods.items() if label}
    touched = _distinct_periods(table, changes.written) | _distinct_periods(table, changes.removed)
    if touched or labels:
        merged = pa.concat_tables([published.filter(stands), changes.written])
        _put_periods(transaction, table, merged, dict.fromkeys(touched, "") | labels)
    return changes


def as_merged(table: str, published: pa.Table, rows: pa.Table, permission: Permission) -> pa.Table:
    """`rows` as the table will hold them after a merge: with each published cell that may not change."""
    old, new = match(table, published, rows)
    amended = amend(published.take(old), rows.take(new), permission.amendments)
    return pa.concat_tables([amended, rows.take(np.setdiff1d(np.arange(len(rows)), new))])


def match(table: str, published: pa.Table, rows: pa.Table) -> tuple[Column, Column]:
    """The positions, in each table, of the rows whose key is in both. Nulls in a key match."""
    spec = TABLES[table]
    candidates = np.flatnonzero(mask(pc.is_in(published[spec.dated_by], pc.unique(rows[spec.dated_by]))))
    if not len(candidates):
        return candidates, candidates
    keys = pa.concat_tables([published.select(spec.key).take(candidates), rows.select(spec.key)])
    code = key_codes(keys)
    _, old, new = np.intersect1d(code[: len(candidates)], code[len(candidates) :], return_indices=True)
    return candidates[old], new


def amend(published: pa.Table, computed: pa.Table, amendments: Sequence[Amendment]) -> pa.Table:
    """The published rows, with those cells of their computed counterparts that the amendments take."""
    if not len(published):
        return published
    result = dict(zip(published.column_names, published.columns, strict=True))
    for amendment in amendments:
        taken = pa.array(amendment.when(published, computed))
        for name in amendment.columns or published.column_names:
            result[name] = pc.if_else(taken, computed[name], result[name])
    return pa.table(result, schema=published.schema)


def differs(left: pa.Table, right: pa.Table) -> Column:
    """Which rows differ in anything but `run_id`."""
    different = np.zeros(len(left), bool)
    if not len(left):
        return different
    for name in set(left.column_names) - {"run_id"}:
        different |= mask(pc.not_equal(left[name], right[name]))
        different |= is_null(left, name) != is_null(right, name)
    return different


def _written_by(run_id: str, rows: pa.Table) -> pa.Table:
    return rows.set_column(rows.schema.get_field_index("run_id"), "run_id", pa.repeat(run_id, len(rows)))


def _put_periods(transaction: Transaction, table: str, rows: pa.Table, labels: Mapping[str, str]) -> None:
    """Stage the file of each period that `labels` has, with its share of the rows in key order."""
    spec = TABLES[table]
    rows = rows.combine_chunks()
    order = np.argsort(key_codes(rows.select(spec.key)), kind="stable")
    period_of_row = periods_of_days(table, rows[spec.dated_by].cast(pa.int32()).to_numpy())[order]
    for period, label in sorted(labels.items()):
        part = rows.take(order[period_of_row == np.datetime64(period, spec.period)])
        transaction.put(table, period, part, label)


def _distinct_periods(table: str, rows: pa.Table) -> set[str]:
    return {period_of(table, day) for day in pc.unique(rows[TABLES[table].dated_by]).to_pylist()}
