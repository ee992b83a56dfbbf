"""Taking off the record what no longer holds: mended findings, and books that never were."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.formats import period
from tasks.plan.overwrite import days_checked_afresh, taking_back
from tasks.plan.work import Plan
from tasks.quality.checks import CHECKS, PnlCheck, RunCheck
from tasks.quality.checks.run import as_restated
from tasks.quality.findings import Finding
from tasks.runs.writer import Writer
from tasks.store import TABLES
from tasks.store.declaration import TakenBack
from tasks.store.folder import period_of
from tasks.store.merge import REPLACE, Permission

# These tell of something that happened, and are not looked for again.
_EVENTS = {check for check in CHECKS.values() if check.declared.is_event}


def take_back_books(plan: Plan, writer: Writer) -> Iterator[str]:
    """Stage the removal of each book from the restated days on which it did not exist, and say so."""
    first, last = plan.days.span_around(plan.asked)
    gone: dict[str, list[date]] = {}
    for row in writer.transaction.read("summary", first, last, ["as_of", "book"]).to_pylist():
        if not plan.has_book(row["book"], row["as_of"]):
            gone.setdefault(row["book"], []).append(row["as_of"])
    dates = {as_of for days in gone.values() for as_of in days}
    for table, spec in TABLES.items():
        if dates and spec.taken_back is not TakenBack.NEVER:
            writer.stage(table, spec.schema.empty_table(), taking_back(table, plan, dates))
    for book, days in gone.items():
        yield f"Took back {book} for {period(days[0], days[-1])}, since the inputs do not have it then."


def settle_findings(plan: Plan, findings: Sequence[Finding], writer: Writer) -> None:
    """Stage the removal of each finding that is found no more. `restatements` keeps it."""
    days = days_checked_afresh(plan, writer.run.published_days)
    if not days:
        return
    still_found = {writer.key_of(each) for each in findings} | writer.staged_keys
    # A finding without a day of its own is dated anew by each run, so the rest of its key tells it.
    undated = {writer.key_of(each)[1:] for each in findings if each.day is None}
    reported = writer.transaction.read("pnl", min(days), max(days), ["as_of", "book", "reported"]).drop_null()
    has_come = set(zip(reported["as_of"].to_pylist(), reported["book"].to_pylist(), strict=True))

    def is_mended(row: dict[str, Any]) -> bool:
        key = tuple(row[name] for name in TABLES["data_quality"].key)
        if row["as_of"] not in days or row["severity"] == "info" or key in still_found:
            return False
        if row["check"] == PnlCheck.PNL_PENDING:
            return (row["date"] or row["as_of"], row["book"]) in has_come
        return row["check"] not in _EVENTS and key[1:] not in undated

    def withdraws(published: pa.Table) -> np.ndarray:
        return np.array([is_mended(row) for row in published.to_pylist()], bool)

    periods = {period_of("data_quality", as_of): "" for as_of in days}
    writer.stage(
        "data_quality", TABLES["data_quality"].schema.empty_table(), Permission([], withdraws, periods)
    )


def settle_revisions(plan: Plan, writer: Writer) -> None:
    """Stage as information each revision or undercount whose days are all restated."""
    published = writer.transaction.published_span()
    if published is None:
        return
    awaits_restatement = pc.field("check").isin([RunCheck.REVISION, RunCheck.UNDERCOUNT])
    is_open = awaits_restatement & (pc.field("severity") != "info")
    settled = []
    for row in writer.transaction.read("data_quality", where=is_open).to_pylist():
        # A finding of the first output format does not say which days it touches.
        first = row["since"] or max(row["date"] or date.min, published[0])
        last = row["until"] or row["as_of"]
        if plan.restates(first, last):
            settled.append(row | {"severity": "info", "message": as_restated(row["message"])})
    writer.stage("data_quality", pa.Table.from_pylist(settled, TABLES["data_quality"].schema), REPLACE)
