"""A doubt that the reader has of a whole file of positions touches each snapshot that the file feeds."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from tasks.book_parts import PositionKind
from tasks.ingest import Note
from tasks.quality.checks import CHECKS
from tasks.quality.findings import Finding
from tasks.quality.subjects import SubjectKind
from tasks.validate.positions.desk import Desk


def is_about_positions(note: Note) -> bool:
    return note.kind in CHECKS and SubjectKind.POSITIONS in CHECKS[note.kind].declared.touches


def doubts_on_files(desks: Sequence[Desk], notes: Iterable[Note]) -> Iterator[Finding]:
    """A finding for each snapshot with a row of such a file, from the note's date on."""
    by_file: dict[str, list[Note]] = {}
    for note in filter(is_about_positions, notes):
        by_file.setdefault(note.file, []).append(note)
    for desk in desks if by_file else ():
        if desk.kind is not PositionKind.HELD:
            continue
        for snapshot, when in enumerate(desk.dates.tolist()):
            rows = desk.rows_of(snapshot)
            for file in sorted(by_file.keys() & set(desk.places.file(rows[rows >= 0]))):
                for note in by_file[file]:
                    if when >= (note.date or date.min):
                        yield desk.finding(CHECKS[note.kind], note.message, snapshot)
