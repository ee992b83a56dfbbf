"""The inputs as used: the `input_*` tables hold the latest version, `input_changes` what it replaced."""

import hashlib
import json
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import compress, pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.arrays import Booleans
from tasks.ingest import Table
from tasks.ingest.cache import Cache
from tasks.ingest.position_feed import Batch
from tasks.progress import tracked
from tasks.runs import Run
from tasks.store import TABLES, Store, Transaction
from tasks.store.arrays import Column, as_numpy
from tasks.store.folder import period_of
from tasks.store.merge import ALWAYS, Changes, Permission, merge
from tasks.store.row_builder import RowBuilder, encoded, table_of
from tasks.validate import ValidatedInputs
from tasks.validate.input_rows import dates_of, each_row, has_distinct_keys, tidy_books

INPUT_TABLES = (
    "input_prices",
    "input_positions",
    "input_pnl",
    "input_terms",
    "input_limits",
    "input_sensitivities",
)
UNDATED = date(1900, 1, 1)

# A period's name, the digest of its rows, and a way to build them.
_Period = tuple[str, str, Callable[[], pa.Table]]


def keep_inputs(
    transaction: Transaction, inputs: ValidatedInputs, last: int, run: Run, until: date | None
) -> tuple[dict[str, Changes], int]:
    """Stage what is new or changed in the inputs up to a day, a period at a time.

    Returns the changes that are dated `until` or earlier, and the number of rows that were written.
    """
    due = [
        (table, *each)
        for table in INPUT_TABLES
        for each in _changed_periods(transaction, table, inputs, last)
    ]
    found = {table: [Changes(*[TABLES[table].schema.empty_table()] * 4)] for table in INPUT_TABLES}
    written = 0
    for table, period, label, build in tracked(due, "recording", "months of inputs"):
        allowed = Permission([ALWAYS], partial(is_withdrawn, table, inputs, last), {period: label})
        changes = merge(transaction, table, build(), run.run_id, allowed)
        _keep_replaced(transaction, table, changes.lost, run)
        written += len(changes.written)
        if until:
            found[table].append(Changes(*(rows.filter(pc.field("date") <= until) for rows in changes.parts)))
    joined = {
        table: Changes(*map(pa.concat_tables, zip(*(each.parts for each in own), strict=True)))
        for table, own in found.items()
    }
    return joined, written


def _changed_periods(store: Store, table: str, inputs: ValidatedInputs, last: int) -> Iterator[_Period]:
    kept = set(store.periods(table))
    for period, label, build in _periods(table, inputs, last):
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


def current_inputs(table: str, inputs: ValidatedInputs, last: int) -> pa.Table:
    parts = [build() for _, _, build in _periods(table, inputs, last)]
    return pa.concat_tables([TABLES[table].schema.empty_table(), *parts])


def inputs_as_used(store: Store, table: str, run_id: str, last: date | None = None) -> pa.Table:
    """An `input_*` table as it stood at the end of a run."""
    standing = store.read(table, last=last, where=pc.field("run_id") <= run_id)
    was_current = (
        (pc.field("input") == table) & (pc.field("previous_run_id") <= run_id) & (pc.field("run_id") > run_id)
    )
    replaced = store.read("input_changes", where=was_current & (pc.field("date") <= (last or date.max)))
    replaced = replaced.drop_columns("run_id").rename_columns({"previous_run_id": "run_id"})
    return pa.concat_tables([standing, replaced.select(standing.column_names)])


def is_withdrawn(table: str, inputs: ValidatedInputs, last: int, kept: pa.Table) -> Booleans:
    """Which kept rows count as removed if the files lack them. History that rolls off a file does not."""
    dates, newest = as_numpy(kept["date"]), inputs.days.dates[last]
    is_removed: Booleans = dates <= newest
    if table in ("input_prices", "input_terms"):
        series = pc.index_in(kept["instrument"], pa.array(list(inputs.market.index), pa.string()))
        series = series.fill_null(-1).to_numpy()
        is_removed &= (series >= 0) & _kept_series(inputs, last)[series]
        if table == "input_prices":
            day, latest = np.searchsorted(inputs.days.dates[:last], dates), inputs.prices.latest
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


def _dates_covered(table: str, inputs: ValidatedInputs) -> tuple[date, date] | None:
    if table == "input_positions":
        dates = [day for batch in inputs.as_read.positions.batches for day in batch.dates or ()]
    elif table != "input_terms" and (source := _source(table, inputs)):
        dates = np.unique(dates_of(source.rows.dropna(subset="date"))).tolist()
    else:
        dates = []
    return (min(dates), max(dates)) if dates else None


def _lies_among_quotes(kept: pa.Table, inputs: ValidatedInputs) -> Booleans:
    """Which kept prices are of a contract that has a price before and after them."""
    contracts = inputs.market.contracts
    if contracts is None or not len(contracts.quotes.day):
        return np.zeros(len(kept), bool)
    number = pc.index_in(kept["instrument"], pa.array(list(contracts.listed.index))).fill_null(-1).to_numpy()
    first, end = (np.searchsorted(contracts.quotes.contract, number, side) for side in ("left", "right"))
    quoted, dates = inputs.days.dates[np.append(contracts.quotes.day, 0)], as_numpy(kept["date"])
    return np.asarray((first < end) & (quoted[first] < dates) & (dates < quoted[end - 1]))


def _periods(table: str, inputs: ValidatedInputs, last: int) -> Iterator[_Period]:
    if table == "input_prices":
        yield from _price_periods(inputs, last)
    elif table == "input_positions":
        for batch in inputs.as_read.positions.batches:
            yield from _position_periods(batch, inputs.days.date(last), inputs.as_read.cache)
    elif table == "input_terms":
        yield from _periods_of(table, _terms(inputs, last))
    elif source := _source(table, inputs):
        yield from _periods_of(table, _used_rows(table, source.rows, inputs.days.date(last)))


def _position_periods(batch: Batch, last: date, cache: Cache) -> Iterator[_Period]:
    """A batch is loaded only to label it for the first time, or to write one of its periods."""
    if batch.dates is None or batch.dates[0] > last:
        return
    table = "input_positions"

    def labels() -> list[tuple[str, str]]:
        return [each[:2] for each in _periods_of(table, _used_rows(table, batch.rows(), last))]

    def build(period: str) -> pa.Table:
        rows = batch.rows()
        rows = rows[(rows["date"] >= np.datetime64(period)) & (rows["date"] < np.datetime64(period) + 1)]
        return _as_table(table, _used_rows(table, rows, last), slice(None))

    for period, label in cache.remembered(cache.key("labels", batch.key, min(last, batch.dates[1])), labels):
        yield period, label, partial(build, period)


def _periods_of(table: str, frame: pd.DataFrame) -> Iterator[_Period]:
    periods = dates_of(frame).astype(f"datetime64[{TABLES[table].period}]")
    hashes = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    for period in np.unique(periods):
        chosen = periods == period
        yield (
            str(period),
            _digest(np.sort(hashes[chosen]).tobytes()),
            partial(_as_table, table, frame, chosen),
        )


def _as_table(table: str, frame: pd.DataFrame, chosen: Booleans | slice) -> pa.Table:
    rows = pa.Table.from_pandas(frame[chosen].assign(run_id=None), preserve_index=False)
    return rows.select(TABLES[table].schema.names).cast(TABLES[table].schema)


def _price_periods(inputs: ValidatedInputs, last: int) -> Iterator[_Period]:
    prices, months = inputs.prices, inputs.days.dates[: last + 1].astype("datetime64[M]")
    names, is_kept = np.array(list(inputs.market.index), object), _kept_series(inputs, last)
    starts = np.flatnonzero(np.append(True, months[1:] != months[:-1]))
    quoted_on, quoted, quote = _quotes(inputs, last)
    for month in map(slice, starts, [*starts[1:], last + 1]):
        series = np.flatnonzero(is_kept & np.isfinite(prices.price[:, month]).any(axis=1))
        arrays = inputs.days.dates[month], prices.price[series, month], prices.close[series, month]
        own = slice(*np.searchsorted(quoted_on, [month.start, month.stop]))
        quotes = inputs.days.dates[quoted_on[own]], quoted[own], quote[own]
        if len(series) or len(quotes[0]):
            content = "\0".join([*names[series], *quotes[1]]).encode()
            content += b"".join(array.tobytes() for array in (*arrays, quotes[0], quotes[2]))
            yield (
                str(months[month][0]),
                _digest(content),
                partial(_price_rows, names[series], *arrays, quotes),
            )


def _quotes(inputs: ValidatedInputs, last: int) -> tuple[Column, Column, Column]:
    """The days, names and prices of the contracts that a book has held so far, oldest first."""
    if (contracts := inputs.market.contracts) is None:
        return np.empty(0, np.int64), np.empty(0, object), np.empty(0)
    quotes, names = contracts.quotes, np.array(list(contracts.listed.index), object)
    rows = np.flatnonzero(contracts.first_held[quotes.contract] <= last)
    rows = rows[np.argsort(quotes.day[rows], kind="stable")]
    return quotes.day[rows], names[quotes.contract[rows]], quotes.price[rows]


def _price_rows(
    names: Column, days: Column, price: Column, close: Column, quotes: tuple[Column, ...]
) -> pa.Table:
    day, series = np.nonzero(np.isfinite(price.T))
    figures = {"price": price[series, day], "close": close[series, day]}
    rows = table_of("input_prices", date=days[day], instrument=encoded(names.tolist(), series), **figures)
    quoted = RowBuilder("input_prices")
    quoted.add(date=quotes[0], instrument=quotes[1], price=quotes[2], close=quotes[2])
    return pa.concat_tables([rows.cast(quoted.schema), quoted.table()])


def _kept_series(inputs: ValidatedInputs, last: int) -> Booleans:
    """The instruments that a book has needed so far or a scenario names, and their proxies and nodes."""
    is_kept: Booleans = np.logical_or.reduce(inputs.needed[:, : last + 1], axis=1)
    is_kept |= np.array([name in inputs.shocked for name in inputs.market.index], bool)
    others = {
        name for each in compress(inputs.market.instruments, is_kept) for name in (each.proxy, *each.nodes)
    }
    is_kept |= np.array([name in others for name in inputs.market.index], bool)
    is_kept &= np.array([each.role not in ("curve", "currency") for each in inputs.market.instruments], bool)
    return is_kept


def _source(table: str, inputs: ValidatedInputs) -> Table | None:
    source: Table | None = getattr(inputs.as_read, table.removeprefix("input_"))
    return source


def _used_rows(table: str, rows: pd.DataFrame, last: date) -> pd.DataFrame:
    spec = TABLES[table]
    columns = [name for name in spec.schema.names if name != "run_id"]
    rows = rows.assign(book=tidy_books(rows["book"]))
    rows = rows[rows["problem"].isna() & (rows["date"] <= np.datetime64(last))].dropna(subset=list(spec.key))
    if "content" in columns:
        return _as_content(rows, list(spec.key))
    rows = rows[columns]
    if not has_distinct_keys(rows, list(spec.key)):
        rows = rows.drop_duplicates()
        # Rows that contradict each other were not used.
        rows = rows[~rows.duplicated(list(spec.key), keep=False)]
    return rows.dropna(subset=columns[len(spec.key) :], how="all")


def _as_content(rows: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """The rows of each key as one, with a JSON list of their other cells."""
    others = [str(name) for name in rows if name not in (*key, "file", "row", "problem")]
    rows = rows.sort_values([*key, *others])
    lines = (
        rows[others].to_json(orient="records", lines=True, double_precision=10).splitlines()
        if len(rows)
        else []
    )
    is_first = ~rows.duplicated(key).to_numpy()
    bounds = pairwise([*np.flatnonzero(is_first).tolist(), len(rows)])
    return rows.loc[is_first, key].assign(
        content=[f"[{','.join(lines[first:end])}]" for first, end in bounds]
    )


def _terms(inputs: ValidatedInputs, last: int) -> pd.DataFrame:
    """Each instrument's terms under a nominal date, and its overrides under theirs."""
    kept = list(compress(inputs.market.instruments, _kept_series(inputs, last)))
    if contracts := inputs.market.contracts:
        held = compress(contracts.listed.instruments, contracts.first_held <= last)
        kept += (each for each in held if not (each.contract and each.contract.piece))
    content: dict[tuple[date, str], list[object]] = {
        (UNDATED, item.name): [item.recorded_terms()] for item in kept
    }
    for row in each_row(inputs.as_read.overrides.rows) if inputs.as_read.overrides else ():
        if (
            row.date is not None
            and row.date.date() <= inputs.days.date(last)
            and (UNDATED, row.instrument) in content
        ):
            override = {"action": row.action, "value": row.value, "reason": row.reason}
            content.setdefault((row.date.date(), row.instrument), []).append(override)
    rows = [(pd.Timestamp(when), name, json.dumps(items)) for (when, name), items in content.items()]
    return pd.DataFrame(rows, columns=["date", "instrument", "content"])


def _keep_replaced(transaction: Transaction, table: str, lost: pa.Table, run: Run) -> None:
    if not len(lost):
        return
    given = dict(zip(lost.column_names, lost.columns, strict=True))
    given |= {"previous_run_id": lost["run_id"], "input": pa.repeat(table, len(lost))}
    given["run_date"] = pa.repeat(run.started_at.date(), len(lost))
    schema = TABLES["input_changes"].schema
    columns = [given.get(field.name, pa.nulls(len(lost), field.type)) for field in schema]
    merge(transaction, "input_changes", pa.table(columns, schema=schema), run.run_id)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
