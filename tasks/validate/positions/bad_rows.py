"""The rows of positions that fail their suite."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tasks.book_parts import BookPart
from tasks.inputs import POSITIONS
from tasks.inputs.expectations import Expectation
from tasks.portfolio.contract_positions import ContractList
from tasks.quality.checks import Check, PositionCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import (
    columns_of,
    date_of,
    dates_of,
    day_of,
    each_row,
    is_repeated,
    place,
    repeats,
)
from tasks.validate.gate.judging import Gate
from tasks.validate.positions.batch_checks import KEY, CheckedBatch


def bad_rows(
    batches: Sequence[CheckedBatch],
    part_of: Callable[[str], BookPart],
    days: Dates,
    contracts: ContractList,
    gate: Gate,
) -> list[Finding]:
    """The findings on rows: the invalid ones, those that repeat an earlier one, and then the rest."""
    rows = pd.DataFrame(
        {name: np.concatenate([batch.to_judge[name] for batch in batches]) for name in batches[0].to_judge}
    )
    first_alike = repeats(rows, KEY)
    count = sum(batch.layout.count for batch in batches)
    verdict = gate.judge(
        "positions", POSITIONS.checks.suite, columns_of(rows), is_repeated(first_alike), count
    )
    in_own_words = verdict.first_failed(among=[each for each in POSITIONS.checks.suite if _says_why(each)])
    invalid = np.setdiff1d(verdict.rows(PositionCheck.INVALID_POSITION), list(in_own_words)).astype(np.int64)
    repeated = verdict.rows(PositionCheck.DUPLICATE_POSITION)
    duplicates = np.setdiff1d(repeated[first_alike[repeated] >= 0], invalid)
    day = day_of(days, dates_of(rows))

    def finding(check: Check, at: int, row: Any, cause: str) -> Finding:
        part = part_of(row.book)
        subject = Subject.of_positions(part, part.origin, row.instrument)
        span = Span(None if row.date is None else int(day[at]))
        return Finding(check, f"{place(row)}: {cause}", subject, span, date_of(row))

    findings = []
    for at, row in zip(invalid, each_row(rows, invalid), strict=True):
        findings.append(finding(PositionCheck.INVALID_POSITION, at, row, _why_invalid(row, contracts)))
    for at, row in zip(duplicates, each_row(rows, duplicates), strict=True):
        file, number = (rows[name].iloc[first_alike[at]] for name in ("file", "row"))
        cause = f"{row.book} holds {row.instrument} twice on {date_of(row)} "
        if file == row.file:
            cause += f"(also row {number}). Add the two up into one row."
        else:
            cause += (
                f"(also {file}, row {number}). If one file was sent in place of the other, remove the old "
                "one. If they are of two accounts, give each a book."
            )
        findings.append(finding(PositionCheck.DUPLICATE_POSITION, at, row, cause))
    others = np.array(sorted(in_own_words), np.int64)
    for at, row in zip(others.tolist(), each_row(rows, others), strict=True):
        failed = in_own_words[at]
        findings.append(finding(failed.check, at, row, f"{failed.fault_in(row._asdict())}."))
    return findings


def _says_why(expectation: Expectation) -> bool:
    """Whether a failing row is told in the expectation's words, and not in this module's."""
    is_known_here = expectation.check in (PositionCheck.INVALID_POSITION, PositionCheck.DUPLICATE_POSITION)
    has_own_words = bool(expectation.fault) and expectation.arguments.get("column") != "problem"
    return has_own_words or not is_known_here


def _why_invalid(row: Any, contracts: ContractList) -> str:
    if row.problem or row.date is None or row.instrument is None:
        return str(row.problem or "the date or the instrument is empty. Fill it in.")
    if row.needs_value:
        return f"{row.instrument} has returns and no prices, so give its `value`, not its `quantity`."
    if row.instrument in contracts.index:
        return f"{row.instrument} is valued here, so give its `quantity`, not its `value`."
    return f"{row.instrument} has absolute returns, so give its `quantity`, not its `value`."
