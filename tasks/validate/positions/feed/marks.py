"""From the doubts about the positions to the marks on each desk's snapshots, and the findings to publish."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from tasks.book_parts import BookPart
from tasks.portfolio.snapshots import Snapshots
from tasks.quality.findings import Finding, Span
from tasks.settings.books import is_within, tidy_book
from tasks.settings.tables import QualitySettings
from tasks.validate.positions.desk import Desk
from tasks.validate.prices.overrides import Override


@dataclass(frozen=True)
class CheckedFeed:
    """The snapshots, marked with the doubts that their values raise."""

    snapshots: Sequence[Snapshots]
    findings: Sequence[Finding]


def mark_desks(
    desks: Sequence[Desk], doubts: Iterable[Finding], overrides: Sequence[Override], quality: QualitySettings
) -> CheckedFeed:
    """Each doubt lasts until the user confirms its positions. Those that share a message are one finding."""
    desk_of = {desk.part: desk for desk in desks}
    confirmed = [(tidy_book(each.instrument), each.day) for each in overrides if each.action == "confirm"]
    marks: dict[BookPart, list[Finding]] = {part: [] for part in desk_of}
    findings: dict[tuple[str, int], Finding] = {}
    for doubt in doubts:
        assert doubt.subject.part, "a doubt about positions says whose they are"
        desk = desk_of[doubt.subject.part]
        first = doubt.span.start
        name = desk.name_on(first)
        last = _last_unconfirmed(doubt.span, name, confirmed)
        if last < first or first >= len(desk.business_days):
            continue
        shared = findings.get((doubt.message, first))
        longest = max(last, shared.span.end) if shared else last
        findings[doubt.message, first] = replace(doubt, span=Span(first, longest))
        severity = quality.severity_for(doubt)
        if severity != "info":
            mark = replace(
                doubt,
                subject=replace(doubt.subject, book=name),
                span=Span(first, last),
                date=desk.business_days[first].item(),
                severity=severity,
            )
            marks[desk.part].append(mark)
    snapshots = [replace(desk.snapshots, marks=marks[desk.part]) for desk in desks]
    return CheckedFeed(snapshots, list(findings.values()))


def _last_unconfirmed(span: Span, name: str, confirmed: Sequence[tuple[str, int]]) -> int:
    """The last day of a doubt: the eve of any day on which its book, or one above, is `confirmed`."""
    eves = [day - 1 for book, day in confirmed if day >= span.start and is_within(name, book)]
    return min([span.last or 0, *eves])
