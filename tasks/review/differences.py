"""The figures of a published day that come out otherwise when the day is computed again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from riskmodels.numerics.arrays import Floats
from tasks.formats import a_few, counted
from tasks.store import TABLES, Store
from tasks.store.arrays import as_numpy
from tasks.store.declaration import Verified
from tasks.store.merge import match

_SAME = 1e-9


@dataclass(frozen=True)
class Difference:
    """One figure that is not what was published."""

    size: float  # relative to the published figure
    text: str
    is_pnl: bool
    book: str | None = None
    is_count: bool = False  # of exceptions
    is_counted: bool = False  # it is that count, or rests on it


@dataclass(frozen=True)
class Comparison:
    """What comparing one table found."""

    compared: int  # the number of figures
    differences: list[Difference]
    unchecked: list[str]  # published rows that today's configuration does not compute


def compare_tables(
    published: Store, recomputed: Store, computed: Mapping[str, Sequence[pa.Table]], as_of: date
) -> list[Comparison]:
    """A comparison for each table that declares figures to verify.

    `recomputed` is the folder as a restatement of the day would leave it, and `computed` has the rows that
    this restatement offered to each table.
    """
    comparisons = []
    for table, spec in TABLES.items():
        if isinstance(spec.verify, Verified):
            offered = pa.concat_tables([spec.schema.empty_table(), *computed.get(table, ())])
            old_rows = published.read(table, as_of, as_of)
            new_rows = recomputed.read(table, as_of, as_of)
            comparisons.append(_compare(table, spec.verify, old_rows, new_rows, offered))
    return comparisons


def _compare(
    table: str, verified: Verified, old_rows: pa.Table, new_rows: pa.Table, offered: pa.Table
) -> Comparison:
    # A row that was not computed again stays as it was published, which shows nothing.
    checked, _ = match(table, old_rows, offered)
    unchecked = old_rows.take(np.setdiff1d(np.arange(len(old_rows)), checked))
    old_rows = old_rows.take(checked)

    old, new = match(table, old_rows, new_rows)
    old_rows = old_rows.take(old)
    new_rows = new_rows.take(new)
    return Comparison(
        compared=sum(int(np.isfinite(_figures(old_rows, column)).sum()) for column in verified.columns),
        differences=list(_differences(table, verified, old_rows, new_rows)),
        unchecked=[_described(table, unchecked)] if len(unchecked) else [],
    )


def _differences(
    table: str, verified: Verified, old_rows: pa.Table, new_rows: pa.Table
) -> Iterator[Difference]:
    """The differences between rows that pair up."""
    spec = TABLES[table]
    for column in verified.columns:
        was = _figures(old_rows, column)
        now = _figures(new_rows, column)
        for row in np.flatnonzero(np.isfinite(was) & ~np.isclose(now, was, rtol=_SAME, atol=0)).tolist():
            key = ", ".join(str(old_rows[name][row]) for name in spec.key if name != spec.dated_by)
            size = abs(now[row] / was[row] - 1) if was[row] and np.isfinite(now[row]) else np.inf
            result = f"{now[row]:,.10g}" if np.isfinite(now[row]) else "withheld"
            text = f"{table}.{column} ({key}): published {was[row]:,.10g}, now {result}"
            yield Difference(
                size,
                text,
                is_pnl=column in verified.pnl,
                book=old_rows["book"][row].as_py() if "book" in spec.key else None,
                is_count=column == "exceptions",
                is_counted=column in verified.counted or _is_use_of_capital(table, column, old_rows, row),
            )


def _is_use_of_capital(table: str, column: str, rows: pa.Table, row: int) -> bool:
    return (table, column) == ("limit_use", "value") and rows["measure"][row].as_py() == "capital"


def _figures(rows: pa.Table, column: str) -> Floats:
    return as_numpy(rows[column].cast(pa.float64()))


def _described(table: str, rows: pa.Table) -> str:
    """Some rows in a few words, by the setting that is most likely to have dropped them."""
    key = TABLES[table].key
    by = next((name for name in ("regime", "model", "book") if name in key), key[-1])
    names = sorted({str(name) for name in rows[by].to_pylist()})
    return f"{counted(len(rows), 'row')} of {table} ({a_few(names)})"
