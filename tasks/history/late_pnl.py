"""The findings on front-office P&L that has come for days that were published without it."""

from collections.abc import Iterator, Sequence
from datetime import date

import pyarrow.compute as pc

from tasks.formats import a_few, period, restate_command
from tasks.plan.work import Plan
from tasks.quality.checks import UNTIL_RESTATED, PnlCheck, RunCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.store import Store
from tasks.store.arrays import is_null
from tasks.store.merge import Changes


def late_pnl_findings(changes: Changes, plan: Plan, store: Store) -> Iterator[Finding]:
    """A finding for each late row among the `changes` to `pnl`, and one if any was stood in for."""
    rows = changes.after.filter(is_null(changes.before, "reported") & ~is_null(changes.after, "reported"))
    arrived = list(zip(rows["as_of"].to_pylist(), rows["book"].to_pylist(), strict=True))
    for as_of, book in arrived:
        message = f"The front office's P&L of {book} for {as_of} came late, and counts from now on."
        yield Finding(PnlCheck.PNL_LATE, message, Subject.of_book(book), Span(plan.newest), as_of)
    if arrived:
        yield from _outdated_stand_ins(arrived, plan, store)


def _outdated_stand_ins(arrived: Sequence[tuple[date, str]], plan: Plan, store: Store) -> Iterator[Finding]:
    """The revision of the books whose published P&L has a stand-in, where the real figure has come."""
    is_stand_in = pc.field("check") == PnlCheck.PNL_STAND_IN
    told = store.read("data_quality", min(arrived)[0], max(arrived)[0], where=is_stand_in).to_pylist()
    outdated = sorted({(row["date"], row["book"]) for row in told}.intersection(arrived))
    if not outdated:
        return
    first = outdated[0][0]
    last = outdated[-1][0]
    if not plan.restates(first, last):
        desks = a_few(sorted({book for _, book in outdated}))
        message = (
            f"The front office's P&L of {desks} has come for {period(first, last)}, and the books above were "
            f"published with hypothetical P&L in its place. {UNTIL_RESTATED} {restate_command(first, last)}"
        )
        yield Finding(
            RunCheck.REVISION, message, Subject.of_source(), Span(plan.newest), first, published=(first, last)
        )
