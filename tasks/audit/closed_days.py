"""Revisions by the P&L of closed days, which is part of the next business day's."""

from collections.abc import Iterator
from datetime import date

from tasks.audit.keepers import Keeper
from tasks.audit.revisions import Revision
from tasks.store.merge import Changes


def pnl_revisions(keeper: Keeper, changes: Changes, until: date) -> Iterator[Revision]:
    """The revisions of the P&L, each dated on the business day that it counts for.

    A late row is no revision, but for one that joins a day whose own row came before it. To revise the
    newest day is usual, since its P&L is often an estimate.
    """
    days = keeper.inputs.days
    for revision in keeper.revisions(changes, until):
        counts_for = days.date(days.on_or_after(revision.date))
        yield revision._replace(date=counts_for, is_slight=counts_for == until)
    added = changes.added.to_pylist()
    is_late_too = {(row["date"], row["book"]) for row in added}
    for row in added:
        day = days.on_or_after(row["date"])
        counts_for = days.date(day)
        had_come = day > 0 and counts_for <= until and (counts_for, row["book"]) not in is_late_too
        if had_come and row["reported"]:
            text = f"The P&L of {row['book']} on {row['date']} came late, and is part of {counts_for}'s."
            is_slight = counts_for == until
            yield Revision(
                keeper.table, text, counts_for, row["book"], None, is_late=True, is_slight=is_slight
            )
