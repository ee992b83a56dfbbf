"""The inputs as used, cut into the periods in which they are kept, each with a digest of its rows."""

import hashlib
import json
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import compress, pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from riskmodels.numerics.arrays import Booleans
from tasks.assemble import RunInputs
from tasks.ingest import Table
from tasks.ingest.cache import Cache
from tasks.ingest.holdings.batches import Batch
from tasks.inputs import INPUTS, OVERRIDES
from tasks.progress import tracked
from tasks.store import TABLES
from tasks.store.arrays import Column
from tasks.store.folder import periods_of_days
from tasks.store.row_builder import RowBuilder, encoded, table_of
from tasks.validate.gate.input_rows import dates_of, each_row, has_distinct_keys, tidy_books

UNDATED = date(1900, 1, 1)


# A period's name, the digest of its rows, and a way to build them, perhaps with their names still encoded.
Period = tuple[str, str, Callable[[], pa.Table]]


def current_inputs(table: str, inputs: RunInputs, last: int) -> pa.Table:
    parts = [build().cast(TABLES[table].schema) for _, _, build in periods_of_input(table, inputs, last)]
    return pa.concat_tables([TABLES[table].schema.empty_table(), *parts])


def periods_of_input(table: str, inputs: RunInputs, last: int) -> Iterator[Period]:
    if table == "input_prices":
        yield from _price_periods(inputs, last)
    elif table == "input_positions":
        for batch in tracked(inputs.as_read.positions.batches, "auditing", "batches of positions"):
            yield from _position_periods(batch, inputs.days.date(last), inputs.as_read.cache)
    elif table == "input_terms":
        yield from _periods_of(table, _terms(inputs, last))
    elif source := source_of(table, inputs):
        yield from _periods_of(table, _used_rows(table, source.rows, inputs.days.date(last)))


def _position_periods(batch: Batch, last: date, cache: Cache) -> Iterator[Period]:
    """A batch is loaded only to label it for the first time, or to write one of its periods."""
    if batch.dates is None or batch.dates[0] > last:
        return
    table = "input_positions"

    def build(period: str) -> pa.Table:
        rows = batch.rows()
        rows = rows[(rows["date"] >= np.datetime64(period)) & (rows["date"] < np.datetime64(period) + 1)]
        return _as_table(table, _used_rows(table, rows, last), slice(None))

    key = cache.key("labels", batch.key, min(last, batch.dates[1]))
    if (labels := cache.get(key)) is not None:
        yield from ((period, label, partial(build, period)) for period, label in labels)
    else:
        periods = list(_periods_of(table, _used_rows(table, batch.rows(), last)))
        cache.put(key, [(period, label) for period, label, _ in periods])
        yield from periods


def _periods_of(table: str, frame: pd.DataFrame) -> Iterator[Period]:
    periods = periods_of_days(table, dates_of(frame).view(np.int64))
    hashes = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    for period in np.unique(periods.view(np.int64)).view(periods.dtype):
        chosen = periods == period
        yield (
            str(period),
            _digest(np.sort(hashes[chosen]).tobytes()),
            partial(_as_table, table, frame, chosen),
        )


def _as_table(table: str, frame: pd.DataFrame, chosen: Booleans | slice) -> pa.Table:
    rows = pa.Table.from_pandas(frame[chosen].assign(run_id=None), preserve_index=False)
    return rows.select(TABLES[table].schema.names)


def _price_periods(inputs: RunInputs, last: int) -> Iterator[Period]:
    prices = inputs.prices
    months = inputs.days.dates[: last + 1].astype("datetime64[M]")
    names = np.array(list(inputs.market.index), object)
    is_kept = kept_series(inputs, last)
    starts = np.flatnonzero(np.append(True, months[1:] != months[:-1]))
    quoted_on, quoted, quote = _quotes(inputs, last)
    for month in tracked(list(map(slice, starts, [*starts[1:], last + 1])), "auditing", "months of prices"):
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


def _quotes(inputs: RunInputs, last: int) -> tuple[Column, Column, Column]:
    """The days, names and prices of the contracts that a book has held so far, oldest first."""
    if (contracts := inputs.market.contracts) is None:
        return np.empty(0, np.int64), np.empty(0, object), np.empty(0)
    quotes = contracts.quotes
    names = np.array(list(contracts.listed.index), object)
    rows = np.flatnonzero(contracts.first_held[quotes.contract] <= last)
    rows = rows[np.argsort(quotes.day[rows], kind="stable")]
    return quotes.day[rows], names[quotes.contract[rows]], quotes.price[rows]


def _price_rows(
    names: Column, days: Column, price: Column, close: Column, quotes: tuple[Column, ...]
) -> pa.Table:
    day, series = np.nonzero(np.isfinite(price.T))
    figures = {"price": price[series, day], "close": close[series, day]}
    rows = table_of("input_prices", date=days[day], instrument=encoded(names.tolist(), series), **figures)
    if not len(quotes[0]):
        return rows
    quoted = RowBuilder("input_prices")
    quoted.add(date=quotes[0], instrument=quotes[1], price=quotes[2], close=quotes[2])
    return pa.concat_tables([rows.cast(quoted.schema), quoted.table()])


def kept_series(inputs: RunInputs, last: int) -> Booleans:
    """The instruments that a book has needed so far or a scenario names, and their proxies and nodes."""
    is_kept: Booleans = np.logical_or.reduce(inputs.needed[:, : last + 1], axis=1)
    is_kept |= np.array([name in inputs.shocked for name in inputs.market.index], bool)
    others = {
        name for each in compress(inputs.market.instruments, is_kept) for name in (each.proxy, *each.nodes)
    }
    is_kept |= np.array([name in others for name in inputs.market.index], bool)
    is_kept &= np.array([each.role not in ("curve", "currency") for each in inputs.market.instruments], bool)
    return is_kept


def source_of(table: str, inputs: RunInputs) -> Table | None:
    return inputs.as_read.of(INPUTS[table.removeprefix("input_")])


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


def _terms(inputs: RunInputs, last: int) -> pd.DataFrame:
    """Each instrument's terms under a nominal date, and its overrides under theirs."""
    kept = list(compress(inputs.market.instruments, kept_series(inputs, last)))
    if contracts := inputs.market.contracts:
        held = compress(contracts.listed.instruments, contracts.first_held <= last)
        kept += (each for each in held if each.type.can_be_listed)
    content: dict[tuple[date, str], list[object]] = {
        (UNDATED, item.name): [item.recorded_terms()] for item in kept
    }
    overrides = inputs.as_read.of(OVERRIDES)
    for row in each_row(overrides.rows) if overrides else ():
        if (
            row.date is not None
            and row.date.date() <= inputs.days.date(last)
            and (UNDATED, row.instrument) in content
        ):
            override = {"action": row.action, "value": row.value, "reason": row.reason}
            content.setdefault((row.date.date(), row.instrument), []).append(override)
    rows = [(pd.Timestamp(when), name, json.dumps(items)) for (when, name), items in content.items()]
    return pd.DataFrame(rows, columns=["date", "instrument", "content"])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
