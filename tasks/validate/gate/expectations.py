"""The expectations that our suites are made of, in the form in which Great Expectations saves them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.quality.checks import Check

# A column may be given as a function of the positions wanted, where it would be costly to build whole.
Columns = Mapping[str, "np.ndarray | pd.Series[Any] | Callable[[Integers], Any]"]

_BETWEEN = "expect_column_values_to_be_between"
_IN_SET = "expect_column_values_to_be_in_set"
_NULL = "expect_column_values_to_be_null"
_NOT_NULL = "expect_column_values_to_not_be_null"
_MATCHES = "expect_column_values_to_match_regex"
_UNIQUE = "expect_compound_columns_to_be_unique"


@dataclass(frozen=True, eq=False)
class Expectation:
    """A row that fails it is a finding of `check`. Its `meaning` goes into the suite that is kept."""

    check: Check
    type: str
    arguments: Mapping[str, Any]
    meaning: str
    fault: str = ""  # what to tell the user of a failing row, with its cells in braces

    def where(self, column: str, value: object = True) -> "Expectation":
        """Only for the rows in which another column has this value."""
        condition = {"type": "comparison", "column": {"name": column}, "operator": "==", "parameter": value}
        return replace(self, arguments={**self.arguments, "row_condition": condition})

    def else_say(self, fault: str) -> "Expectation":
        return replace(self, fault=fault)

    def has_something_to_judge(self, columns: Columns) -> bool:
        """An optional column that is empty throughout cannot be out of range."""
        return self.type not in (_BETWEEN, _IN_SET, _MATCHES) or bool(
            len(values := _values(columns, self.arguments["column"])) > _SHORT or pd.notna(values).any()
        )


_SHORT = 100_000


def present(check: Check, *columns: str) -> Expectation:
    arguments = {"column_set": list(columns), "exact_match": False}
    return Expectation(
        check, "expect_table_columns_to_match_set", arguments, f"There are columns {', '.join(columns)}."
    )


def filled(check: Check, column: str) -> Expectation:
    return Expectation(check, _NOT_NULL, {"column": column}, f"Every row has its {column}.")


def readable(check: Check) -> Expectation:
    return Expectation(
        check, _NULL, {"column": "problem"}, "Every cell of the row could be read.", "{problem}"
    )


def unique(check: Check, *columns: str) -> Expectation:
    return Expectation(
        check, _UNIQUE, {"column_list": list(columns)}, f"No two rows share their {', '.join(columns)}."
    )


def one_of(check: Check, column: str, allowed: Iterable[object]) -> Expectation:
    values = list(allowed)
    listed = ", ".join(map(str, values))
    fault = f"{column} is {{{column}!r}}. Use one of {listed}"
    return Expectation(
        check, _IN_SET, {"column": column, "value_set": values}, f"The {column} is one of {listed}.", fault
    )


def never(check: Check, column: str, meaning: str) -> Expectation:
    """For a derived column of true and false."""
    return Expectation(check, _IN_SET, {"column": column, "value_set": [False]}, meaning)


def like(check: Check, column: str, pattern: str, meaning: str) -> Expectation:
    return Expectation(check, _MATCHES, {"column": column, "regex": pattern}, meaning)


def at_most(check: Check, column: str, most: float, meaning: str) -> Expectation:
    return Expectation(check, _BETWEEN, {"column": column, "max_value": most}, meaning)


def between(check: Check, column: str, least: float, most: float, meaning: str) -> Expectation:
    return Expectation(check, _BETWEEN, {"column": column, "min_value": least, "max_value": most}, meaning)


def positive(check: Check, column: str) -> Expectation:
    arguments = {"column": column, "min_value": 0, "strict_min": True}
    return Expectation(check, _BETWEEN, arguments, f"The {column} is above zero.")


def may_fail(kind: str, arguments: Mapping[str, Any], columns: Columns) -> Booleans | None:
    """The rows of a long table that Great Expectations must see for an expectation.

    None if that is not known.
    """
    if "column" not in arguments:
        return None
    values = _values(columns, arguments["column"])
    if kind in (_NULL, _NOT_NULL):
        suspect = np.asarray(pd.notna(values) if kind == _NULL else pd.isna(values))
    elif kind == _BETWEEN:
        values = np.asarray(values)
        least = arguments.get("min_value")
        suspect = values > arguments["max_value"] if "max_value" in arguments else np.zeros(len(values), bool)
        if least is not None:
            suspect |= values <= least if arguments.get("strict_min") else values < least
    elif kind == _IN_SET and values.dtype == bool:
        suspect = np.asarray(values)
    else:
        cells = pd.Series(values, copy=False).astype(object)
        fits = (
            cells.isin(arguments["value_set"])
            if kind == _IN_SET
            else cells.str.contains(arguments["regex"], na=True)
        )
        suspect = (cells.notna() & ~fits.astype(bool)).to_numpy()
    if (condition := arguments.get("row_condition")) and suspect.any():
        suspect = suspect & np.asarray(
            _values(columns, condition["column"]["name"]) == condition["parameter"]
        )
    return suspect


def _values(columns: Columns, name: str) -> "np.ndarray | pd.Series[Any]":
    values = columns[name]
    assert not callable(values), "only a column that merely labels the rows may be a function"
    return values
