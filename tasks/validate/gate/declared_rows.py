"""Judges an input's rows by its declared suite, and makes a finding of each that fails."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans
from tasks.inputs import InputKind
from tasks.inputs.declaration import Kept, Reach, Touches
from tasks.inputs.expectations import Expectation
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import tidy_book
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import (
    columns_of,
    date_of,
    each_row,
    instrument_of,
    is_repeated,
    place,
    repeats,
)
from tasks.validate.gate.judging import Gate


def judge_rows(
    kind: InputKind, rows: pd.DataFrame, days: Dates, gate: Gate
) -> tuple[Booleans, list[Finding]]:
    """Which rows may be used, and the findings. A row is left out if it is unreadable, or its fault critical.

    `rows` have any derived columns that the suite needs.
    """
    suite = kind.checks.suite
    verdict = gate.judge(kind.name, suite, columns_of(rows), _may_share_a_key(rows, suite))
    is_critical = {each: gate.quality.severity_of(each.check) == "critical" for each in suite}
    # A warning must not hide a later expectation that rejects the row.
    rejected = verdict.first_failed(among=[each for each in suite if is_critical[each]])
    failed = verdict.first_failed() | rejected
    positions = sorted(failed)
    findings = [
        _finding(kind, failed[position], row, days)
        for position, row in zip(positions, each_row(rows, np.array(positions, np.int64)), strict=True)
    ]
    is_usable = rows["problem"].isna().to_numpy(copy=True)
    is_usable[list(rejected)] = False
    return is_usable, findings


def subject_of(kind: InputKind, row: Any) -> Subject:
    """What a finding on one of an input's rows is about."""
    if kind.checks.touches is Touches.HOLDERS:
        return Subject.of_instrument(instrument_of(row))
    book = getattr(row, "book", None)
    return Subject.of_row(book and tidy_book(book))


def _may_share_a_key(rows: pd.DataFrame, suite: Sequence[Expectation]) -> Booleans:
    is_shared = np.zeros(len(rows), bool)
    for expectation in suite:
        if key := expectation.unique_columns:
            is_shared |= is_repeated(repeats(rows, key))
    return is_shared


def _finding(kind: InputKind, failed: Expectation, row: Any, days: Dates) -> Finding:
    when = date_of(row)
    first = int(np.searchsorted(days, np.datetime64(when))) if when else None
    is_of_one_day = isinstance(kind.kept, Kept) and kind.kept.reach is Reach.ITS_DAY
    span = Span(first, None if is_of_one_day else len(days))
    message = f"{place(row)}: {failed.fault_in(row._asdict())}."
    return Finding(failed.check, message, subject_of(kind, row), span, when)
