"""The user's own suites. A row that fails one flags or withholds the books that it touches, as with ours."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Integers
from tasks.book_parts import PositionKind
from tasks.errors import ConfigError, DataError, TailrunError
from tasks.formats import counted
from tasks.ingest import Table
from tasks.ingest.suites import UserSuite
from tasks.inputs import POSITIONS, PRICES, InputKind
from tasks.inputs.declaration import Touches
from tasks.portfolio.market import Market
from tasks.quality.checks import FileCheck, Severity
from tasks.quality.findings import EACH_RUN, Finding, Span, Subject
from tasks.settings.books import BookSettings
from tasks.settings.calendars import Dates
from tasks.validate.gate.declared_rows import subject_of
from tasks.validate.gate.input_rows import columns_of, date_of, each_row, place
from tasks.validate.gate.judging import ExpectationResult, Gate
from tasks.validate.gate.position_rows import position_rows
from tasks.validate.gate.repeatable import require_repeatable
from tasks.validate.positions.desk import Desk
from tasks.validate.prices.overrides import Override

# An upper limit on the largest value is one on each value, and so is a lower limit on the smallest, or a set
# for the distinct values. Each has its form for a row, and any argument that must be absent.
_ON_EACH_ROW = {
    "expect_column_max_to_be_between": ("expect_column_values_to_be_between", "min_value"),
    "expect_column_min_to_be_between": ("expect_column_values_to_be_between", "max_value"),
    "expect_column_distinct_values_to_be_in_set": ("expect_column_values_to_be_in_set", None),
}


class _Failure(NamedTuple):
    """The rows that fail one expectation."""

    rows: Integers
    severity: Severity
    describe: Callable[[Any], str]  # a failing row


class UserSuites:
    """Runs the user's suites on each input. `findings` collects those that are about a whole input."""

    def __init__(self, suites: Sequence[UserSuite], gate: Gate, days: Dates) -> None:
        self._suites = suites
        self._gate = gate
        self._days = days
        self.findings: list[Finding] = []

    def on_rows(self, kind: InputKind, table: Table | None) -> tuple[list[Finding], Integers]:
        """The findings on any input but the positions, and the positions of the rows that they reject."""
        if table is None or not self._suites_for(kind):
            return [], np.empty(0, np.int64)
        # Rows that could not be read have findings of their own.
        positions = np.flatnonzero(table.rows["problem"].isna())
        rows = table.rows.iloc[positions].drop(columns="problem")
        findings = []
        rejected = [positions[:0]]
        for failure in self._failures(kind, rows):
            for row in each_row(rows, failure.rows):
                if kind.checks.touches is not Touches.HOLDERS or row.instrument:
                    findings.append(self._finding(kind, row, failure))
            if failure.severity == "critical":
                rejected.append(positions[failure.rows])
        return findings, np.concatenate(rejected)

    def on_instruments(
        self, kind: InputKind, table: Table | None, overrides: Sequence[Override] = ()
    ) -> list[Finding]:
        """The findings on prices, terms or overrides, but for those that an `accept` override answers."""
        accepted = {(each.instrument, each.date) for each in overrides if each.action == "accept"}
        findings, _ = self.on_rows(kind, table)
        return [each for each in findings if (each.instrument, each.date) not in accepted]

    def on_positions(self, desks: Sequence[Desk], market: Market, books: BookSettings) -> Iterator[Finding]:
        """One doubt for each snapshot and expectation."""
        if not self._suites_for(POSITIONS):
            return
        real = {desk.part.origin: desk for desk in desks if desk.kind is PositionKind.HELD}
        if not real:
            return
        rows = pd.concat([position_rows(desk, market, books) for desk in real.values()], ignore_index=True)
        for failure in self._failures(POSITIONS, rows.drop(columns=["origin", "snapshot"])):
            for _, alike in rows.iloc[failure.rows].groupby(["origin", "snapshot"]):
                row = next(each_row(alike))
                message = (
                    f"{place(row)}: {row.instrument} in {row.book} on {date_of(row)} "
                    f"{failure.describe(row)}{_so_do_others(len(alike) - 1)} Correct the row. If it is "
                    "right, add a `confirm` override for the book and that date."
                )
                finding = real[row.origin].finding(
                    FileCheck.EXPECTATION, message, row.snapshot, row.instrument
                )
                yield replace(finding, severity=failure.severity)

    def _suites_for(self, kind: InputKind) -> list[UserSuite]:
        return [suite for suite in self._suites if suite.input is kind]

    def _finding(self, kind: InputKind, row: Any, failure: _Failure) -> Finding:
        when = date_of(row) if "date" in kind.schema.names else None
        day = int(np.searchsorted(self._days, np.datetime64(when))) if when else 0
        name = row.instrument if kind.checks.touches is Touches.HOLDERS else getattr(row, "book", None)
        dated = f" on {when}" if when else ""
        message = f"{place(row)}: {name or 'The row'}{dated} {failure.describe(row)} Correct the row."
        if kind is PRICES:
            message += " If it is right, add an `accept` override for that date."
        subject = subject_of(kind, row)
        return Finding(FileCheck.EXPECTATION, message, subject, Span(day), when, severity=failure.severity)

    def _failures(self, kind: InputKind, rows: pd.DataFrame) -> Iterator[_Failure]:
        for suite in self._suites_for(kind):
            for expectation, result in zip(suite.expectations, self._run(suite, rows), strict=True):
                if result.error:
                    raise ConfigError(
                        f"{suite.file}: {expectation['type']} cannot be run ({result.error[:300]}). Correct "
                        f"it; the columns of {kind.name} are {', '.join(map(str, rows))}."
                    )
                if len(result.rows):
                    yield _Failure(result.rows, result.severity, _describing(suite, expectation))
                elif not result.success:
                    self._fail_as_a_whole(suite, expectation, result.severity, result.observed)

    def _run(self, suite: UserSuite, rows: pd.DataFrame) -> list[ExpectationResult]:
        require_repeatable(suite)
        asked = [_with_bounds_as_times(_for_each_row(each), rows) for each in suite.expectations]
        try:
            return self._gate.run(
                f"user.{suite.name}", asked, columns_of(rows), np.arange(len(rows)), len(rows)
            )
        except (TailrunError, MemoryError):
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:400]
            raise ConfigError(
                f"{suite.file}: Great Expectations cannot load this suite ({cause}). Correct it."
            ) from None

    def _fail_as_a_whole(
        self, suite: UserSuite, expectation: dict[str, Any], severity: Severity, observed: object
    ) -> None:
        found = "" if observed is None else f" It found {str(observed)[:200]}."
        message = f"The {suite.input.name} as a whole fail {_named(suite, expectation)}.{found}"
        if severity == "critical":
            raise DataError(
                f"{message} No row is to blame, so no book can be trusted. Correct the input, or the suite."
            )
        self.findings.append(
            Finding(FileCheck.EXPECTATION, message, Subject.of_source(), EACH_RUN, severity=severity)
        )


def _so_do_others(count: int) -> str:
    return f" So {'does' if count == 1 else 'do'} {counted(count, 'other position')}." if count else ""


def _for_each_row(expectation: dict[str, Any]) -> dict[str, Any]:
    """The expectation in a form that names the rows at fault, if it has one."""
    on_rows, absent = _ON_EACH_ROW.get(expectation["type"], (None, None))
    if on_rows is None or expectation["kwargs"].get(absent) is not None:
        return expectation
    return expectation | {"type": on_rows, "meta": {"written_as": expectation["type"]}}


def _with_bounds_as_times(expectation: dict[str, Any], rows: pd.DataFrame) -> dict[str, Any]:
    """Our dates are midnights, which Great Expectations cannot set against a bound that has no time."""
    arguments = expectation["kwargs"]
    column = str(arguments.get("column"))
    if column not in rows or rows[column].dtype.kind != "M":
        return expectation
    bounds = {
        name: f"{arguments[name]}T00:00:00"
        for name in ("min_value", "max_value")
        if re.fullmatch(r"\d{4}-\d\d-\d\d", str(arguments.get(name)))
    }
    return expectation | {"kwargs": arguments | bounds}


def _named(suite: UserSuite, expectation: dict[str, Any]) -> str:
    arguments = ", ".join(
        f"{name} = {str(value)[:60]}" for name, value in expectation["kwargs"].items() if value is not None
    )
    meaning = f", {expectation['description']!r}," if "description" in expectation else ""
    return f"{expectation['type']} ({arguments}){meaning} of the suite {suite.name!r} in {suite.file}"


def _describing(suite: UserSuite, expectation: dict[str, Any]) -> Callable[[Any], str]:
    column = expectation["kwargs"].get("column")
    named = _named(suite, expectation)

    def describe(row: Any) -> str:
        cell = getattr(row, column) if column else None
        shown = f"{cell:,.10g}" if isinstance(cell, float) else cell
        return f"fails {named}." if cell is None else f"has {column} {shown}, and so fails {named}."

    return describe
