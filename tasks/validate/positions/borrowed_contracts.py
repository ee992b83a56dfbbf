"""A desk whose contract has its terms only on another desk's lines is valued by those, and flagged."""

from collections.abc import Iterator, Sequence

import numpy as np

from tasks.book_parts import PositionKind
from tasks.ingest.contract_lines.merging import CarriedTerms
from tasks.quality.checks import TermCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import tidy_book
from tasks.validate.instruments.terms import Terms
from tasks.validate.positions.desk import Desk
from tasks.validate.positions.held_rows import HeldRows


def borrowed_contracts(desks: Sequence[Desk], carried: CarriedTerms, terms: Terms) -> Iterator[Finding]:
    """A finding for each spell from the first line that gives the terms until the desk's own does."""
    for desk in desks if carried.since else ():
        if desk.kind is not PositionKind.HELD:
            continue
        held = HeldRows(desk)
        for name in sorted(held.first().keys() & carried.since.keys()):
            by_book = carried.by_book[name].items()
            own = [when for book, when in by_book if desk.books.origin(tidy_book(book)) == desk.part.origin]
            snapshots, _ = held.of(name)
            if own:
                snapshots = snapshots[desk.dates[snapshots] < np.datetime64(min(own))]
            first_day = int(np.searchsorted(desk.business_days, np.datetime64(carried.since[name])))
            for span in held.spells(name, snapshots):
                if (day := max(span.start, first_day)) <= span.end:
                    book = desk.name_on(day)
                    message = (
                        f"{book} takes the terms and the prices of {name} from another book's line "
                        f"({terms.places[name]}). If that is right, list it in the instruments file."
                    )
                    subject = Subject.of_positions(desk.part, book, name)
                    yield Finding(TermCheck.BORROWED_TERM, message, subject, Span(day, span.end))
