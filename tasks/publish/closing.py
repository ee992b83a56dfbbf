"""What a run says last: which books it withheld, and which published counts it has outdated."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pyarrow.compute as pc

from tasks.formats import a_few
from tasks.plan.work import Plan
from tasks.quality.checks import UNTIL_RESTATED, RunCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.quality.reasons import Status, read_status
from tasks.store import Store


def with_withheld_books(rejections: Sequence[str], plan: Plan, store: Store) -> list[str]:
    """The rejections, with a line for the books that each cause leaves without a VaR on the asked days."""
    first = plan.days.date(plan.asked.first)
    last = plan.days.date(plan.asked.last)
    withheld = store.read(
        "summary", first, last, ["as_of", "book", "status", "var"], pc.field("var").is_null()
    )
    by_book: dict[str, list[tuple[date, Status]]] = {}
    for row in withheld.to_pylist():
        by_book.setdefault(row["book"], []).append((row["as_of"], read_status(row["status"])))
    by_cause: dict[tuple[str, Status], list[str]] = {}
    for book, days in by_book.items():
        as_of, status = days[-1]
        when = f"{len(days)} days up to {as_of}" if len(days) > 1 else str(as_of)
        by_cause.setdefault((when, status), []).append(book)
    told = {status.cause for _, status in by_cause}
    lines = [f"{a_few(books)}, {when}: {status.text}" for (when, status), books in by_cause.items()]
    return [*(message for message in rejections if message not in told), *lines]


def undercount(plan: Plan) -> Iterator[Finding]:
    """The finding that published counts leave out earlier days which this run has added, if they do."""
    days = np.flatnonzero(np.logical_or.reduce([book.undercounted for book in plan.books.values()]))
    if len(days):
        first = plan.days.date(int(days[0]))
        last = plan.days.date(int(days[-1]))
        message = (
            f"The exception counts, zones and capital from {first} to {last} were published before earlier "
            f"days were added, and leave those out. {UNTIL_RESTATED} "
            f'tailrun backfill --from {first} --to {last} --restate --reason "History was added"'
        )
        yield Finding(
            RunCheck.UNDERCOUNT, message, Subject.of_run(), Span(plan.newest), first, published=(first, last)
        )


def standing_undercounts(store: Store) -> list[str]:
    """The messages of the undercounts that are not yet restated. Each run repeats them."""
    is_open = (pc.field("check") == RunCheck.UNDERCOUNT) & (pc.field("severity") != "info")
    return list(store.read("data_quality", where=is_open)["message"].to_pylist())
