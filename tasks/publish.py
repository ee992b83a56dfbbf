"""Putting a block's rows on the record: what may replace what, and keeping whatever is replaced."""

import json
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.arrays import Booleans
from tasks.audit.inputs import keep_inputs
from tasks.audit.revisions import books_gone, revisions
from tasks.checks import Finding
from tasks.config import OFFICIAL, REGULATORY_CONFIDENCE
from tasks.doubts import WITHHELD
from tasks.findings import finding_rows
from tasks.plan import Block, Plan, after
from tasks.record import Record
from tasks.runs import Run
from tasks.scoring import Scores
from tasks.store import TABLES, Transaction
from tasks.store.folder import period_of
from tasks.store.merge import ALWAYS, Amendment, Changes, is_null, mask, merge
from tasks.valuation import Valuation
from tasks.worker import Measured

_JUDGEMENT_CELLS = ("var", "pnl", "probability", "exception", "reason")
# These move on from `pending` by themselves, which replaces no figure.
_PROGRESS_COLUMNS = {"reason", "front_office", "run_id"}
IS_REGULATORY = (
    (pc.field("model") == OFFICIAL)
    & (pc.field("horizon_days") == 1)
    & (pc.field("confidence") == REGULATORY_CONFIDENCE)
)


def _is_withheld(rows: pa.Table) -> Booleans:
    return mask(pc.starts_with(rows["status"], WITHHELD))


_NO_LONGER_WITHHELD = Amendment(lambda old, new: _is_withheld(old) & ~_is_withheld(new))
_WAS_INCOMPLETE = Amendment(lambda old, _: is_null(old, "var") | is_null(old, "pnl"), _JUDGEMENT_CELLS)


class Publisher:
    """The one writer. `new_exceptions` and `written_days` tell the alerts what this run brought."""

    def __init__(self, transaction: Transaction, plan: Plan, run: Run) -> None:
        self.transaction, self.plan, self.run = transaction, plan, run
        self.new_exceptions: list[dict[str, Any]] = []
        self.written_days: list[dict[str, Any]] = []
        self._findings_until = -1

    def stage_inputs(self) -> None:
        """Stage the inputs as used, and the findings on what they revise."""
        plan, project = self.plan, self.plan.project
        changes = keep_inputs(self.transaction, project, plan.newest, self.run)
        if plan.last_published is not None:
            last = project.date(plan.last_published)
            self._stage_findings(revisions(changes, project, last, plan.newest))
            self._stage_findings(books_gone(self.transaction, project, plan.last_published, plan.newest))

    def stage_measurements(self, valuation: Valuation, results: Sequence[Measured]) -> Record:
        """Stage the P&L and what the workers computed, and return the record that results."""
        plan, block = self.plan, valuation.block
        restated = plan.picker(lambda book: plan.books[book].restated)
        replacing = [_NO_LONGER_WITHHELD, _on(restated)]

        def gathered(table: str) -> pa.Table:
            return pa.concat_tables(
                [result.tables[table] for result in results] or [TABLES[table].schema.empty_table()]
            )

        added = self._merge("forecasts", gathered("forecasts"), replacing).written
        self.run.published_days.update(pc.unique(added["as_of"]).to_pylist())
        self._merge("intervals", gathered("intervals"), replacing)
        self._merge("stress", gathered("stress"), replacing)
        self._merge("fits", gathered("fits"), [ALWAYS] if plan.order.reason else [])
        self._replace("contributions", gathered("contributions"), restated, block)
        self._stage_findings(self._late(self._merge("pnl", valuation.pnl, [ALWAYS])))
        work = {job.book: (job, result) for job, result in zip(valuation.jobs, results, strict=True)}
        return Record(plan, block, self.transaction, work)

    def publish_block(self, record: Record, scores: Scores) -> None:
        """Stage the rest of a block, and commit it if a run that died next could resume from here."""
        self._stage_scores(record, scores)
        self._stage_findings(scores.findings)
        self._stage_input_findings(record.block.last)
        if self.plan.can_pause_after(record.block) and self.transaction.has_changes:
            self.run.record(self.transaction, self.plan.project.config, "unfinished")
            self.transaction.commit()

    def stage_closing(self) -> None:
        """Stage the findings that are left, and tell the run of each book that it had to withhold."""
        run, columns = self.run, ["as_of", "book", "status", "var"]
        self._stage_input_findings(self.plan.asked.last)
        self._warn_of_undercounted_days()
        withheld = self.transaction.read("summary", run.first, run.last, columns, pc.field("var").is_null())
        days_by_book: dict[str, list[dict[str, str]]] = {}
        for row in withheld.to_pylist():
            days_by_book.setdefault(row["book"], []).append(row)
        for book, rows in days_by_book.items():
            when = f"{len(rows)} days up to {rows[-1]['as_of']}" if len(rows) > 1 else rows[-1]["as_of"]
            run.rejections.append(f"{book}, {when}: {rows[-1]['status']}")

    def _warn_of_undercounted_days(self) -> None:
        days = np.flatnonzero(np.logical_or.reduce([book.undercounted for book in self.plan.books.values()]))
        if len(days):
            first, last = (self.plan.project.date(int(day)) for day in days[[0, -1]])
            self.run.warnings.insert(
                0,
                f"The exception counts, zones and capital from {first} to {last} were published before the "
                "earlier days that this run added, and leave those out. To include them: "
                f'tailrun backfill --from {first} --to {last} --restate --reason "History was added"',
            )

    def _stage_scores(self, record: Record, scores: Scores) -> None:
        plan, tables = self.plan, scores.tables
        masks = {name: np.zeros(len(plan.project.days), bool) for name in plan.books}
        for book in (judge.book for judge in scores.judges):
            masks[book.name][book.days] = book.rewritten
        rewritten = plan.picker(masks.__getitem__)
        judged_anew = plan.picker(lambda book: after(plan.books[book].restated, 1))

        self._note_exceptions(
            self._merge("traffic_light", tables["traffic_light"], [_WAS_INCOMPLETE, _on(rewritten)])
        )
        self._merge("backtests", tables["backtests"], [_on(rewritten)])
        self._merge("capital", tables["capital"], [_NO_LONGER_WITHHELD, _on(rewritten)])
        self._replace("exception_causes", tables["exception_causes"], judged_anew, record.block)
        summary = self._merge("summary", tables["summary"], [_on(rewritten)]).written
        if plan.order.command == "daily":
            self.written_days += summary.select(["as_of", "book"]).to_pylist()

    def _stage_input_findings(self, until: int) -> None:
        """Stage the findings on the inputs that are known by a day, and were not staged before."""
        last, today = min(until, self.plan.asked.last), self.plan.asked.last
        known = [
            finding
            for finding in self.plan.project.findings
            if self._findings_until < (today if finding.day is None else finding.day) <= last
        ]
        self._findings_until = max(last, self._findings_until)
        self._stage_findings(known)

    def _stage_findings(self, findings: Iterable[Finding]) -> None:
        project, asked = self.plan.project, self.plan.asked
        rows = finding_rows(findings, project, asked.last)
        added = merge(self.transaction, "data_quality", rows, self.run.run_id).added
        is_current = (pc.field("as_of") >= project.date(asked.first)) & (pc.field("check") != "book_withheld")
        reported = pa.concat_tables(
            [rows.filter(is_current), added.filter(pc.field("check") != "book_withheld")]
        )
        for severity, told in (("critical", self.run.rejections), ("warning", self.run.warnings)):
            messages = (
                reported.filter(pc.field("severity") == severity).sort_by("as_of")["message"].to_pylist()
            )
            told[:] = dict.fromkeys([*told, *messages])

    def _replace(
        self, table: str, rows: pa.Table, picks: Callable[[pa.Table], Booleans], block: Block
    ) -> None:
        """For tables with a row an instrument, where a restatement can also take rows away."""
        if not self.plan.order.reason:
            self._merge(table, rows)
            return
        days = self.plan.project.days[block.days].tolist()
        periods = dict.fromkeys((period_of(table, day) for day in days), "")

        def in_block(published: pa.Table) -> Booleans:
            return picks(published) & mask(pc.is_in(published["as_of"], pa.array(days)))

        self._keep(
            table, merge(self.transaction, table, rows, self.run.run_id, [_on(picks)], in_block, periods)
        )

    def _merge(self, table: str, rows: pa.Table, amendments: Sequence[Amendment] = ()) -> Changes:
        changes = merge(self.transaction, table, rows, self.run.run_id, amendments)
        self._keep(table, changes)
        return changes

    def _keep(self, table: str, changes: Changes) -> None:
        """Keep each replaced row, unless its empty cells were merely filled."""
        overwritten = np.zeros(len(changes.before), bool)
        for name in set(changes.before.column_names) - (
            {"run_id"} if self.plan.order.reason else _PROGRESS_COLUMNS
        ):
            is_same = mask(pc.equal(changes.before[name], changes.after[name]))
            overwritten |= ~is_same & (~is_null(changes.before, name) | bool(self.plan.order.reason))
        lost = pa.concat_tables([changes.before.filter(overwritten), changes.removed]).to_pylist()
        if not lost:
            return
        spec, now = TABLES[table], datetime.now(UTC)
        kept = [
            {
                "table": table,
                "key": json.dumps({name: row[name] for name in spec.key}, default=str),
                "as_of": row[spec.dated_by],
                "book": row["book"],
                "row": json.dumps(row, default=str),
                "replaced_at": now,
                "reason": self.plan.order.reason or "Inputs that were missing or rejected have come.",
            }
            for row in lost
        ]
        rows = pa.Table.from_pylist(kept, TABLES["restatements"].schema)
        merge(self.transaction, "restatements", rows, self.run.run_id)
        self.run.replaced_rows += len(lost)

    def _late(self, changes: Changes) -> Iterable[Finding]:
        arrived = changes.after.filter(
            is_null(changes.before, "reported") & ~is_null(changes.after, "reported")
        )
        for row in arrived.select(["as_of", "book"]).to_pylist():
            message = (
                f"The front office's P&L of {row['book']} for {row['as_of']} came late, and counts "
                "from now on."
            )
            yield Finding("pnl_late", message, self.plan.newest, row["as_of"], row["book"])

    def _note_exceptions(self, changes: Changes) -> None:
        counted = IS_REGULATORY & (pc.field("basis") != "reported")
        before, now = (rows.filter(counted).to_pylist() for rows in (changes.before, changes.after))
        if self.plan.order.command == "daily":
            self.new_exceptions += changes.added.filter(counted & pc.field("exception")).to_pylist()
        for old, new in zip(before, now, strict=True):
            is_added = bool(new["exception"]) and not old["exception"]
            if is_added or (new["reason"], old["reason"]) == ("loss", "missing"):
                self.new_exceptions.append(new)
            change = "added" if is_added else None
            if (
                old["reason"] != new["reason"]
                and old["exception"]
                and new["reason"] not in ("loss", "missing")
            ):
                change = {"retained": "removed, but still counts", "waived": "removed and waived"}.get(
                    new["reason"], "removed"
                )
            if change and self.plan.order.reason:
                where = {"as_of": str(new["as_of"]), "book": new["book"], "basis": new["basis"]}
                self.run.exceptions_changed.append({**where, "change": change})


def _on(picks: Callable[[pa.Table], Booleans]) -> Amendment:
    return Amendment(lambda published, _: picks(published))
