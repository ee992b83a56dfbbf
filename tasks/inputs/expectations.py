"""The expectations that our suites are made of, in the form in which Great Expectations saves them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from tasks.quality.checks import Check

BETWEEN = "expect_column_values_to_be_between"
IN_SET = "expect_column_values_to_be_in_set"
NULL = "expect_column_values_to_be_null"
NOT_NULL = "expect_column_values_to_not_be_null"
MATCHES = "expect_column_values_to_match_regex"
_HAS_COLUMNS = "expect_table_columns_to_match_set"
_UNIQUE = "expect_compound_columns_to_be_unique"


@dataclass(frozen=True, eq=False)
class Expectation:
    """Something that each row must satisfy. A row that fails it is a finding of `check`."""

    check: Check
    type: str
    arguments: Mapping[str, Any]
    meaning: str  # goes into the suite that is kept
    fault: str = ""  # what to tell the user of a failing row, with its cells in braces

    @property
    def is_about_rows(self) -> bool:
        return self.type != _HAS_COLUMNS

    @property
    def columns(self) -> set[str]:
        """Those that it looks at."""
        named = self.arguments.get("column_list") or self.arguments.get("column_set")
        condition = self.arguments.get("row_condition")
        return {*(named or [self.arguments["column"]]), *([condition["column"]["name"]] if condition else [])}

    @property
    def unique_columns(self) -> list[str]:
        """Those that no two rows may share, if that is what it expects."""
        return list(self.arguments["column_list"]) if self.type == _UNIQUE else []

    def fault_in(self, cells: Mapping[str, Any]) -> str:
        """What to tell the user of a row that fails it, without a full stop."""
        return (self.fault.format_map(cells) or f"it fails this check: {self.meaning}").rstrip(".")

    def where(self, column: str, value: object = True) -> "Expectation":
        """The same, only for the rows in which another column has this value."""
        condition = {"type": "comparison", "column": {"name": column}, "operator": "==", "parameter": value}
        return replace(self, arguments={**self.arguments, "row_condition": condition})

    def else_say(self, fault: str) -> "Expectation":
        """The same, with the cause and the remedy for a row that fails."""
        return replace(self, fault=fault)


def present(check: Check, *columns: str) -> Expectation:
    arguments = {"column_set": list(columns), "exact_match": False}
    return Expectation(check, _HAS_COLUMNS, arguments, f"There are columns {', '.join(columns)}.")


def filled(check: Check, column: str) -> Expectation:
    return Expectation(check, NOT_NULL, {"column": column}, f"Every row has its {column}.")


def readable(check: Check) -> Expectation:
    meaning = "Every cell of the row could be read."
    return Expectation(check, NULL, {"column": "problem"}, meaning, fault="{problem}")


def unique(check: Check, *columns: str) -> Expectation:
    meaning = f"No two rows share their {', '.join(columns)}."
    return Expectation(check, _UNIQUE, {"column_list": list(columns)}, meaning)


def one_of(check: Check, column: str, allowed: Iterable[object]) -> Expectation:
    values = list(allowed)
    listed = ", ".join(map(str, values))
    return Expectation(
        check,
        IN_SET,
        {"column": column, "value_set": values},
        meaning=f"The {column} is one of {listed}.",
        fault=f"{column} is {{{column}!r}}. Use one of {listed}",
    )


def never(check: Check, column: str, meaning: str) -> Expectation:
    """That a derived column of true and false is false."""
    return Expectation(check, IN_SET, {"column": column, "value_set": [False]}, meaning)


def like(check: Check, column: str, pattern: str, meaning: str) -> Expectation:
    return Expectation(check, MATCHES, {"column": column, "regex": pattern}, meaning)


def at_most(check: Check, column: str, most: float, meaning: str) -> Expectation:
    return Expectation(check, BETWEEN, {"column": column, "max_value": most}, meaning)


def between(check: Check, column: str, least: float, most: float, meaning: str) -> Expectation:
    return Expectation(check, BETWEEN, {"column": column, "min_value": least, "max_value": most}, meaning)


def positive(check: Check, column: str) -> Expectation:
    arguments = {"column": column, "min_value": 0, "strict_min": True}
    return Expectation(check, BETWEEN, arguments, f"The {column} is above zero.")
