"""The inputs as used: the `input_*` tables hold the latest version, `input_changes` what it replaced."""

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import asdict
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.arrays import Booleans
from tasks.ingest import Table
from tasks.instruments import Instrument
from tasks.project import Project
from tasks.runs import Run
from tasks.store import TABLES, Store, Transaction
from tasks.store.merge import ALWAYS, Changes, mask, merge
from tasks.store.rows import Rows
from tasks.validate.rows import records, tidy_books

INPUT_TABLES = ("input_prices", "input_positions", "input_pnl", "input_terms")
UNDATED = date(1900, 1, 1)

Withdraw = Callable[[pa.Table], Booleans]


def keep_inputs(transaction: Transaction, project: Project, last: int, run: Run) -> dict[str, Changes]:
    """Stage what is new or changed in the inputs up to a day."""
    changes = {}
    for table in INPUT_TABLES:
        parts, labels = [TABLES[table].schema.empty_table()], {}
        periods = set(transaction.periods(table))
        for period, label, build in _periods(table, project, last):
            # The label is a digest of the period's content, so that one that is unchanged is not even read.
            if period not in periods or transaction.label(table, period) != label:
                parts.append(build())
                labels[period] = label
            periods.discard(period)
        if table in ("input_positions", "input_terms"):
            labels |= dict.fromkeys(periods, "")
        rows, withdraw = pa.concat_tables(parts), withdrawn(table, project, last)
        changes[table] = merge(transaction, table, rows, run.run_id, [ALWAYS], withdraw, labels)
        _keep_replaced(transaction, table, changes[table].lost, run)
    return changes


def current_inputs(table: str, project: Project, last: int) -> pa.Table:
    parts = [build() for _, _, build in _periods(table, project, last)]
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


def withdrawn(table: str, project: Project, last: int) -> Withdraw:
    """Which kept rows count as removed if the files lack them. History that rolls off a file does not."""
    prices, newest = project.prices, project.date(last)

    def picks(kept: pa.Table) -> Booleans:
        dates = kept["date"].to_numpy().astype("datetime64[D]")
        if table == "input_prices":
            names = pa.array([instrument.name for instrument in prices.instruments], pa.string())
            series = pc.index_in(kept["instrument"], names).fill_null(-1).to_numpy()
            day = np.minimum(np.searchsorted(project.days, dates), len(project.days) - 1)
            is_covered = (prices.latest[series, day] >= 0) & (prices.latest[series, -1] > day)
            is_covered &= dates >= project.days[0]
            return (series >= 0) & _kept_series(project, last)[series] & is_covered & (day <= last)  # type: ignore[no-any-return]
        if table == "input_terms":
            names = pa.array([item.name for item in _instruments(project, last)], pa.string())
            return mask(pc.is_in(kept["instrument"], names)) & (dates <= np.datetime64(newest))
        source = project.inputs.positions if table == "input_positions" else project.inputs.pnl
        covered = source.rows["date"].dropna() if source else pd.Series([])
        if covered.empty:
            return np.zeros(len(kept), bool)
        until = newest if table == "input_positions" else min(newest, covered.max().date())
        return (dates >= np.datetime64(covered.min().date())) & (dates <= np.datetime64(until))

    return picks


def _periods(table: str, project: Project, last: int) -> Iterator[tuple[str, str, Callable[[], pa.Table]]]:
    """Each period's name, the digest of its rows, and a way to build them."""
    if table == "input_prices":
        yield from _price_periods(project, last)
        return
    frame = _terms(project, last) if table == "input_terms" else _rows(table, project, last)
    spec = TABLES[table]
    period = frame["date"].to_numpy("datetime64[s]").astype(f"datetime64[{spec.period}]")
    hashes = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    for _, positions in sorted(
        pd.Series(period.astype(np.int64)).groupby(period.astype(np.int64)).indices.items()
    ):

        def build(positions: np.ndarray = positions) -> pa.Table:
            part = pa.Table.from_pandas(frame.iloc[positions].assign(run_id=None), preserve_index=False)
            return part.select(spec.schema.names).cast(spec.schema)

        yield str(period[positions[0]]), _digest(np.sort(hashes[positions]).tobytes()), build


def _price_periods(project: Project, last: int) -> Iterator[tuple[str, str, Callable[[], pa.Table]]]:
    prices, months = project.prices, project.days[: last + 1].astype("datetime64[M]")
    names = np.array([instrument.name for instrument in prices.instruments], object)
    is_kept = _kept_series(project, last)
    starts = np.flatnonzero(np.append(True, months[1:] != months[:-1]))
    for start, end in zip(starts, [*starts[1:], last + 1], strict=True):
        series = np.flatnonzero(is_kept & np.isfinite(prices.price[:, start:end]).any(axis=1))
        price, close, days = (
            prices.price[series, start:end],
            prices.close[series, start:end],
            project.days[start:end],
        )

        def build(
            series: np.ndarray = series,
            price: np.ndarray = price,
            close: np.ndarray = close,
            days: np.ndarray = days,
        ) -> pa.Table:
            day, row = np.nonzero(np.isfinite(price.T))
            rows = Rows("input_prices")
            rows.add(
                date=days[day], instrument=names[series[row]], price=price[row, day], close=close[row, day]
            )
            return rows.table()

        if len(series):
            content = "\0".join(names[series]).encode() + days.tobytes() + price.tobytes() + close.tobytes()
            yield str(months[start]), _digest(content), build


def _kept_series(project: Project, last: int) -> Booleans:
    """The instruments that a book has needed so far, and their proxies."""
    is_kept: Booleans = np.logical_or.reduce(project.needed[:, : last + 1], axis=1)
    for series in np.flatnonzero(is_kept):
        if (proxy := project.market.instruments[series].proxy) in project.market.index:
            is_kept[project.market.index[proxy or ""]] = True
    return is_kept


def _instruments(project: Project, last: int) -> list[Instrument]:
    return [project.market.instruments[series] for series in np.flatnonzero(_kept_series(project, last))]


def _rows(table: str, project: Project, last: int) -> pd.DataFrame:
    spec = TABLES[table]
    source: Table | None = project.inputs.positions if table == "input_positions" else project.inputs.pnl
    columns = [name for name in spec.schema.names if name != "run_id"]
    if source is None:
        return pd.DataFrame(columns=columns)
    rows = source.rows.assign(book=tidy_books(source.rows["book"]))
    rows = rows[rows["problem"].isna() & (rows["date"] <= project.days[last])].dropna(subset=list(spec.key))
    rows = rows[columns].drop_duplicates()
    # Rows that contradict each other were not used.
    return rows[~rows.duplicated(list(spec.key), keep=False)].dropna(
        subset=columns[len(spec.key) :], how="all"
    )


def _terms(project: Project, last: int) -> pd.DataFrame:
    """Each instrument's terms under a nominal date, and its overrides under theirs."""
    content: dict[tuple[date, str], list[object]] = {
        (UNDATED, item.name): [asdict(item)] for item in _instruments(project, last)
    }
    for row in records(project.inputs.overrides.rows) if project.inputs.overrides else ():
        if (
            row.date is not None
            and row.date.date() <= project.date(last)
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
