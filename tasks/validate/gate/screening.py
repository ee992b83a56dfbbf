"""A quick look at a long table, which picks the rows that Great Expectations must see.

It copies and hashes all that it is given, which takes seconds for a million rows.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.inputs.expectations import BETWEEN, IN_SET, MATCHES, NOT_NULL, NULL, Expectation

Cells: TypeAlias = "np.ndarray | pd.Series[Any]"
# A column may be given as a function of the positions wanted, where it would be costly to build whole.
Columns = Mapping[str, "Cells | Callable[[Integers], Any]"]

_JUDGED_WHOLE = 5000
_LAST_ROWS = 250
# A longer column is not searched for a filled cell.
_MOST_CELLS_SEARCHED = 100_000


def row_count(columns: Columns) -> int:
    return max(len(cells) for cells in columns.values() if not callable(cells))


def has_something_to_judge(expectation: Expectation, columns: Columns) -> bool:
    """Whether an expectation can fail. An optional column that is empty throughout is never out of range."""
    if expectation.type not in (BETWEEN, IN_SET, MATCHES):
        return True
    cells = _cells(columns, expectation.arguments["column"])
    return len(cells) > _MOST_CELLS_SEARCHED or bool(pd.notna(cells).any())


def worth_judging(
    suite: Sequence[Expectation], columns: Columns, repeated: Booleans | None, among: Booleans | None = None
) -> Integers:
    """The positions of all the rows of a short table; of a long one, the last, and each that may fail.

    `repeated` has the rows whose key another row may have too. Only rows that `among` picks are given.
    """
    length = row_count(columns)
    among = np.ones(length, bool) if among is None else among
    if np.count_nonzero(among) <= _JUDGED_WHOLE:
        return np.flatnonzero(among)
    is_suspect = np.zeros(length, bool) if repeated is None else repeated.copy()
    is_suspect[np.flatnonzero(among)[-_LAST_ROWS:]] = True
    for expectation in suite:
        if (found := may_fail(expectation.type, expectation.arguments, columns)) is not None:
            is_suspect |= found
    return np.flatnonzero(is_suspect & among)


def may_fail(kind: str, arguments: Mapping[str, Any], columns: Columns) -> Booleans | None:
    """The rows that may fail an expectation on one column. None for any other expectation."""
    if "column" not in arguments:
        return None
    is_suspect = _suspect_cells(kind, arguments, _cells(columns, arguments["column"]))
    if (condition := arguments.get("row_condition")) and is_suspect.any():
        applies = _cells(columns, condition["column"]["name"]) == condition["parameter"]
        return np.asarray(is_suspect & np.asarray(applies))
    return is_suspect


def _suspect_cells(kind: str, arguments: Mapping[str, Any], cells: Cells) -> Booleans:
    if kind == NULL:
        return np.asarray(pd.notna(cells))
    if kind == NOT_NULL:
        return np.asarray(pd.isna(cells))
    if kind == BETWEEN:
        return _out_of_range(np.asarray(cells), arguments)
    if kind == IN_SET and cells.dtype == bool:
        return np.asarray(cells)
    texts = pd.Series(cells, copy=False).astype(object)
    if kind == IN_SET:
        fits = texts.isin(arguments["value_set"])
    else:
        fits = texts.str.contains(arguments["regex"], na=True)
    return np.asarray(texts.notna() & ~fits.astype(bool))


def _out_of_range(values: np.ndarray, arguments: Mapping[str, Any]) -> Booleans:
    is_out: Booleans = (
        values > arguments["max_value"] if "max_value" in arguments else np.zeros(len(values), bool)
    )
    if (least := arguments.get("min_value")) is not None:
        is_out |= values <= least if arguments.get("strict_min") else values < least
    return is_out


def _cells(columns: Columns, name: str) -> Cells:
    cells = columns[name]
    assert not callable(cells), "only a column that merely labels the rows may be a function"
    return cells
