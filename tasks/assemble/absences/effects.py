"""What absences do: each touches what a bad row of its input would, and one cause has one message."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import assert_never

import numpy as np

from tasks.assemble.absences.absence import Absence, Absences
from tasks.book_parts import BookPart, PositionKind
from tasks.formats import a_few, restate_command
from tasks.inputs import PNL, InputKind
from tasks.inputs.declaration import Touches
from tasks.portfolio.front_office import FrontOffice
from tasks.portfolio.nesting import nest
from tasks.portfolio.snapshots import Snapshots
from tasks.quality.checks import FileCheck
from tasks.quality.findings import EACH_RUN, Finding, Subject
from tasks.settings.books import BookSettings
from tasks.validate import CheckedInputs
from tasks.validate.positions.stage import CheckedPositions

_QUOTED_AT_MOST = 3
_NAMED_IN_AN_ENTRY = 20


@dataclass(frozen=True)
class WithAbsences:
    """The checked inputs, with what is gone set against the instruments and the books."""

    checked: CheckedInputs
    parts: Sequence[Snapshots]  # they hold nothing, and withhold their books while rows of those are gone
    findings: Sequence[Finding]


def with_absences(checked: CheckedInputs, found: Absences) -> WithAbsences:
    if not found.standing:
        return WithAbsences(checked, parts=(), findings=found.of_layouts)
    validation = checked.validation
    books = validation.config.books
    gone = [absence for absence in found.standing if not absence.changed_layout]
    kinds = dict.fromkeys(absence.kind for absence in gone)
    messages = {kind: _message(kind, [each for each in gone if each.kind is kind]) for kind in kinds}
    marks: list[Finding] = []
    parts: list[Snapshots] = []
    for absence in found.standing:
        message = absence.changed_layout or messages[absence.kind]
        match absence.kind.checks.touches:
            case Touches.HOLDERS:
                marks += _marks(absence, message)
            case Touches.ITS_BOOK:
                if books.origin(absence.name) not in found.strange_books:
                    parts.append(_rejected_part(absence, message, books, number=len(parts)))
            case Touches.NO_FIGURE:
                pass
            case other:
                assert_never(other)

    series = checked.series
    positions = _without_books(checked.positions, found.strange_books)
    prices = replace(series.prices, marks=[*series.prices.marks, *marks])
    outline = nest([*(desk.snapshots for desk in positions.desks), *parts], books, validation.days)
    checked = replace(
        checked,
        series=replace(series, prices=prices, marks_of_absences=marks),
        positions=replace(positions, outline=outline),
    )
    findings = [
        Finding(FileCheck.INPUT_GONE, text, Subject.of_source(), EACH_RUN, of_input=kind.name)
        for kind, text in messages.items()
    ]
    return WithAbsences(checked, parts, [*findings, *found.of_layouts])


def _without_books(positions: CheckedPositions, origins: Collection[str]) -> CheckedPositions:
    return replace(
        positions,
        desks=[desk for desk in positions.desks if desk.part.origin not in origins],
        findings=[finding for finding in positions.findings if finding.book not in origins],
    )


def _marks(absence: Absence, message: str) -> Iterator[Finding]:
    """They withhold all of a day's figures, since only a day without a VaR is filled later."""
    check = FileCheck.LAYOUT_CHANGED if absence.changed_layout else FileCheck.INPUT_GONE
    for name in absence.instruments:
        yield Finding(check, message, Subject.of_instrument(name), absence.days)


def _rejected_part(absence: Absence, message: str, books: BookSettings, number: int) -> Snapshots:
    part = BookPart(books.origin(absence.name), PositionKind.GONE, tag=str(number))
    days = np.array([absence.days.start, absence.days.end + 1], np.int64)
    return Snapshots.empty(part, days, rejected=np.array([message, ""], object))


def with_pnl_held_back(
    front_office: Mapping[str, FrontOffice], absences: Sequence[Absence], books: BookSettings
) -> dict[str, FrontOffice]:
    """The P&L by origin, in which rows that have lost a column count as not yet come."""
    kept = dict(front_office)
    for absence in absences:
        origin = books.origin(absence.name)
        if absence.kind is PNL and origin in kept:
            amounts = kept[origin].amounts.copy()
            amounts[absence.days.start :] = np.nan
            kept[origin] = replace(kept[origin], amounts=amounts)
    return kept


def _message(kind: InputKind, absences: Sequence[Absence]) -> str:
    """One for all that is gone of an input, which most likely has one cause."""
    names_by_wording: dict[str, list[str]] = {}
    for absence in absences:
        names_by_wording.setdefault(absence.what, []).append(absence.name)
    gone = [what.replace("{}", a_few(sorted(set(names))), 1) for what, names in names_by_wording.items()]
    if len(gone) > _QUOTED_AT_MOST:
        gone[_QUOTED_AT_MOST:] = [f"{len(gone) - _QUOTED_AT_MOST:,} more like these"]
    sentences = [
        f"Gone from `inputs.{kind.name}`: {', and '.join(gone)}.",
        "Put back what is gone, and run again.",
        *dict.fromkeys(absence.other_remedy for absence in absences if absence.other_remedy),
    ]
    if published := [absence.published for absence in absences if absence.published]:
        sentences.append(f"If it was wrong from the start, run {restate_command(*min(published))}.")
    if forgettable := [absence for absence in absences if absence.forget_until]:
        sentences.append(_how_to_forget(kind, forgettable))
    return " ".join(sentences)


def _how_to_forget(kind: InputKind, absences: Sequence[Absence]) -> str:
    """The entry names only what is gone, so that it cannot excuse the later loss of something else."""
    until = max(absence.forget_until for absence in absences if absence.forget_until)
    names = sorted({absence.name for absence in absences})
    entry = f"input = {json.dumps(kind.name)}, until = {until}"
    if len(names) <= _NAMED_IN_AN_ENTRY:
        entry += f", names = {json.dumps(names, ensure_ascii=False)}"
        return f"To go on without it, add {{ {entry} }} to `quality.forget`."
    return (
        f"To go on without it, add {{ {entry} }} to `quality.forget`. Unless you give it `names`, no row "
        "of that input up to that date will be missed again."
    )
