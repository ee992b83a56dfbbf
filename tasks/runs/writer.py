"""The one way in which a run's figures and findings reach its transaction."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.formats import a_few
from tasks.quality.checks import PnlCheck, RunCheck
from tasks.quality.findings import Finding
from tasks.runs.run import Run
from tasks.settings.business_days import BusinessDays, DayRange
from tasks.settings.tables import QualitySettings
from tasks.store import TABLES, Transaction
from tasks.store.appending import append_days
from tasks.store.arrays import Column, is_null, mask
from tasks.store.fields import RUN_ID
from tasks.store.merge import Changes, Permission, merge

_MESSAGES_A_ROW = 5
# One file can cause these in every book, so their messages name none.
_OF_ONE_CAUSE = (PnlCheck.PNL_PENDING,)

# A finding's key in `data_quality`: the day that it is known, its check, book, instrument and date.
Key = tuple[date, str, str | None, str | None, date | None]


@dataclass(frozen=True)
class Writer:
    """What stages the rows of a run about the `asked` days, and tells the run what they brought."""

    transaction: Transaction
    run: Run
    days: BusinessDays
    asked: DayRange
    quality: QualitySettings
    # If given, it collects all that is offered to each table, which `verify` needs to know.
    computed: dict[str, list[pa.Table]] | None = None
    staged_keys: set[Key] = field(default_factory=set)

    def stage(self, table: str, rows: pa.Table, permission: Permission) -> Changes:
        """Stage figures. Whatever they replace is kept in `restatements`."""
        if self.computed is not None:
            self.computed.setdefault(table, []).append(rows)
        changes = merge(self.transaction, table, rows, self.run.run_id, permission)
        overwritten = changes.before.filter(self._is_overwritten(table, changes))
        lost = pa.concat_tables([overwritten, changes.removed])
        if len(lost):
            merge(self.transaction, "restatements", self._as_kept(table, lost), self.run.run_id)
            self.run.replaced_rows += len(lost)
        return changes

    def stage_by_book(self, table: str, by_book: Mapping[str, pa.Table], permission: Permission) -> None:
        """Stage the figures of a table that is too long to merge, if they can be appended instead."""
        may_append = self.computed is None and permission.withdraws is None
        if not (may_append and append_days(self.transaction, table, by_book, self.run.run_id)):
            schema = TABLES[table].schema
            parts = (rows.cast(schema) for rows in by_book.values())
            self.stage(table, pa.concat_tables([schema.empty_table(), *parts]), permission)

    def stage_findings(self, findings: Iterable[Finding]) -> None:
        """Stage findings, and tell the run of those about its days, and of new ones about the record."""
        by_key: dict[Key, list[Finding]] = {}
        for finding in findings:
            by_key.setdefault(self.key_of(finding), []).append(finding)
        if not by_key:
            return
        self.staged_keys.update(by_key)
        spec = TABLES["data_quality"]
        rows = {
            key: dict(zip(spec.key, key, strict=True)) | self._as_row(alike) for key, alike in by_key.items()
        }
        table = pa.Table.from_pylist(list(rows.values()), spec.schema)
        added = merge(self.transaction, "data_quality", table, self.run.run_id).added
        new_keys = set(zip(*(added[name].to_pylist() for name in spec.key), strict=True))
        published = self.transaction.published_span()
        told = _with_books_named(rows)
        for key in sorted(rows, key=lambda key: rows[key]["as_of"]):
            self._tell_run(told[key], by_key[key], key in new_keys, published)
        self.run.rejections[:] = dict.fromkeys(self.run.rejections)
        self.run.warnings[:] = dict.fromkeys(self.run.warnings)

    def key_of(self, finding: Finding) -> Key:
        """The key of a finding's row, which others may share. One without a day takes the run's last."""
        day = self.asked.last if finding.day is None else min(finding.day, len(self.days) - 1)
        return self.days.date(day), finding.check, finding.book, finding.instrument, finding.date

    def _tell_run(
        self,
        row: Mapping[str, Any],
        findings: list[Finding],
        is_new: bool,
        published: tuple[date, date] | None,
    ) -> None:
        """Put a row of `data_quality` among the run's rejections or warnings, if it concerns the run."""
        # The run tells of a withheld book once, and not for each day.
        if row["severity"] == "info" or row["check"] == RunCheck.BOOK_WITHHELD:
            return
        asked = self.asked
        is_current = row["as_of"] >= self.days.date(asked.first)
        if is_current or (is_new and any(each.touches(asked.first, asked.last) for each in findings)):
            told = self.run.rejections if row["severity"] == "critical" else self.run.warnings
            told.append(row["message"])
        elif is_new and published and row["as_of"] >= published[0]:
            self.run.warnings.append(row["message"])

    def _is_overwritten(self, table: str, changes: Changes) -> Column:
        """Which changed rows have lost something. Filling an empty cell counts only in a restatement."""
        if self.run.request.is_restatement:
            return np.ones(len(changes.before), bool)
        is_overwritten = np.zeros(len(changes.before), bool)
        columns = [each.name for each in TABLES[table].fields if each != RUN_ID and not each.is_progress]
        for name in columns:
            is_same = mask(pc.equal(changes.before[name], changes.after[name]))
            is_overwritten |= ~is_same & ~is_null(changes.before, name)
        return is_overwritten

    def _as_kept(self, table: str, lost: pa.Table) -> pa.Table:
        """The rows of `restatements` that keep some lost ones."""
        spec = TABLES[table]
        now = datetime.now(UTC)
        kept = [
            {
                "table": table,
                "key": json.dumps({name: row[name] for name in spec.key}, default=str),
                "as_of": row[spec.dated_by],
                "book": row.get("book"),
                "row": json.dumps(row, default=str),
                "replaced_at": now,
                "reason": self.run.request.reason or "Inputs that were missing or rejected have come.",
            }
            for row in lost.to_pylist()
        ]
        return pa.Table.from_pylist(kept, TABLES["restatements"].schema)

    def _as_row(self, findings: list[Finding]) -> dict[str, Any]:
        """The cells, other than the key, of the row that some findings share."""
        touched = [day for finding in findings for day in finding.published or ()]
        return {
            "severity": self.quality.weigh(min(findings, key=lambda finding: finding.is_moot)),
            "message": _joined(list(dict.fromkeys(finding.message for finding in findings))),
            "since": min(touched, default=None),
            "until": max(touched, default=None),
        }


def _with_books_named(rows: Mapping[Key, dict[str, Any]]) -> dict[Key, dict[str, Any]]:
    """The rows as a run tells them. All that share a cause get one message, which names their books."""
    books: dict[str, set[str]] = {}
    for row in rows.values():
        if row["check"] in _OF_ONE_CAUSE:
            books.setdefault(row["message"], set()).add(row["book"])
    named = {message: f"{a_few(sorted(names))}: {message}" for message, names in books.items()}
    return {key: row | {"message": named.get(row["message"], row["message"])} for key, row in rows.items()}


def _joined(messages: list[str]) -> str:
    more = len(messages) - _MESSAGES_A_ROW
    return " ".join(messages[:_MESSAGES_A_ROW]) + (f" And {more} more like these." if more > 0 else "")
