"""Which findings are due to be told on a day, gathered by cause, as each check's declaration says."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from tasks.quality.checks import Check, Told
from tasks.quality.findings import Finding, Subject
from tasks.quality.reasons import Status
from tasks.quality.subjects import SubjectKind

# Only a finding on one of these stands in a status.
_FLAGGING_KINDS = (SubjectKind.INSTRUMENT, SubjectKind.POSITIONS)


@dataclass(frozen=True)
class Cause:
    """Findings of one check that began on one day, and that flag the day's figures. They get one alert."""

    check: Check
    since: int
    findings: Sequence[Finding]
    book: str | None  # the one that they are about, if there is just one
    flagged_books: Sequence[str]
    wrong_from: date | None  # where a restatement must begin, if not on `since`


@dataclass(frozen=True)
class _Spell:
    """Findings of one check on one subject, each of which takes up where the one before left off."""

    findings: list[Finding]

    @property
    def since(self) -> int:
        return self.findings[0].span.start

    def goes_on_with(self, finding: Finding) -> bool:
        latest = self.findings[-1].span
        day = finding.span.start
        return day <= latest.start + 1 or day == latest.end + 1

    def touching(self, day: int) -> list[Finding]:
        return [finding for finding in self.findings if finding.touches(day, day)]


def causes_on(day: int, findings: Iterable[Finding], statuses: Mapping[str, Status]) -> list[Cause]:
    """The causes behind the flags of a day. `statuses` has those of the books that have a figure."""
    flagging = {reason for status in statuses.values() for reason in status.reasons}
    alerting = [finding for finding in findings if finding.when_told]
    moves = {(each.instrument, each.date) for each in alerting if each.when_told is Told.EACH_MOVE}
    candidates = [finding for finding in alerting if finding.check in flagging]

    def is_due(finding: Finding) -> bool:
        match finding.when_told:
            case Told.EACH_MOVE:
                return finding.day == day
            case Told.UNLESS_MOVE_WAS_TOLD:
                return finding.day == day and (finding.instrument, finding.date) not in moves
            case Told.EACH_FINDING:
                return finding.day is not None and finding.touches(day, day)
        return False

    in_spells = [finding for finding in candidates if finding.when_told is Told.EACH_SPELL]
    return [*_of_findings(filter(is_due, candidates), statuses), *_of_spells(day, in_spells, statuses)]


def _of_findings(due: Iterable[Finding], statuses: Mapping[str, Status]) -> Iterator[Cause]:
    grouped: dict[tuple[Check, int], list[Finding]] = {}
    for finding in due:
        if any(_may_be_flagged_by(status, finding) for status in statuses.values()):
            grouped.setdefault((finding.check, finding.span.start), []).append(finding)
    for (check, since), alike in grouped.items():
        flagged = [
            book
            for book, status in statuses.items()
            if any(_may_be_flagged_by(status, finding) for finding in alike)
        ]
        book = alike[0].book if len(alike) == 1 else None
        yield Cause(check, since, alike, book, flagged, wrong_from=alike[0].date)


def _may_be_flagged_by(status: Status, finding: Finding) -> bool:
    """Whether the status names the finding, or has one like it and leaves some unnamed."""
    if finding.check not in status.reasons:
        return False
    name = finding.subject.name
    return name is None or status.has_unnamed or status.names(finding.check, name)


def _of_spells(day: int, findings: Sequence[Finding], statuses: Mapping[str, Status]) -> Iterator[Cause]:
    """A cause for the spells that began together, if a status names one of them.

    A window can hold hundreds of old faults. A status names only the latest that matter, and so only
    those are told.
    """
    named = _books_by_flag(statuses)
    books_concerned: dict[tuple[Check, int], set[str | None]] = {}
    current: dict[tuple[Check, int], list[Finding]] = {}
    for (check, subject), spells in _spells(findings, until=day).items():
        for spell in spells:
            # Spells that have ended count too, lest the alert change its book and be raised again.
            books_concerned.setdefault((check, spell.since), set()).add(subject.book)
        if latest := next((spell for spell in reversed(spells) if spell.touching(day)), None):
            current.setdefault((check, latest.since), []).append(latest.touching(day)[-1])

    def flagged_by(finding: Finding) -> set[str]:
        return named.get((finding.check, finding.subject.name or ""), set())

    for (check, since), alike in current.items():
        if flagged := set[str]().union(*map(flagged_by, alike)):
            only_book, *other_books = books_concerned[check, since]
            yield Cause(
                check,
                since,
                findings=sorted(alike, key=lambda finding: not flagged_by(finding)),
                book=None if other_books else only_book,
                flagged_books=[book for book in statuses if book in flagged],
                wrong_from=None,
            )


def _books_by_flag(statuses: Mapping[str, Status]) -> dict[tuple[str | None, str], set[str]]:
    """For each check and name of a subject, the books whose status has them."""
    books: dict[tuple[str | None, str], set[str]] = {}
    for book, status in statuses.items():
        for flag in status.flags:
            for name in flag.about:
                books.setdefault((flag.reason, name), set()).add(book)
    return books


def _spells(findings: Sequence[Finding], until: int) -> dict[tuple[Check, Subject], list[_Spell]]:
    """The spells of each check on each subject, oldest first, as they are known on a day."""
    known = [
        finding
        for finding in findings
        if finding.span.start <= until and not finding.is_moot and finding.subject.kind in _FLAGGING_KINDS
    ]
    spells: dict[tuple[Check, Subject], list[_Spell]] = {}
    for finding in sorted(known, key=lambda finding: finding.span.start):
        earlier = spells.setdefault((finding.check, finding.subject), [])
        if earlier and earlier[-1].goes_on_with(finding):
            earlier[-1].findings.append(finding)
        else:
            earlier.append(_Spell([finding]))
    return spells
