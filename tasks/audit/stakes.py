"""Which revisions matter. Mending what was rejected revises nothing, since it gave no figure."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any

import pyarrow.compute as pc

from tasks.assemble.as_used import UNDATED
from tasks.audit.keepers import Keeper
from tasks.audit.revisions import Revision
from tasks.inputs import POSITIONS
from tasks.inputs.declaration import Touches
from tasks.quality.checks import FileCheck
from tasks.settings.books import BookSettings
from tasks.store import Store

_Test = Callable[[Revision], bool]


def with_figures_at_stake(
    revised: Sequence[Revision], keepers: Mapping[str, Keeper], store: Store, books: BookSettings
) -> list[Revision]:
    tests = {}
    for table, keeper in keepers.items():
        if own := [revision for revision in revised if revision.table == table]:
            tests[table] = _test_for(keeper, min(revision.date for revision in own), store, books)
    return [revision for revision in revised if tests[revision.table](revision)]


def _test_for(keeper: Keeper, since: date, store: Store, books: BookSettings) -> _Test:
    if keeper.kind is POSITIONS:
        return _had_a_var(keeper, since, store, books)
    checks = keeper.kind.checks
    if checks.touches is Touches.NO_FIGURE:
        return lambda revision: True
    critical = store.read("data_quality", where=pc.field("severity") == "critical").to_pylist()
    # While an input was gone, the record could not keep its new rows, nor the prices that only they need.
    of_absences = (FileCheck.INPUT_GONE, FileCheck.LAYOUT_CHANGED)
    days_without = _days_of_runs([row for row in critical if row["check"] in of_absences], store)

    def is_back(revision: Revision) -> bool:
        return revision.is_late and revision.date in days_without

    if checks.touches is Touches.ITS_BOOK:
        own_checks = {expectation.check for expectation in checks.suite}
        withheld = {(row["book"], row["date"]) for row in critical if row["check"] in own_checks}
        return lambda revision: (revision.book, revision.date) not in withheld and not is_back(revision)
    rejected = {(row["instrument"], row["date"] or UNDATED) for row in critical if row["book"] is None}
    return lambda revision: (revision.instrument, revision.date) not in rejected and not is_back(revision)


def _days_of_runs(findings: Sequence[Mapping[str, Any]], store: Store) -> set[date]:
    """The days of these findings, and the others that their runs published. Only a run's last has them."""
    if not findings:
        return set()
    is_theirs = pc.field("run_id").isin([row["run_id"] for row in findings])
    published = store.read("summary", columns=["as_of", "run_id"], where=is_theirs)
    return {*published["as_of"].to_pylist(), *(row["as_of"] for row in findings)}


def _had_a_var(keeper: Keeper, since: date, store: Store, books: BookSettings) -> _Test:
    """Positions are withheld for many reasons, so the test is whether their snapshot gave any VaR."""
    summary = store.following(books).read("summary", since, None, ["as_of", "book", "var"])

    @cache
    def has_var_by_day(book: str, snapshot: date) -> list[bool]:
        is_held = (pc.field("as_of") >= snapshot) & (pc.field("as_of") <= keeper.last_day_of(book, snapshot))
        rows = summary.filter(is_held & (pc.field("book") == books.origin(book)))
        return list(rows["var"].is_valid().to_pylist())

    def is_at_stake(revision: Revision) -> bool:
        days = has_var_by_day(revision.book or "", revision.date)
        # The rows of a book that was not published matter once they come, and not when they go.
        return any(days) if days else revision.is_late

    return is_at_stake
