"""The stage that judges each input that has no stage of its own, from its declaration alone."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tasks.ingest import Table
from tasks.inputs import INPUTS, InputKind
from tasks.inputs.declaration import Touches
from tasks.quality.checks import FileCheck
from tasks.quality.findings import EACH_RUN, Finding, Subject
from tasks.validate.gate.declared_rows import judge_rows
from tasks.validate.gate.input_rows import dates_of, day_of, did_you_mean, each_row, place, with_tidy_books
from tasks.validate.validation import Validation


@dataclass(frozen=True)
class PassedRows:
    """The rows of one input that passed, oldest first. They are never changed in place.

    Beside the declared columns, they have `file` and `row`; `day`, the first business day on or after the
    date; and with a `book` its `origin`, the name that the book keeps when it moves.
    """

    rows: pd.DataFrame

    def known_on(self, day: int) -> pd.DataFrame:
        """Those that a figure of this business day may use."""
        return self.rows[self.rows["day"] <= day]


@dataclass(frozen=True)
class CheckedPlainInputs:
    """What passed of the plain inputs, and the findings on the rest."""

    passed: Mapping[InputKind, PassedRows]  # of those that the configuration names
    faults: Sequence[Finding]  # these touch the books that hold their instruments
    findings: Sequence[Finding]  # these touch no figure


def judge_plain_inputs(validation: Validation, books: Collection[str]) -> CheckedPlainInputs:
    passed = {}
    faults: list[Finding] = []
    findings: list[Finding] = []
    for kind in INPUTS.values():
        table = validation.tables.of(kind)
        if table is None or kind.checks.has_own_stage:
            continue
        passed[kind], on_rows = _judge(kind, table, validation)
        if kind.checks.touches is Touches.HOLDERS:
            faults += on_rows
        else:
            findings += on_rows
        findings += _unknown_books(passed[kind].rows, books)
    return CheckedPlainInputs(passed, faults, findings)


def _judge(kind: InputKind, table: Table, validation: Validation) -> tuple[PassedRows, list[Finding]]:
    rows = with_tidy_books(table.rows)
    if "book" in rows:
        rows["origin"] = rows["book"].astype(object).map(validation.config.books.origin, na_action="ignore")
    is_usable, findings = judge_rows(kind, rows, validation.days, validation.gate)
    by_users_suites, refused = validation.user_suites.on_rows(kind, table)
    is_usable[refused] = False
    usable = rows[is_usable].drop(columns="problem").sort_values("date", kind="stable", ignore_index=True)
    usable["day"] = day_of(validation.days, dates_of(usable))
    return PassedRows(usable), [*findings, *by_users_suites]


def _unknown_books(rows: pd.DataFrame, books: Collection[str]) -> Iterator[Finding]:
    if "book" not in rows:
        return
    is_first_of_unknown = rows["book"].notna() & ~rows["book"].isin(list(books)) & ~rows.duplicated("book")
    for row in each_row(rows, np.flatnonzero(is_first_of_unknown)):
        message = (
            f"{place(row)}: there is no book {row.book!r}, so its rows do "
            f"nothing.{did_you_mean(row.book, books)}"
        )
        yield Finding(FileCheck.UNKNOWN_BOOK, message, Subject.of_book(row.book), EACH_RUN)
