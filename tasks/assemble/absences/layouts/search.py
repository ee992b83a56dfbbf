"""Finds the files whose layout has changed. What they feed counts as absent until a person has looked."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import groupby

from tasks.assemble.absences.absence import Absence, kept_as
from tasks.assemble.absences.layouts.differences import Differences, differences
from tasks.assemble.absences.layouts.recorded import RecordedLayouts, RecordedSource, as_row
from tasks.assemble.absences.record import Record
from tasks.assemble.absences.tonight import Tonight
from tasks.ingest.cells.vocabulary import key
from tasks.ingest.layouts import FileLayout
from tasks.inputs import INPUTS, POSITIONS, PRICES, InputKind
from tasks.inputs.declaration import Reach, Touches
from tasks.quality.checks import FileCheck
from tasks.quality.findings import EACH_RUN, FOR_EVER, Finding, Span, Subject
from tasks.settings.books import BookSettings, tidy_book

_CLAUSES_AT_MOST = 4


@dataclass
class LayoutChanges:
    """What one run finds of the layouts."""

    findings: list[Finding] = field(default_factory=list)
    absences: list[Absence] = field(default_factory=list)
    strange_books: set[str] = field(default_factory=set)
    rows_to_keep: list[dict[str, str]] = field(default_factory=list)

    def with_absences(self, others: Sequence[Absence], books: BookSettings) -> list[Absence]:
        """All the absences. What is gone of a name that a changed file feeds has that file's message."""
        messages = {(each.kind, books.origin(each.name)): each.changed_layout for each in self.absences}
        return [
            replace(each, changed_layout=messages.get((each.kind, books.origin(each.name)), ""))
            for each in others
        ] + self.absences


def find_layout_changes(record: Record, tonight: Tonight) -> LayoutChanges:
    recorded = RecordedLayouts(record.store)
    changes = LayoutChanges()
    for kind in INPUTS.values():
        files = tonight.checked.validation.tables.layouts_of(kind)
        for source, own in groupby(files, key=lambda file: file.source):
            _Search(record, tonight, kind, list(own), recorded.of(kind, source)).add_to(changes)
    return changes


@dataclass(frozen=True)
class _Search:
    """One source's files, and what the record has of it."""

    record: Record
    tonight: Tonight
    kind: InputKind
    files: Sequence[FileLayout]
    recorded: RecordedSource

    def add_to(self, changes: LayoutChanges) -> None:
        doubted: list[tuple[FileLayout, Sequence[str]]] = []
        noted: list[tuple[FileLayout, Sequence[str]]] = []
        for file in self.files:
            kept = self.recorded.kept_of(file)
            if kept == self.recorded.files.get(file.file):
                continue
            found = self._differences(file)
            if found.of_meaning:
                doubted.append((file, found.of_meaning))
                continue
            changes.rows_to_keep.append(as_row(self.kind, file, kept))
            if found.of_other_columns:
                noted.append((file, found.of_other_columns))
        if doubted:
            self._doubt([file for file, _ in doubted], self._message(*doubted[0]), changes)
        elif noted:
            file, clauses = noted[0]
            message = (
                f"The columns of {file.file} have changed: {_joined(clauses)}. Those that give the figures "
                "are as they were. If the others do not matter, there is nothing to do."
            )
            changes.findings.append(
                Finding(FileCheck.COLUMNS_CHANGED, message, Subject.of_source(), EACH_RUN)
            )

    def _differences(self, file: FileLayout) -> Differences:
        """From the file's own layout on the record, or else from the most similar of its source's."""
        kind = self.kind
        none = Differences((), ())
        if self.record.published is None:
            return none
        # The search for absences knows which columns the rows on the record have filled.
        are_rows_searched = kind not in (PRICES, POSITIONS)
        if was := self.recorded.files.get(file.file):
            return differences(kind, was.layout, file.layout, may_lose_columns=are_rows_searched)
        # Each file of terms or of limits has the columns that its own rows need.
        may_lose_columns = are_rows_searched and kept_as(kind).reach is Reach.EVERY_LATER_DAY
        found = min(
            (differences(kind, was, file.layout, may_lose_columns) for was in self.recorded.for_a_new_file()),
            key=lambda each: each.size,
            default=none,
        )
        return none if any(found.size) and self._carries_on_from_none(file) else found

    def _carries_on_from_none(self, file: FileLayout) -> bool:
        """Whether a new file has only new instruments or books, and so may have any layout."""
        if self.kind.checks.touches is not Touches.HOLDERS:
            # Under a title that was guessed, the new names may be those of traders, or the file's own.
            columns = file.layout.columns
            is_own_form = "book" in columns and all(
                key(title) == key(role) for role, title in columns.items()
            )
            return is_own_form and self.recorded.books.isdisjoint(file.books)
        outlines = self.record.outlines(kept_as(self.kind).table, "instrument")
        names = set(file.instruments)
        return all(names.isdisjoint(outline.names) for outline in outlines)

    def _message(self, file: FileLayout, clauses: Sequence[str]) -> str:
        """Its first sentence stays the same while more such files come, so that it alerts once."""
        source = file.source
        checked = max(self.record.last_published, (source.layout_checked or date.min) + timedelta(days=1))
        remedy = f"add `layout_checked = {checked}` to the source's options"
        if source.layout_checked:
            remedy = f"set the source's `layout_checked` to {checked}"
        elif source.model_dump(exclude_defaults=True).keys() == {"path"}:
            path = json.dumps(source.path, ensure_ascii=False)
            remedy = f"name the source as {{ path = {path}, layout_checked = {checked} }}"
        return (
            f"The layout of {source.path or file.file} in `inputs.{self.kind.name}` is not the one on the "
            f"record. In {file.file}, {_joined(clauses)}. Have it sent as it was, and run again. If it is "
            f"meant, see that `tailrun read --input {self.kind.name}` reads it rightly, and {remedy}."
        )

    def _doubt(self, files: Sequence[FileLayout], message: str, changes: LayoutChanges) -> None:
        changes.findings.append(Finding(FileCheck.LAYOUT_CHANGED, message, Subject.of_source(), EACH_RUN))
        # The earliest day of each name. A date may be misread, so it is never later than the first new day.
        first_new_date = self.record.days.date(min(self.record.first_new_day, len(self.record.days) - 1))
        first_dates: dict[str, date] = {}
        for file in files:
            first = min(file.first_date or date.min, first_new_date)
            for name in self._fed_by(file, files):
                first_dates[name] = min(first, first_dates.get(name, first))
        borrowers = self._borrowers()
        for name, first in first_dates.items():
            if self._is_strange(name):
                changes.strange_books.add(self._origin(name))
            changes.absences.append(
                Absence(
                    kind=self.kind,
                    names=(name,),
                    first=first,
                    last=date.max,
                    what="the rows of {}",
                    days=Span(self.record.days.on_or_after(first), FOR_EVER),
                    forget_until=None,
                    instruments=(name, *borrowers.get(name, ())),
                    changed_layout=message,
                )
            )

    def _fed_by(self, file: FileLayout, doubted: Sequence[FileLayout]) -> Iterator[str]:
        """The instruments or the books whose rows it has, or should have."""
        if self.kind.checks.touches is Touches.HOLDERS:
            yield from file.instruments
            return
        books = set(map(tidy_book, file.books))
        if was := self.recorded.files.get(file.file):
            books.update(self._published(was.books))
        elif books - set(self._published(file.books)):
            # Its rows may be those of any of the source's books that no sound file has for that day.
            sound = [other for other in self.files if other not in doubted]
            since = file.first_date or date.min
            come = {
                book for other in sound if (other.first_date or date.min) >= since for book in other.books
            }
            books.update(self._published(sorted(self.recorded.books - come)))
        yield from sorted(books)

    def _published(self, books: Sequence[str]) -> list[str]:
        return [tidy_book(book) for book in books if self._origin(book) in self.record.books]

    def _origin(self, book: str) -> str:
        return self.record.config.books.origin(tidy_book(book))

    def _is_strange(self, name: str) -> bool:
        if self.kind.checks.touches is not Touches.ITS_BOOK or not self.record.books:
            return False
        return self.record.books.isdisjoint({self._origin(name), name.partition("/")[0]})

    def _borrowers(self) -> dict[str, list[str]]:
        """By each proxy, the instruments that take their history from it."""
        borrowers: dict[str, list[str]] = {}
        for instrument in self.tonight.instruments_in_use.values():
            if instrument.proxy:
                borrowers.setdefault(instrument.proxy, []).append(instrument.name)
        return borrowers


def _joined(clauses: Sequence[str]) -> str:
    more = [f"{len(clauses) - _CLAUSES_AT_MOST} more"] if len(clauses) > _CLAUSES_AT_MOST else []
    return "; ".join([*clauses[:_CLAUSES_AT_MOST], *more])
