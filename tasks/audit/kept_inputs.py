"""The inputs as used: the `input_*` tables hold the latest version, `input_changes` what it replaced."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Booleans
from tasks.assemble import RunInputs
from tasks.audit.input_periods import Period, kept_series, periods_of_input, source_of
from tasks.runs import Run
from tasks.store import TABLES, Store, Transaction
from tasks.store.appending import add_later_rows
from tasks.store.arrays import as_numpy
from tasks.store.folder import period_of
from tasks.store.merge import ALWAYS, Changes, Permission, merge
from tasks.validate.gate.input_rows import dates_of

INPUT_TABLES = (
    "input_prices",
    "input_positions",
    "input_pnl",
    "input_terms",
    "input_limits",
    "input_sensitivities",
)


def keep_inputs(
    transaction: Transaction, inputs: RunInputs, last: int, run: Run, until: date | None
) -> tuple[dict[str, Changes], int]:
    """Stage what is new or changed in the inputs up to a day, a period at a time.

    Returns the changes that are dated `until` or earlier, and the number of rows that were written.
    """
    found = {table: [Changes(*[TABLES[table].schema.empty_table()] * 4)] for table in INPUT_TABLES}
    written = 0
    for table in INPUT_TABLES:
        for period, label, build in _changed_periods(transaction, table, inputs, last):
            allowed = Permission([ALWAYS], partial(is_withdrawn, table, inputs, last), {period: label})
            changes = _stage_period(transaction, table, build(), run.run_id, allowed)
            _keep_replaced(transaction, table, changes.lost, run)
            written += len(changes.written)
            if until:
                found[table].append(
                    Changes(*(part.filter(pc.field("date") <= until) for part in changes.parts))
                )
    joined = {
        table: Changes(*map(pa.concat_tables, zip(*(each.parts for each in own), strict=True)))
        for table, own in found.items()
    }
    return joined, written


def _stage_period(
    transaction: Transaction, table: str, rows: pa.Table, run_id: str, allowed: Permission
) -> Changes:
    """On most evenings a period only gains a day, and then it needs no merge."""
    ((period, label),) = allowed.periods.items()
    schema = TABLES[table].schema
    if len(rows) and (added := add_later_rows(transaction, table, period, rows, run_id, label)) is not None:
        return Changes(added, *[schema.empty_table()] * 3)
    return merge(transaction, table, rows.cast(schema), run_id, allowed)


def _changed_periods(store: Store, table: str, inputs: RunInputs, last: int) -> Iterator[Period]:
    kept = set(store.periods(table))
    for period, label, build in periods_of_input(table, inputs, last):
        # The label is a digest of the period's content, so that one that is unchanged is not even read.
        if period not in kept or store.label(table, period) != label:
            yield period, label, build
        kept.discard(period)
    if table not in ("input_prices", "input_pnl"):
        # What is older than the files has rolled off them, and stays as it is.
        covered = _dates_covered(table, inputs)
        oldest = period_of(table, covered[0]) if covered else ""
        yield from (
            (period, "", TABLES[table].schema.empty_table) for period in sorted(kept) if period >= oldest
        )


def inputs_as_used(store: Store, table: str, run_id: str, last: date | None = None) -> pa.Table:
    """An `input_*` table as it stood at the end of a run."""
    standing = store.read(table, last=last, where=pc.field("run_id") <= run_id)
    was_current = (
        (pc.field("input") == table) & (pc.field("previous_run_id") <= run_id) & (pc.field("run_id") > run_id)
    )
    replaced = store.read("input_changes", where=was_current & (pc.field("date") <= (last or date.max)))
    replaced = replaced.drop_columns("run_id").rename_columns({"previous_run_id": "run_id"})
    return pa.concat_tables([standing, replaced.select(standing.column_names)])


def is_withdrawn(table: str, inputs: RunInputs, last: int, kept: pa.Table) -> Booleans:
    """Which kept rows count as removed if the files lack them. History that rolls off a file does not."""
    dates = as_numpy(kept["date"])
    newest = inputs.days.dates[last]
    is_removed: Booleans = dates <= newest
    if table in ("input_prices", "input_terms"):
        series = pc.index_in(kept["instrument"], pa.array(list(inputs.market.index), pa.string()))
        series = series.fill_null(-1).to_numpy()
        is_removed &= (series >= 0) & kept_series(inputs, last)[series]
        if table == "input_prices":
            day = np.searchsorted(inputs.days.dates[:last], dates)
            latest = inputs.prices.latest
            is_removed &= (
                (dates >= inputs.days.dates[0]) & (latest[series, day] >= 0) & (latest[series, -1] > day)
            )
            is_removed |= (dates <= newest) & _lies_among_quotes(kept, inputs)
        return is_removed
    if not (covered := _dates_covered(table, inputs)):
        return np.zeros(len(kept), bool)
    first, end = map(np.datetime64, covered)
    is_removed &= (dates >= first) & ((dates <= end) | (table != "input_pnl"))
    return is_removed


def _dates_covered(table: str, inputs: RunInputs) -> tuple[date, date] | None:
    if table == "input_positions":
        dates = [day for batch in inputs.as_read.positions.batches for day in batch.dates or ()]
    elif table != "input_terms" and (source := source_of(table, inputs)):
        dates = np.unique(dates_of(source.rows.dropna(subset="date"))).tolist()
    else:
        dates = []
    return (min(dates), max(dates)) if dates else None


def _lies_among_quotes(kept: pa.Table, inputs: RunInputs) -> Booleans:
    """Which kept prices are of a contract that has a price before and after them."""
    contracts = inputs.market.contracts
    if contracts is None or not len(contracts.quotes.day):
        return np.zeros(len(kept), bool)
    number = pc.index_in(kept["instrument"], pa.array(list(contracts.listed.index))).fill_null(-1).to_numpy()
    first, end = (np.searchsorted(contracts.quotes.contract, number, side) for side in ("left", "right"))
    quoted = inputs.days.dates[np.append(contracts.quotes.day, 0)]
    dates = as_numpy(kept["date"])
    return np.asarray((first < end) & (quoted[first] < dates) & (dates < quoted[end - 1]))


def _keep_replaced(transaction: Transaction, table: str, lost: pa.Table, run: Run) -> None:
    if not len(lost):
        return
    given = dict(zip(lost.column_names, lost.columns, strict=True))
    given |= {"previous_run_id": lost["run_id"], "input": pa.repeat(table, len(lost))}
    given["run_date"] = pa.repeat(run.started_at.date(), len(lost))
    schema = TABLES["input_changes"].schema
    columns = [given.get(field.name, pa.nulls(len(lost), field.type)) for field in schema]
    merge(transaction, "input_changes", pa.table(columns, schema=schema), run.run_id)
