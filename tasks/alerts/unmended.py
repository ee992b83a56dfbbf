"""Alerts for faults that stand in no figure's status, and last until someone mends them."""

from collections.abc import Iterator, Sequence
from datetime import date

import pyarrow.compute as pc

from tasks.alerts.destination import Alert
from tasks.alerts.kinds import AlertKind, alert
from tasks.quality.checks import Alerts
from tasks.quality.findings import Finding
from tasks.settings.business_days import BusinessDays
from tasks.store import Store

_QUOTED_AT_MOST = 3
# How a row of `data_quality` ends if it does not quote all its findings.
_LEAVES_SOME_OUT = r"And \d+ more like these\.$"


def unmended(
    findings: Sequence[Finding], days: BusinessDays, first: int, last: int, store: Store
) -> Iterator[Alert]:
    """An alert for those of some days that began together under one headline.

    Each evening gives the same alert again, and the record keeps only the first.
    """
    causes: dict[tuple[str, date], list[Finding]] = {}
    for finding in findings:
        declared = finding.check.declared
        if declared.lasts_until_mended and finding.touches(first, last):
            assert isinstance(declared.alert, Alerts)
            causes.setdefault((declared.alert.headline, _since(finding, days, last, store)), []).append(
                finding
            )
    as_of = days.date(last)
    for (headline, since), alike in causes.items():
        books = sorted({finding.book or "" for finding in alike})
        sentences = [finding.message for finding in alike[:_QUOTED_AT_MOST]]
        if len(alike) > _QUOTED_AT_MOST:
            sentences.append(f"And {len(alike) - _QUOTED_AT_MOST:,} more like these.")
        yield alert(
            AlertKind.SUSPECT_DATA,
            identity=[headline, since, books],
            as_of=as_of,
            book=(books[0] or None) if len(books) == 1 else None,
            severity="critical",
            title=f"{headline} on {as_of}",
            message=" ".join(sentences),
        )


def _since(finding: Finding, days: BusinessDays, today: int, store: Store) -> date:
    """Its own first day, or else the first of the days in a row on which the record has it."""
    if finding.day is not None:
        return days.date(finding.day)
    # The first sentence has the cause. A remedy may name the day.
    cause, _, _ = finding.message.partition(". ")
    message = pc.field("message")
    may_have_it = pc.match_substring(message, cause) | pc.match_substring_regex(message, _LEAVES_SOME_OUT)
    is_alike = (pc.field("check") == finding.check) & may_have_it
    rows = store.read("data_quality", columns=["as_of", "check", "message"], where=is_alike)
    found_on = set(rows["as_of"].to_pylist())
    day = today
    while day > 0 and days.date(day - 1) in found_on:
        day -= 1
    return days.date(day)
