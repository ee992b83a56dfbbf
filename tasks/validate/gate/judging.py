"""The one place that runs Great Expectations. It says which rows fail, and how severe that is."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.errors import TailrunError
from tasks.inputs.expectations import Expectation
from tasks.quality.checks import Check, Severity
from tasks.quality.findings import Finding
from tasks.settings.tables import QualitySettings
from tasks.validate.gate.conversions import converting_once
from tasks.validate.gate.screening import Columns, has_something_to_judge, row_count, worth_judging

Json = dict[str, Any]

_ROWS_KEPT = 100
_LABELS = ("file", "row", "date", "book", "instrument")


@dataclass(frozen=True)
class Judged:
    """A suite and its result, both as Great Expectations saves them."""

    suite: Json
    result: Json


@dataclass(frozen=True)
class ExpectationResult:
    """What Great Expectations says of one expectation."""

    success: bool
    rows: Integers  # those that fail; none, where it is about the table as a whole
    severity: Severity
    error: str  # why it could not be run, or ""
    observed: object = None


@dataclass(frozen=True)
class Verdict:
    """The positions of the rows that fail each expectation of a suite, in the suite's order."""

    failing: Mapping[Expectation, Integers]

    def rows(self, check: Check) -> Integers:
        """The rows that fail any expectation of a check."""
        found = [rows for each, rows in self.failing.items() if each.check == check]
        return np.unique(np.concatenate([np.empty(0, np.int64), *found]))

    def first_failed(self, among: Collection[Expectation] | None = None) -> dict[int, Expectation]:
        """For each failing row, the first expectation that it fails: of the suite, or `among` some of it."""
        first: dict[int, Expectation] = {}
        for expectation, rows in reversed(list(self.failing.items())):
            if among is None or expectation in among:
                first |= dict.fromkeys(rows.tolist(), expectation)
        return first


class Gate:
    """Runs the suites of one validation, and keeps each with its result."""

    def __init__(self, quality: QualitySettings) -> None:
        self.quality = quality
        self.judged: list[Judged] = []
        self._severities: dict[Check, Severity] = {}

    def judge(
        self,
        name: str,
        suite: Sequence[Expectation],
        columns: Columns,
        repeated: Booleans | None = None,
        chosen_from: int = 0,
        among: Booleans | None = None,
    ) -> Verdict:
        """Run one of our suites. `repeated` has the rows whose key another row may have too.

        Of a long table, Great Expectations sees the last rows, and each that a quick screen cannot clear.
        If these are the rows `worth_judging` of a longer one, it had `chosen_from` rows. Rows that
        `among` does not pick are no part of the table.
        """
        suite = [each for each in suite if has_something_to_judge(each, columns)]
        rows = worth_judging(suite, columns, repeated, among)
        length = chosen_from or (row_count(columns) if among is None else int(among.sum()))
        used = {column for each in suite for column in each.columns}
        results = self.run(name, list(map(self._as_saved, suite)), columns, rows, length, used)
        failing = {}
        for expectation, result in zip(suite, results, strict=True):
            if not result.success and not len(result.rows):
                raise TailrunError(
                    f"The check '{expectation.check}' could not be run, so nothing was published. "
                    f"Report this. {result.error}"
                )
            failing[expectation] = result.rows
            self._severities[expectation.check] = result.severity
        return Verdict(failing)

    def _as_saved(self, expectation: Expectation) -> Json:
        return {
            "type": expectation.type,
            "kwargs": dict(expectation.arguments),
            "severity": self.quality.severity_of(expectation.check),
            "description": expectation.meaning,
            "meta": {"check": str(expectation.check)},
        }

    def run(
        self,
        name: str,
        expectations: Sequence[Json],
        columns: Columns,
        rows: Integers,
        length: int,
        used: Collection[str] | None = None,
    ) -> list[ExpectationResult]:
        """Run any suite on some of a table's `length` rows.

        Ours say which columns are `used`, and go a quicker way.
        """
        if not len(rows):
            return [
                ExpectationResult(True, rows, each.get("severity", "critical"), "") for each in expectations
            ]
        is_ours = used is not None
        frame = _frame(columns, columns if used is None else used, rows)
        # Its results come in an order of their own.
        numbered = [
            each | {"meta": each.get("meta", {}) | {"number": at}} for at, each in enumerate(expectations)
        ]
        # It leaves its callers' variables in cycles of garbage. In a thread of its own it has no callers.
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(_run, {"name": name, "expectations": numbered}, frame, is_ours)
            suite, result = running.result()
        result["results"].sort(key=_number)
        by_number = {_number(each): _expectation_result(each, rows) for each in result["results"]}
        for each in result["results"]:
            _shorten(each, columns, rows)
        result["meta"] |= {"rows_in_input": length, "rows_judged": len(rows)}
        self.judged.append(Judged(suite, result))
        # It passes over an expectation that it cannot build, and one that stands twice.
        skipped = ExpectationResult(
            False, rows[:0], "critical", "it is not known, has a wrong argument, or stands twice"
        )
        return [by_number.get(at, skipped) for at in range(len(expectations))]

    def graded(self, findings: Iterable[Finding]) -> list[Finding]:
        """Each finding with the severity that Great Expectations gave its check, where a suite has that."""
        return [
            replace(each, severity=self._severities[each.check])
            if each.severity is None and each.check in self._severities
            else each
            for each in findings
        ]


def _number(result: Json) -> int:
    return int(result["expectation_config"]["meta"]["number"])


def _frame(columns: Columns, chosen: Collection[str], rows: Integers) -> pd.DataFrame:
    return pd.DataFrame({name: _taken(cells, rows) for name, cells in columns.items() if name in chosen})


def _taken(column: Any, rows: Integers) -> Any:
    """A column's cells in these rows."""
    if callable(column):
        cells = column(rows)
    else:
        cells = column.iloc[rows] if isinstance(column, pd.Series) else column[rows]
    cells = np.asarray(cells)
    # Any type of number but a 64-bit one would be compared value by value, in Python.
    return cells.astype(np.float64) if cells.dtype.kind in "fiu" and cells.dtype.itemsize < 8 else cells


def _expectation_result(result: Json, rows: Integers) -> ExpectationResult:
    details = result["result"]
    troubles = result.get("exception_info") or {}
    failing = np.array([] if result["success"] else details.get("unexpected_index_list") or [], np.int64)
    errors = [
        each.get("exception_message") for each in (troubles, *troubles.values()) if isinstance(each, dict)
    ]
    error = next(filter(None, errors), "")
    # One on a column's distinct values counts those that fail, and has no rows to list.
    lists_rows = "unexpected_index_list" in details
    if lists_rows and not result["success"] and len(failing) != (details.get("unexpected_count") or 0):
        error = error or "It did not list the rows that fail."
        failing = failing[:0]
    severity = result["expectation_config"]["severity"]
    return ExpectationResult(
        result["success"], np.sort(rows[failing]), severity, error, details.get("observed_value")
    )


def _shorten(result: Json, columns: Columns, rows: Integers) -> None:
    """Cut a result down to the first rows that fail, and add each one's place in the input."""
    details = result["result"]
    details |= {name: values[:_ROWS_KEPT] for name, values in details.items() if isinstance(values, list)}
    if failing := details.get("unexpected_index_list"):
        labels = _frame(columns, _LABELS, rows[failing]).filter(_LABELS)
        result["meta"]["unexpected_rows"] = labels.map(str).to_dict("records")


def load_great_expectations() -> None:
    """Import it. That keeps the callers' variables alive, so it is best done before any is large."""
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    import_module("great_expectations")


def _run(suite: Json, frame: pd.DataFrame, is_ours: bool) -> tuple[Json, Json]:
    load_great_expectations()
    import great_expectations as gx
    from great_expectations.data_context.types import base

    # A context that is shared between calls can hand one caller another's results.
    context = gx.get_context(
        mode="ephemeral",
        project_config=base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        ),
    )
    # At each step it would write its whole configuration as YAML, which nothing reads.
    context._save_project_config = lambda: None
    asset = context.data_sources.add_pandas("tailrun").add_dataframe_asset(suite["name"])
    batch = asset.get_batch(asset.build_batch_request({"dataframe": frame}))

    built = gx.ExpectationSuite(**suite)
    if not is_ours:
        result = _validate(batch, built, "COMPLETE")
        return built.to_json_dict(), result
    # Listing the rows that fail takes long even if there are none, so at first they are only counted.
    with converting_once():
        result = _validate(batch, built, "BASIC")
        passed = [each for each in result["results"] if each["success"]]
        failed = [suite["expectations"][_number(each)] for each in result["results"] if not each["success"]]
        if failed:
            listed = _validate(batch, gx.ExpectationSuite(suite["name"], expectations=failed), "COMPLETE")
            result["results"] = passed + listed["results"]
    return built.to_json_dict(), result


def _validate(batch: Any, suite: Any, detail: str) -> Json:
    result_format = {"result_format": detail, "return_unexpected_index_query": False}
    return dict(batch.validate(suite, result_format=result_format).to_json_dict())
