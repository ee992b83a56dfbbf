"""The inputs as used: the `input_*` tables hold the latest version, and `input_changes` what it replaced."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Booleans
from tasks.audit.absent_rows import AbsentRows
from tasks.audit.keepers import Keeper
from tasks.audit.periods import Period
from tasks.runs import Run
from tasks.store import TABLES, Store, Transaction
from tasks.store.appending import add_later_rows
from tasks.store.merge import ALWAYS, Changes, Permission, differs, match, merge


class Staged(NamedTuple):
    """What keeping one input has changed."""

    of_published_days: Changes
    rows_written: int


def keep_input(transaction: Transaction, keeper: Keeper, run: Run, published_until: date | None) -> Staged:
    """Stage what is new or changed in an input, a period at a time."""
    of_published_days = []
    rows_written = 0
    for period in _changed_periods(transaction, keeper):
        changes = _stage_period(transaction, keeper, period, run.run_id)
        _keep_replaced(transaction, keeper.table, changes.lost, run)
        rows_written += len(changes.written)
        if published_until:
            is_published = pc.field("date") <= published_until
            of_published_days.append(Changes(*(rows.filter(is_published) for rows in changes.parts)))
    return Staged(_joined(keeper.table, of_published_days), rows_written)


def _changed_periods(store: Store, keeper: Keeper) -> Iterator[Period]:
    table = keeper.table
    on_record = set(store.periods(table))
    restated = AbsentRows.of(keeper.kept, keeper.inputs.absences.restated)
    for period in keeper.periods():
        is_changed = period.name not in on_record or store.label(table, period.name) != period.label
        if is_changed or restated.lie_in(period.name):
            yield period
        on_record.discard(period.name)
    for name in sorted(on_record):
        if keeper.is_emptied(name) or restated.lie_in(name):
            yield Period(name, label="", build=TABLES[table].schema.empty_table)


def _stage_period(transaction: Transaction, keeper: Keeper, period: Period, run_id: str) -> Changes:
    table = keeper.table
    rows = period.build()
    missed = AbsentRows.of(keeper.kept, keeper.inputs.absences.standing)
    restated = AbsentRows.of(keeper.kept, keeper.inputs.absences.restated)
    if missed.lie_in(period.name) or restated.lie_in(period.name):
        rows = rows.cast(TABLES[table].schema)

        def is_withdrawn(on_record: pa.Table) -> Booleans:
            return (keeper.is_withdrawn(on_record) | restated.among(on_record)) & ~missed.among(on_record)

        # What is missed stays as the record has it. The file gets no label, and is looked at again.
        allowed = Permission([ALWAYS], is_withdrawn, {period.name: ""})
        return merge(transaction, table, rows.filter(~missed.among(rows)), run_id, allowed)
    # On most evenings a period only gains a day, and then it needs no merge.
    if len(rows):
        added = add_later_rows(transaction, table, period.name, rows, run_id, period.label)
        if added is not None:
            return _only_added(table, added)
    allowed = Permission([ALWAYS], keeper.is_withdrawn, {period.name: period.label})
    return merge(transaction, table, rows.cast(TABLES[table].schema), run_id, allowed)


def _only_added(table: str, added: pa.Table) -> Changes:
    nothing = TABLES[table].schema.empty_table()
    return Changes(added, before=nothing, after=nothing, removed=nothing)


def _joined(table: str, changes: Sequence[Changes]) -> Changes:
    none = _only_added(table, TABLES[table].schema.empty_table())
    by_part = zip(*(each.parts for each in (none, *changes)), strict=True)
    return Changes(*map(pa.concat_tables, by_part))


def _keep_replaced(transaction: Transaction, table: str, lost: pa.Table, run: Run) -> None:
    if not len(lost):
        return
    given = dict(zip(lost.column_names, lost.columns, strict=True))
    given["input"] = pa.repeat(table, len(lost))
    given["previous_run_id"] = lost["run_id"]
    given["run_date"] = pa.repeat(run.started_at.date(), len(lost))
    schema = TABLES["input_changes"].schema
    columns = [given.get(field.name, pa.nulls(len(lost), field.type)) for field in schema]
    merge(transaction, "input_changes", pa.table(columns, schema=schema), run.run_id)


def inputs_as_used(store: Store, table: str, run_id: str, last: date | None = None) -> pa.Table:
    """An `input_*` table as it stood at the end of a run."""
    standing = store.read(table, last=last, where=pc.field("run_id") <= run_id)
    was_current = (
        (pc.field("input") == table) & (pc.field("previous_run_id") <= run_id) & (pc.field("run_id") > run_id)
    )
    replaced = store.read("input_changes", where=was_current & (pc.field("date") <= (last or date.max)))
    replaced = replaced.drop_columns("run_id").rename_columns({"previous_run_id": "run_id"})
    return pa.concat_tables([standing, replaced.select(standing.column_names)])


def changes_since(store: Store, keeper: Keeper, run_id: str) -> Changes:
    """How an input differs today from what a run used. Nothing is written."""
    schema = TABLES[keeper.table].schema
    then = inputs_as_used(store, keeper.table, run_id, keeper.last_date)
    now = pa.concat_tables([schema.empty_table(), *(each.build().cast(schema) for each in keeper.periods())])
    old, new = match(keeper.table, then, now)
    is_changed = differs(then.take(old), now.take(new))
    unmatched = then.take(np.setdiff1d(np.arange(len(then)), old))
    return Changes(
        added=now.take(np.setdiff1d(np.arange(len(now)), new)),
        before=then.take(old[is_changed]),
        after=now.take(new[is_changed]),
        removed=unmatched.filter(keeper.is_withdrawn(unmatched)),
    )
