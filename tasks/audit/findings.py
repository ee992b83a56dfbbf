"""Telling what has changed under the published figures: one finding for each cause, with its remedy."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

import pyarrow.compute as pc

from tasks.assemble import RunInputs
from tasks.assemble.as_used import UNDATED
from tasks.audit.keepers import Keeper
from tasks.audit.revisions import Revision
from tasks.formats import a_few, counted, period, restate_command
from tasks.inputs import POSITIONS
from tasks.inputs.declaration import Reach
from tasks.plan.work import Plan
from tasks.quality.checks import AFTER_RESTATEMENT, UNTIL_RESTATED, PositionCheck, RunCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.store import Store

_QUOTED_AT_MOST = 3


def revision_findings(
    revised: Sequence[Revision], keepers: Mapping[str, Keeper], plan: Plan, published: tuple[date, date]
) -> dict[str, Finding]:
    """A finding for each input, by its table. It needs no remedy if this run restates the days it touches."""
    by_table: dict[str, list[Revision]] = {}
    for revision in sorted(revised, key=lambda revision: revision.date):
        by_table.setdefault(revision.table, []).append(revision)
    first_published, last_published = published
    findings = {}
    for table, own in by_table.items():
        keeper = keepers[table]
        first = min(max(_first_touched(own, keeper.inputs), first_published), last_published)
        last = max(min(_last_touched(own, keeper), last_published), first)
        is_restated = plan.restates(first, last)
        remedy = AFTER_RESTATEMENT if is_restated else f"{UNTIL_RESTATED} {restate_command(first, last)}"
        findings[table] = Finding(
            RunCheck.REVISION,
            f"{_summary(own, keeper)} {remedy}",
            Subject.of_source(
                book=_the_only(each.book for each in own),
                instrument=_the_only(each.instrument for each in own),
            ),
            Span(plan.newest),
            date=None if own[0].date == UNDATED else own[0].date,
            is_moot=is_restated,
            published=(first, last),
        )
    return findings


def _the_only(names: Iterable[str | None]) -> str | None:
    distinct = set(names)
    return distinct.pop() if len(distinct) == 1 else None


def _summary(revised: Sequence[Revision], keeper: Keeper) -> str:
    # A late row of what holds for good, as a limit does, is a new decision and not a feed that was slow.
    is_a_feed = keeper.kept.reach is not Reach.EVERY_LATER_DAY
    if is_a_feed and len(revised) > 1 and all(each.is_late and each.book for each in revised):
        rows = counted(len(revised), "position" if keeper.kind is POSITIONS else "row")
        books = a_few(sorted({each.book or "" for each in revised}))
        return f"{rows} of {books} for {period(revised[0].date, revised[-1].date)} came late."
    sentences = [each.text for each in revised[:_QUOTED_AT_MOST]]
    if (more := len(revised) - _QUOTED_AT_MOST) > 0:
        sentences.append(f"And {more:,} more, of which `input_changes` has the old values.")
    return " ".join(sentences)


def _first_touched(revised: Sequence[Revision], inputs: RunInputs) -> date:
    """The first day that any of them touches. A price or a term touches none before a book needs it."""
    if revised[0].book:
        return revised[0].date
    earliest = {each.instrument or "": each.date for each in reversed(revised)}
    return min(max(when, inputs.days.date(_first_needed(name, inputs))) for name, when in earliest.items())


def _first_needed(instrument: str, inputs: RunInputs) -> int:
    contracts = inputs.market.contracts
    if (series := inputs.market.index.get(instrument)) is not None:
        return int(inputs.relevant[series].argmax())
    if contracts and instrument in contracts.listed.index:
        return min(int(contracts.first_held[contracts.listed.index[instrument]]), len(inputs.days) - 1)
    return 0


def _last_touched(revised: Sequence[Revision], keeper: Keeper) -> date:
    match keeper.kept.reach:
        case Reach.ITS_DAY:
            return revised[-1].date
        case Reach.EVERY_LATER_DAY:
            return date.max
        case Reach.UNTIL_NEXT_SNAPSHOT:
            latest = {each.book: each.date for each in revised}
            return max(keeper.last_day_of(book, when) for book, when in latest.items())


def books_gone(store: Store, plan: Plan, as_of: date) -> Iterator[Finding]:
    """A finding for each book of a published day that the inputs no longer have on that day."""
    for name in store.read("summary", as_of, as_of, ["book"])["book"].to_pylist():
        if plan.has_book(name, as_of):
            continue
        published = store.read("summary", columns=["as_of", "book"], where=pc.field("book") == name)
        first = min(day for day in published["as_of"].to_pylist() if not plan.has_book(name, day))
        if not plan.restates(first, as_of):
            message = (
                f"{name} was published for {period(first, as_of)}, and the positions file no longer has it "
                "then. If it has closed, add it to `books.retired`, which keeps its past. Otherwise put its "
                "rows back. Only if it never held those positions, take its past out of the record, and out "
                f"of its parents' figures, with {restate_command(first, as_of)}"
            )
            yield Finding(PositionCheck.BOOK_GONE, message, Subject.of_book(name), Span(plan.newest))
