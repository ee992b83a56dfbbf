"""What a run may overwrite: each table's declared rules, set against the plan. Nothing else decides this."""

from collections.abc import Collection, Mapping
from datetime import date
from functools import partial
from typing import assert_never

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Booleans
from tasks.plan.work import Block, BookPlan, Plan
from tasks.settings.business_days import and_following
from tasks.settings.config import CAPITAL_HORIZON
from tasks.store import TABLES
from tasks.store.arrays import Column, as_numpy, mask
from tasks.store.declaration import TakenBack
from tasks.store.folder import period_of
from tasks.store.merge import ADD_ONLY, Amendment, Permission
from tasks.store.overwriting import Days, NoFigures, Replace

_DaysByBook = Mapping[str, Booleans]


def permission(table: str, plan: Plan, block: Block, rescored: _DaysByBook | None = None) -> Permission:
    """What a block's rows may do to those that are published. `rescored` has each book's `rescored_days`."""
    declared = TABLES[table].overwrite
    if isinstance(declared, NoFigures):
        raise KeyError(f"no rule says what a plan may overwrite in {table}: see its declaration")
    amendments = [_amendment(table, rule, plan, rescored) for rule in declared.rules]
    if declared.removes_on is None:
        return Permission(amendments)

    removal_days = _days_by_book(declared.removes_on, plan, rescored)
    if not any(days[block.days].any() for days in removal_days.values()):
        return Permission(amendments)
    dates = plan.days.dates[block.days].tolist()

    def withdraws(published: pa.Table) -> Booleans:
        return _falls_on(table, plan, removal_days, published) & _is_dated(table, dates, published)

    return Permission(amendments, withdraws, _periods_of(table, dates))


def taking_back(table: str, plan: Plan, dates: Collection[date]) -> Permission:
    """The permission to remove, from some restated dates, the rows of books that the inputs do not have."""
    spec = TABLES[table]
    if spec.taken_back is TakenBack.NEVER or not plan.request.is_restatement:
        return ADD_ONLY

    def is_gone(book: str, as_of: date) -> bool:
        if spec.taken_back is TakenBack.IF_BOOK_IS_GONE_ALTOGETHER:
            return book not in plan.books
        return not plan.has_book(book, as_of)

    def withdraws(published: pa.Table) -> Booleans:
        gone = map(is_gone, published["book"].to_pylist(), published[spec.dated_by].to_pylist())
        return np.fromiter(gone, bool) & _is_dated(table, dates, published)

    return Permission([], withdraws, _periods_of(table, dates))


def days_checked_afresh(plan: Plan, published_days: Collection[date]) -> set[date]:
    """The days from which a finding goes once it is mended: those that a run writes, or is run again for."""
    if plan.request.is_daily or plan.request.is_restatement:
        return {*published_days, *plan.days.dates[plan.asked.days].tolist()}
    return set(published_days)


def rescored_days(book: BookPlan, has_official_var: Booleans) -> Booleans:
    """The days whose published counts, tests and capital give way to new ones.

    They are those from a restated day on, and the withheld ones that now have a VaR.
    """
    return (book.scored & np.logical_or.accumulate(book.restated)) | (book.was_withheld & has_official_var)


def as_recorded(computed: Column, published: Column, is_rescored: Booleans) -> Column:
    """What the record will hold of a figure: the published one, unless there is none or it gives way."""
    return np.where(is_rescored | np.isnan(published), computed, published)


def _amendment(table: str, rule: Replace, plan: Plan, rescored: _DaysByBook | None) -> Amendment:
    """A declared rule, as a merge applies it."""
    if rule.on is Days.ANY:
        is_on_its_days = partial(_every_row, True)
    elif rule.on is Days.ANY_IN_A_RESTATEMENT:
        is_on_its_days = partial(_every_row, plan.request.is_restatement)
    else:
        is_on_its_days = partial(_falls_on, table, plan, _days_by_book(rule.on, plan, rescored))

    def gives_way(published: pa.Table, computed: pa.Table) -> Booleans:
        chosen = is_on_its_days(published)
        for condition in rule.when:
            chosen = chosen & condition(published, computed)
        return chosen

    return Amendment(gives_way, rule.columns)


def _days_by_book(days: Days, plan: Plan, rescored: _DaysByBook | None) -> _DaysByBook:
    """The business days that a rule's `Days` come to, for each book that may have any."""
    books = plan.books.items()
    match days:
        case Days.RESTATED:
            return _restated(plan, and_after=0)
        case Days.RESTATED_OR_THE_NEXT:
            return _restated(plan, and_after=1)
        case Days.RESTATED_OR_THE_NEXT_TEN:
            return _restated(plan, and_after=CAPITAL_HORIZON)
        case Days.RESTATED_AND_IN_THE_PNL_FILE:
            return {name: book.restated & book.in_pnl_file for name, book in books}
        case Days.RESTATED_OR_WITHHELD:
            return {
                name: (book.restated | book.was_withheld) & book.has_official_forecast for name, book in books
            }
        case Days.RESCORED:
            if rescored is None:
                raise ValueError("the rescored days are not known until the history has been read")
            return rescored
        case Days.ANY | Days.ANY_IN_A_RESTATEMENT:
            raise ValueError(f"rows can be removed only on a book's own days, and not on {days}")
        case _:
            assert_never(days)


def _restated(plan: Plan, and_after: int) -> _DaysByBook:
    if not plan.request.is_restatement:
        return {}
    return {name: and_following(book.restated, and_after) for name, book in plan.books.items()}


def _every_row(is_chosen: bool, rows: pa.Table) -> Booleans:
    return np.full(len(rows), is_chosen)


def _falls_on(table: str, plan: Plan, days: _DaysByBook, rows: pa.Table) -> Booleans:
    """Which rows are of one of their book's `days`."""
    dates = as_numpy(rows[TABLES[table].dated_by])
    day = np.minimum(np.searchsorted(plan.days.dates, dates), len(plan.days) - 1)
    books = rows["book"].combine_chunks().dictionary_encode()
    never = np.zeros(len(plan.days), bool)
    # The last row keeps the array two-dimensional when there are no books.
    by_book = np.array([*(days.get(name, never) for name in books.dictionary.to_pylist()), never])
    return np.asarray(by_book[books.indices.to_numpy(), day])


def _is_dated(table: str, dates: Collection[date], rows: pa.Table) -> Booleans:
    return mask(pc.is_in(rows[TABLES[table].dated_by], pa.array(list(dates))))


def _periods_of(table: str, dates: Collection[date]) -> dict[str, str]:
    """The periods that a merge must look at, without labels."""
    return {period_of(table, as_of): "" for as_of in dates}
