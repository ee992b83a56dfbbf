"""What a run says last: which books it withheld, and which published counts it has outdated."""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from tasks.plan.work import Plan
from tasks.store import Store


def withheld_books(plan: Plan, store: Store) -> Iterator[str]:
    """A line for each book that has no VaR on some of the days asked for."""
    first, last = plan.days.date(plan.asked.first), plan.days.date(plan.asked.last)
    withheld = store.read(
        "summary", first, last, ["as_of", "book", "status", "var"], pc.field("var").is_null()
    )
    by_book: dict[str, list[dict[str, str]]] = {}
    for row in withheld.to_pylist():
        by_book.setdefault(row["book"], []).append(row)
    for book, rows in by_book.items():
        when = f"{len(rows)} days up to {rows[-1]['as_of']}" if len(rows) > 1 else rows[-1]["as_of"]
        yield f"{book}, {when}: {rows[-1]['status']}"


def undercount_warnings(plan: Plan) -> list[str]:
    days = np.flatnonzero(np.logical_or.reduce([book.undercounted for book in plan.books.values()]))
    if not len(days):
        return []
    first, last = plan.days.date(int(days[0])), plan.days.date(int(days[-1]))
    return [
        f"The exception counts, zones and capital from {first} to {last} were published before the "
        "earlier days that this run added, and leave those out. To include them: "
        f'tailrun backfill --from {first} --to {last} --restate --reason "History was added"'
    ]
