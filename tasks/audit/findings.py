"""Telling what has changed under the published figures: one finding for each cause, with its remedy."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import cache

import numpy as np
import pyarrow.compute as pc

from tasks.assemble import RunInputs
from tasks.audit.input_periods import UNDATED
from tasks.audit.revisions import Revision
from tasks.book_parts import BookPart, PositionKind
from tasks.formats import a_few, counted, period, restate_command
from tasks.plan.work import Plan
from tasks.quality.checks import AFTER_RESTATEMENT, UNTIL_RESTATED, PositionCheck, RunCheck, SensitivityCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import BookSettings
from tasks.store import Store

_QUOTED_AT_MOST = 3


def with_figures_at_stake(
    found: Sequence[Revision], inputs: RunInputs, store: Store, books: BookSettings
) -> list[Revision]:
    """Mending what was rejected revises nothing, since no figure was published from it."""
    if not found:
        return []
    critical = store.read("data_quality", where=pc.field("severity") == "critical").to_pylist()
    rejected = {(row["instrument"], row["date"] or UNDATED) for row in critical if row["book"] is None}
    spoilt = {
        (row["book"], row["date"]) for row in critical if row["check"] == SensitivityCheck.INVALID_SENSITIVITY
    }
    since = min((each.date for each in found if each.kind == "position"), default=date.max)
    summary = store.following(books).read("summary", since, None, ["as_of", "book", "var"])

    @cache
    def has_var(book: str, when: date) -> list[bool]:
        """For each published day of the snapshot."""
        is_held = (pc.field("book") == books.origin(book)) & (pc.field("as_of") >= when)
        rows = summary.filter(
            is_held & (pc.field("as_of") <= _last_day_of(book, when, inputs, PositionKind.HELD))
        )
        return list(rows["var"].is_valid().to_pylist())

    def is_at_stake(revision: Revision) -> bool:
        if revision.kind == "sensitivities":
            return (revision.book, revision.date) not in spoilt
        if revision.kind != "position":
            return (revision.instrument, revision.date) not in rejected or revision.instrument is None
        days = has_var(revision.book or "", revision.date)
        # The rows of a book that was not published matter once they come, and not when they go.
        return any(days) if days else revision.is_late

    return list(filter(is_at_stake, found))


def revision_findings(
    found: Sequence[Revision], inputs: RunInputs, plan: Plan, published: tuple[date, date]
) -> Iterator[Finding]:
    """One for each kind of input. It is only recorded if this very run restates the days that it touches."""
    by_kind: dict[str, list[Revision]] = {}
    for revision in sorted(found, key=lambda revision: revision.date):
        by_kind.setdefault(revision.kind, []).append(revision)
    for revised in by_kind.values():
        first = min(max(_first_touched(revised, inputs), published[0]), published[1])
        last = max(min(_last_touched(revised, inputs), published[1]), first)
        is_restated = plan.restates(first, last)
        remedy = AFTER_RESTATEMENT if is_restated else f"{UNTIL_RESTATED} {restate_command(first, last)}"
        books = {each.book for each in revised}
        instruments = {each.instrument for each in revised}
        yield Finding(
            RunCheck.REVISION,
            f"{_summary(revised)} {remedy}",
            Subject.of_source(
                book=books.pop() if len(books) == 1 else None,
                instrument=instruments.pop() if len(instruments) == 1 else None,
            ),
            Span(plan.newest),
            date=None if revised[0].date == UNDATED else revised[0].date,
            is_moot=is_restated,
            published=(first, last),
        )


def _summary(revised: Sequence[Revision]) -> str:
    if (
        len(revised) > 1
        and revised[0].kind != "limits"
        and all(each.is_late and each.book for each in revised)
    ):
        books = a_few(sorted({each.book or "" for each in revised}))
        return (
            f"{counted(len(revised), 'position' if revised[0].kind == 'position' else 'row')} of {books} for "
            f"{period(revised[0].date, revised[-1].date)} came late."
        )
    more = len(revised) - _QUOTED_AT_MOST
    rest = [f"And {more:,} more, of which `input_changes` has the old values."] if more > 0 else []
    return " ".join([*(each.text for each in revised[:_QUOTED_AT_MOST]), *rest])


def _first_touched(revised: Sequence[Revision], inputs: RunInputs) -> date:
    """A price or a term touches nothing before a book needs the instrument."""
    if revised[0].book:
        return revised[0].date
    first = date.max
    for name, when in {each.instrument: each.date for each in reversed(revised)}.items():
        series = inputs.market.index.get(name or "")
        contracts = inputs.market.contracts
        day = 0
        if series is not None:
            day = int(inputs.relevant[series].argmax())
        elif contracts and name in contracts.listed.index:
            day = min(int(contracts.first_held[contracts.listed.index[name]]), len(inputs.days) - 1)
        first = min(first, max(when, inputs.days.date(day)))
    return first


def _last_touched(revised: Sequence[Revision], inputs: RunInputs) -> date:
    """P&L touches its day, a snapshot those until the next, and a price or limit each later window."""
    if revised[0].kind == "P&L":
        return revised[-1].date
    if revised[0].kind == "limits":
        return date.max
    latest = {each.book or "": each.date for each in revised}
    kind = PositionKind.SENSITIVITY if revised[0].kind == "sensitivities" else PositionKind.HELD
    return max(_last_day_of(book, when, inputs, kind) for book, when in latest.items())


def _last_day_of(name: str, snapshot: date, inputs: RunInputs, kind: PositionKind) -> date:
    book = inputs.books.get(name)
    own = book and book.parts.get(BookPart(book.origin, kind))
    days = own.days if own else np.empty(0, int)
    later = days[days > inputs.days.on_or_after(snapshot)]
    return inputs.days.date(int(later[0]) - 1) if len(later) else date.max


def books_gone(store: Store, plan: Plan, as_of: date) -> Iterator[Finding]:
    """A finding for each book of a published day that the inputs no longer have on that day."""
    for name in store.read("summary", as_of, as_of, ["book"])["book"].to_pylist():
        if plan.has_book(name, as_of):
            continue
        days = store.read("summary", columns=["as_of", "book"], where=pc.field("book") == name)[
            "as_of"
        ].to_pylist()
        first = min(day for day in days if not plan.has_book(name, day))
        if not plan.restates(first, as_of):
            message = (
                f"{name} was published for {period(first, as_of)}, and the positions file no longer has it "
                "then. Put its rows back. If it had moved or closed by then, or never was a book, take it "
                f"back with {restate_command(first, as_of)}"
            )
            yield Finding(PositionCheck.BOOK_GONE, message, Subject.of_book(name), Span(plan.newest))
