"""Flags the new figures that rest on a revised input. Nothing can tell a correction from a corruption."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import pyarrow.compute as pc

from tasks.assemble import RunInputs
from tasks.audit.keepers import Keeper
from tasks.audit.revisions import Revision
from tasks.book_parts import BookPart
from tasks.inputs.declaration import Touches
from tasks.portfolio.books import Book
from tasks.portfolio.conversion import routes
from tasks.quality.checks import PnlCheck, RunCheck, Told
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.business_days import DayRange
from tasks.store import Store

_ASK_FOR_NO_CHANGE = [RunCheck.REVISION, PnlCheck.PNL_PENDING]


def unexpected(revised: Sequence[Revision], store: Store, last_published: date) -> list[Revision]:
    """The revisions that a person must be told of."""
    if not revised:
        return []
    is_a_doubt = (pc.field("severity") != "info") & ~pc.field("check").isin(_ASK_FOR_NO_CHANGE)
    doubts = store.read("data_quality", where=is_a_doubt).to_pylist()
    doubted = {(row["book"] or row["instrument"], row["date"]) for row in doubts}
    books = set(store.read("summary", last_published, last_published, ["book"])["book"].to_pylist())

    def is_expected(revision: Revision) -> bool:
        answers_a_finding = (revision.book or revision.instrument, revision.date) in doubted
        opens_a_book = revision.is_late and revision.book is not None and revision.book not in books
        return revision.is_slight or answers_a_finding or opens_a_book

    return [revision for revision in revised if not is_expected(revision)]


def with_revision_flagged(
    inputs: RunInputs, finding: Finding, revised: Sequence[Revision], keeper: Keeper, days: DayRange
) -> RunInputs:
    """The inputs, with the finding on one input's revisions set against the desks that rest on them.

    One on an input that touches no figure, as a limit, is told without a flag.
    """
    if keeper.kind.checks.touches is Touches.NO_FIGURE:
        return replace(inputs, findings=[*inputs.findings, replace(finding, told=Told.UNTIL_MENDED)])
    parts = _parts_resting_on(revised, keeper, days)
    if not parts:
        return inputs
    span = Span(days.first, days.last)
    marks = {}
    for part in parts:
        subject = Subject.of_positions(part, finding.book, finding.instrument or keeper.kind.name)
        marks[part] = replace(finding, subject=subject, span=span, severity="warning")
    books = {name: _marked(book, marks) for name, book in inputs.books.items()}
    return replace(inputs, books=books, findings=[*inputs.findings, finding])


def _marked(book: Book, marks: Mapping[BookPart, Finding]) -> Book:
    parts = {
        part: replace(own, marks=[*own.marks, marks[part]]) if part in marks else own
        for part, own in book.parts.items()
    }
    return replace(book, parts=parts)


def _parts_resting_on(revised: Sequence[Revision], keeper: Keeper, days: DayRange) -> set[BookPart]:
    inputs = keeper.inputs
    if keeper.kind.checks.touches is Touches.ITS_BOOK:
        books = {each.book for each in revised}
        return {own.part for name, book in inputs.books.items() if name in books for own in book.own_parts}
    names = {each.instrument for each in revised}
    return {
        part
        for part, held in _held_by_part(inputs.books, days).items()
        if not names.isdisjoint(_with_all_behind(held, inputs))
    }


def _held_by_part(books: Mapping[str, Book], days: DayRange) -> dict[BookPart, set[str]]:
    held: dict[BookPart, set[str]] = {}
    for book in books.values():
        for own in book.own_parts:
            for day, snapshot in zip(days.each().tolist(), own.in_force(days.each()).tolist(), strict=True):
                positions = own.positions(snapshot, day) if snapshot >= 0 else []
                held.setdefault(own.part, set()).update(each.instrument for each in positions)
    return held


def _with_all_behind(held: set[str], inputs: RunInputs) -> set[str]:
    """These instruments, their contracts' factors, and the nodes, proxies and exchange rates of them all."""
    market = inputs.market
    names = set(held)
    if market.contracts:
        listed = market.contracts.listed
        for name in held & listed.index.keys():
            names.update(listed.instruments[listed.index[name]].series.values())
    series = [market.instruments[market.index[name]] for name in names if name in market.index]
    for instrument in series:
        names.update(filter(None, (instrument.proxy, *instrument.nodes)))
    base = market.currencies[0]
    for currency in {instrument.currency or base for instrument in series} - {base}:
        for route in routes(currency, base, inputs.first_priced, len(inputs.days)):
            names.update(name for name, _ in route.rates)
    return names
