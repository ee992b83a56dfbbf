"""Alerts for doubts that have flagged the evening's official figures. Each cause is told of once."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from tasks.alerts.destination import Alert
from tasks.alerts.kinds import AlertKind, alert
from tasks.formats import a_few, restate_command
from tasks.plan.work import Plan
from tasks.quality.checks import Alerts, Check, Told
from tasks.quality.findings import Finding
from tasks.quality.reasons import Status, read_status

_QUOTED_AT_MOST = 3


def suspect_data(
    findings: Sequence[Finding], plan: Plan, as_of: date, summary: Sequence[Mapping[str, Any]]
) -> Iterator[Alert]:
    """`summary` has the rows that were written for the day."""
    day = plan.days.on_or_before(as_of)
    statuses = {row["book"]: read_status(row["status"]) for row in summary if row["var"] is not None}
    jumps = {(each.instrument, each.date) for each in findings if _when(each) is Told.EACH_MOVE}
    by_cause: dict[tuple[Check, int], list[Finding]] = {}
    for each in findings:
        is_news = _when(each) in (Told.EACH_MOVE, Told.UNLESS_MOVE_WAS_TOLD) and each.day == day
        is_told = _when(each) is Told.UNLESS_MOVE_WAS_TOLD and (each.instrument, each.date) in jumps
        is_due = (is_news and not is_told) or (_when(each) is Told.EACH_FINDING and each.touches(day, day))
        if (
            is_due
            and each.day is not None
            and any(_is_flagged_by(status, each) for status in statuses.values())
        ):
            by_cause.setdefault((each.check, each.day), []).append(each)

    for (check, since), alike in by_cause.items():
        books = [
            book for book, status in statuses.items() if any(_is_flagged_by(status, each) for each in alike)
        ]
        more = (
            [f"And {len(alike) - _QUOTED_AT_MOST:,} more like these."] if len(alike) > _QUOTED_AT_MOST else []
        )
        command = restate_command(alike[0].date or plan.days.date(since), as_of)
        advice = (
            f"The figures of {a_few(books)} for {as_of} are published, and flagged. If you correct anything, "
            f"run {command}, with --waive-exceptions if the fault caused any."
        )
        message = " ".join([*(each.message for each in alike[:_QUOTED_AT_MOST]), *more, advice])
        assert isinstance(check.declared.alert, Alerts)
        title = f"{check.declared.alert.headline} on {as_of}"
        book = alike[0].book if len(alike) == 1 else None
        yield alert(
            AlertKind.SUSPECT_DATA, [check, plan.days.date(since)], as_of, book, "warning", title, message
        )


def _when(finding: Finding) -> Told | None:
    declared = finding.check.declared.alert
    return declared.when if isinstance(declared, Alerts) else None


def _is_flagged_by(status: Status, finding: Finding) -> bool:
    """A status names only its first few doubts."""
    details = [flag.detail or "" for flag in status.flags if flag.reason == finding.check]
    subject = finding.book or finding.instrument
    is_cut = any(flag.reason is None for flag in status.flags)
    return any(
        is_cut or subject is None or subject in (detail, detail.rpartition(" ")[0]) for detail in details
    )
