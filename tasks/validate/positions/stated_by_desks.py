"""Keeping what one desk's positions state of an instrument from touching another desk in silence.

A row that disagrees with a settled term rejects its own snapshot. A desk whose figures rest on a term that
only another desk's row states keeps them, and is flagged until the instruments file has that term.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.book_parts import PositionKind
from tasks.formats import a_few
from tasks.ingest import Statement
from tasks.portfolio.instruments import Contract
from tasks.quality.checks import TermCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import tidy_book
from tasks.validate.instruments.terms import Terms
from tasks.validate.positions.desk import Desk
from tasks.validate.positions.held_rows import HeldRows


class _Term(NamedTuple):
    instrument: str
    name: str


# By instrument, term and file.
_Statements = Mapping[tuple[str | None, str, str], Sequence[Statement]]


def doubts_on_stated_terms(
    desks: Sequence[Desk], terms: Terms, statements: Iterable[Statement]
) -> Iterator[Finding]:
    """`statements` are all those of the positions files."""
    is_shared = bool(terms.from_positions) and len({desk.part.origin for desk in desks}) > 1
    if not (is_shared or terms.disagreements):
        return
    held = [HeldRows(desk) for desk in desks if desk.kind in (PositionKind.HELD, PositionKind.SENSITIVITY)]
    for rows in held:
        if rows.desk.kind is PositionKind.HELD and terms.disagreements:
            yield from _disagreements(rows, terms)
    if not is_shared:
        return
    by_file: dict[tuple[str | None, str, str], list[Statement]] = {}
    for each in statements:
        if (each.instrument, each.term) in terms.from_positions:
            by_file.setdefault((each.instrument, each.term, each.file), []).append(each)
    own: dict[str, set[_Term]] = {}
    for rows in held:
        if rows.desk.kind is PositionKind.HELD:
            own[rows.desk.part.origin] = set(_stated_by(rows, terms, by_file))
    for rows in held:
        yield from _borrowed(rows, terms, own.get(rows.desk.part.origin, set()))


def _disagreements(held: HeldRows, terms: Terms) -> Iterator[Finding]:
    desk = held.desk
    names = held.first()
    for statement, message in terms.disagreements.items():
        if (name := statement.instrument) in names and _is_of_book(statement, desk):
            snapshots, rows = held.of(name)
            says_so = _are_in(statement.file, rows, desk) & (
                desk.dates[snapshots] >= np.datetime64(statement.date)
            )
            for span in held.spells(name, snapshots[says_so]):
                subject = Subject.of_positions(desk.part, desk.name_on(span.start), name)
                yield Finding(TermCheck.INVALID_INSTRUMENT, message, subject, span)


def _stated_by(held: HeldRows, terms: Terms, statements: _Statements) -> Iterator[_Term]:
    """The terms from the positions that any of a desk's own rows states. Its first mostly does."""
    desk = held.desk

    def is_stated(term: _Term, file: str) -> bool:
        return any(_is_of_book(each, desk) for each in statements.get((*term, file), ()))

    first = held.first()
    files = desk.places.file(np.array(list(first.values()), np.int64))
    for name, file in zip(first, files, strict=True):
        for term in _from_positions(name, terms):
            if is_stated(term, file) or any(
                is_stated(term, other) for other in set(desk.places.file(held.of(name)[1]))
            ):
                yield term


def _borrowed(held: HeldRows, terms: Terms, own: set[_Term]) -> Iterator[Finding]:
    """Those that a desk begins to borrow on one day share a message."""
    desk = held.desk
    by_day: dict[int, dict[_Term, int]] = {}  # the last day on which each is borrowed
    for name in held.first():
        for term in set(_resting_on(name, terms, desk)) - own:
            for span in held.spells(name, held.of(name)[0]):
                last_days = by_day.setdefault(span.start, {})
                last_days[term] = max(span.end, last_days.get(term, 0))
    for day, last_days in by_day.items():
        term, *others = sorted(last_days)
        statement = terms.from_positions[term]
        book = desk.name_on(day)
        so_too = f" So too terms of {a_few(sorted({each.instrument for each in others}))}." if others else ""
        message = (
            f"{book} takes the {term.name} of {term.instrument}, {statement.text.removesuffix('.0')}, from "
            f"another book's row ({statement.place}).{so_too} If that is right, give it in the instruments "
            "file."
        )
        subject = Subject.of_positions(desk.part, book, None if others else term.instrument)
        for last in sorted(set(last_days.values())):
            yield Finding(TermCheck.BORROWED_TERM, message, subject, Span(day, last))


def _resting_on(name: str, terms: Terms, desk: Desk) -> Iterator[_Term]:
    """The terms from the positions on which a desk's position rests: its own, and a contract's series'."""
    instrument = terms[name]
    for term in _from_positions(name, terms):
        if term.name == "currency" or instrument.is_contract or _is_held_by_quantity(name, desk):
            yield term
    for series in instrument.series.values() if isinstance(instrument, Contract) else ():
        yield from (term for term in _from_positions(series, terms) if term.name == "currency")


def _from_positions(name: str, terms: Terms) -> list[_Term]:
    return [_Term(name, term) for term in ("currency", "multiplier") if (name, term) in terms.from_positions]


def _is_held_by_quantity(name: str, desk: Desk) -> bool:
    snapshots = desk.snapshots
    return not snapshots.gives_values or bool(snapshots.quantity[:, snapshots.instruments.index(name)].any())


def _is_of_book(statement: Statement, desk: Desk) -> bool:
    books = statement.books
    return books is None or any(desk.books.origin(tidy_book(book)) == desk.part.origin for book in books)


def _are_in(file: str, rows: Integers, desk: Desk) -> Booleans:
    return np.asarray(desk.places.file(rows) == file)
