"""The one way in which a run's figures and findings reach its transaction."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.quality.checks import Finding
from tasks.runs.run import Run
from tasks.settings.business_days import BusinessDays, DayRange
from tasks.settings.config import QualitySettings
from tasks.store import TABLES, Transaction
from tasks.store.arrays import is_null, mask
from tasks.store.merge import Changes, Permission, merge

# These move on from `pending` by themselves, which replaces no figure.
_PROGRESS_COLUMNS = {"reason", "front_office"}
_MESSAGES_A_ROW = 5


@dataclass(frozen=True)
class Writer:
    """Stages rows for a run that is about the `asked` days, and tells the run what they brought."""

    transaction: Transaction
    run: Run
    days: BusinessDays
    asked: DayRange
    quality: QualitySettings

    def stage(self, table: str, rows: pa.Table, permission: Permission) -> Changes:
        """Stage figures. Whatever they replace is kept in `restatements`."""
        changes = merge(self.transaction, table, rows, self.run.run_id, permission)
        lost = pa.concat_tables([changes.before.filter(self._is_overwritten(changes)), changes.removed])
        if len(lost):
            merge(self.transaction, "restatements", self._as_kept(table, lost), self.run.run_id)
            self.run.replaced_rows += len(lost)
        return changes

    def stage_findings(self, findings: Iterable[Finding]) -> None:
        """Stage findings, and tell the run of those that are new or are about its days."""
        rows = self._finding_rows(findings)
        added = merge(self.transaction, "data_quality", rows, self.run.run_id).added
        current = rows.filter(pc.field("as_of") >= self.days.date(self.asked.first))
        # The run tells of a withheld book once, and not for each day.
        reported = pa.concat_tables([current, added]).filter(pc.field("check") != "book_withheld")
        for severity, told in (("critical", self.run.rejections), ("warning", self.run.warnings)):
            messages = reported.filter(pc.field("severity") == severity).sort_by("as_of")["message"]
            told[:] = dict.fromkeys([*told, *messages.to_pylist()])

    def _is_overwritten(self, changes: Changes) -> np.ndarray:
        """A row whose empty cells were merely filled has lost nothing, but a restatement keeps even that."""
        if self.run.request.is_restatement:
            return np.ones(len(changes.before), bool)
        is_overwritten = np.zeros(len(changes.before), bool)
        for name in set(changes.before.column_names) - {"run_id", *_PROGRESS_COLUMNS}:
            is_same = mask(pc.equal(changes.before[name], changes.after[name]))
            is_overwritten |= ~is_same & ~is_null(changes.before, name)
        return is_overwritten

    def _as_kept(self, table: str, lost: pa.Table) -> pa.Table:
        spec, now = TABLES[table], datetime.now(UTC)
        kept = [
            {
                "table": table,
                "key": json.dumps({name: row[name] for name in spec.key}, default=str),
                "as_of": row[spec.dated_by],
                "book": row["book"],
                "row": json.dumps(row, default=str),
                "replaced_at": now,
                "reason": self.run.request.reason or "Inputs that were missing or rejected have come.",
            }
            for row in lost.to_pylist()
        ]
        return pa.Table.from_pylist(kept, TABLES["restatements"].schema)

    def _finding_rows(self, findings: Iterable[Finding]) -> pa.Table:
        """Findings with one key share a row. One without a day of its own is dated on the run's last."""
        messages: dict[tuple[object, ...], dict[str, None]] = {}
        for finding in findings:
            as_of = self.days.date(self.asked.last if finding.day is None else finding.day)
            key = (as_of, finding.check, finding.book, finding.instrument, finding.date)
            messages.setdefault(key, {})[finding.message] = None
        spec = TABLES["data_quality"]
        rows = [
            {
                **dict(zip(spec.key, key, strict=True)),
                "severity": self.quality.severity_of(str(key[1])),
                "message": _joined(list(texts)),
            }
            for key, texts in messages.items()
        ]
        return pa.Table.from_pylist(rows, spec.schema)


def _joined(messages: list[str]) -> str:
    more = len(messages) - _MESSAGES_A_ROW
    return " ".join(messages[:_MESSAGES_A_ROW]) + (f" And {more} more like these." if more > 0 else "")
