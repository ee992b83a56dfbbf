"""Alerts for faults that stand in no figure's status."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache

import pyarrow.compute as pc

from tasks.alerts.destination import Alert
from tasks.alerts.kinds import AlertKind, alert
from tasks.formats import a_few
from tasks.quality.checks import Alerts, Told
from tasks.quality.findings import Finding
from tasks.settings.books import is_within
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
    current = [
        each
        for each in findings
        if each.when_told and each.when_told.needs_no_flag and each.touches(first, last)
    ]
    begun = [(each, _since(each, days, last, store)) for each in _without_sequels(current, days, store)]
    causes: dict[tuple[str, date], list[Finding]] = {}
    for finding, since in begun:
        if not any(_follows_from(finding, other) for other, its_since in begun if its_since == since):
            causes.setdefault((_declared(finding).headline, since), []).append(finding)
    as_of = days.date(last)
    for (headline, since), alike in causes.items():
        books = sorted({finding.book or "" for finding in alike})
        is_critical = any(finding.check.declared.severity == "critical" for finding in alike)
        yield alert(
            AlertKind.SUSPECT_DATA,
            identity=[headline, since, books],
            as_of=as_of,
            book=(books[0] or None) if len(books) == 1 else None,
            severity="critical" if is_critical else "warning",
            title=f"{headline} on {as_of}",
            message=_message(alike),
        )


def _declared(finding: Finding) -> Alerts:
    declared = finding.check.declared.alert
    assert isinstance(declared, Alerts)
    return declared


def _without_sequels(findings: Sequence[Finding], days: BusinessDays, store: Store) -> Iterator[Finding]:
    """Less those that are told on their first day alone, and that their book had the day before too."""

    @cache
    def found_on(day: int) -> set[tuple[str, str | None]]:
        rows = store.read("data_quality", days.date(day), days.date(day), ["as_of", "check", "book"])
        return set(zip(rows["check"].to_pylist(), rows["book"].to_pylist(), strict=True))

    for finding in findings:
        may_be_a_sequel = finding.when_told is Told.FIRST_DAY and finding.span.start > 0
        if not (may_be_a_sequel and (finding.check, finding.book) in found_on(finding.span.start - 1)):
            yield finding


def _follows_from(finding: Finding, other: Finding) -> bool:
    """Whether the other is a fault of the same book, of one below it or of a whole input, and explains it."""
    if (other.check, other.of_input) not in _declared(finding).follows_from:
        return False
    return other.book is None or is_within(other.book, finding.book or "")


def _message(findings: Sequence[Finding]) -> str:
    """The first few messages. One that several books share is said once, after their names."""
    books: dict[str, set[str]] = {}
    for finding in findings:
        books.setdefault(finding.message, set()).update(filter(None, [finding.book]))
    sentences = [
        f"{a_few(sorted(names))}: {message}" if len(names) > 1 else message
        for message, names in books.items()
    ]
    if len(sentences) > _QUOTED_AT_MOST:
        sentences[_QUOTED_AT_MOST:] = [f"And {len(sentences) - _QUOTED_AT_MOST:,} more like these."]
    return " ".join(sentences)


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
