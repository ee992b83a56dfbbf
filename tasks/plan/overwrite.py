"""What a run may overwrite. Nothing else decides this.

A run never changes a published row, except to fill in what was missing or when it is asked for a restatement.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Booleans
from tasks.plan.work import Block, BookPlan, Plan
from tasks.portfolio.front_office import FRONT_OFFICE_COLUMNS, PNL_COLUMNS
from tasks.quality.reasons import read_status
from tasks.settings.business_days import and_following
from tasks.settings.config import CAPITAL_HORIZON
from tasks.store import TABLES
from tasks.store.arrays import Column, as_numpy, is_null, mask
from tasks.store.folder import period_of
from tasks.store.merge import ADD_ONLY, ALWAYS, Amendment, Permission, fills

_JUDGEMENT = ("var", "pnl", "probability", "exception", "reason")


def permission(
    table: str, plan: Plan, block: Block, rescored: Mapping[str, Booleans] | None = None
) -> Permission:
    """What a block's rows may do to those that are published. `rescored` has each book's `rescored_days`."""
    match table:
        case "forecasts":
            return Permission([_NO_LONGER_WITHHELD, _WITHHELD_UNDER_ANOTHER, _on_days(plan, _restated(plan))])
        case "intervals" | "stress":
            return Permission([_NO_LONGER_WITHHELD, _on_days(plan, _restated(plan))])
        case "fits" | "factor_fits":
            return Permission([ALWAYS]) if plan.request.is_restatement else ADD_ONLY
        case "contributions":
            return _replace_instruments(table, plan, block, _restated(plan))
        case "valuations" | "key_rates":
            return _replace_instruments(table, plan, block, _valued_afresh(plan))
        case "scenarios":
            return Permission([_NO_LONGER_WITHHELD, _on_days(plan, _valued_afresh(plan))])
        case "limit_use" if rescored is not None:
            restating = _replace_instruments(table, plan, block, _restated(plan))
            return replace(
                restating,
                amendments=[fills("value"), _on_days(plan, rescored), _on_days(plan, _valued_afresh(plan))],
            )
        case "pnl":
            return Permission(_pnl_amendments(plan))
        case "exception_causes":
            return _replace_instruments(table, plan, block, _restated(plan, and_after=1))
        case "traffic_light" if rescored is not None:
            return Permission([_WAS_NOT_JUDGED, _on_days(plan, rescored)])
        case "capital" if rescored is not None:
            return Permission([_NO_LONGER_WITHHELD, _on_days(plan, rescored)])
        case "backtests" | "summary" if rescored is not None:
            return Permission([_on_days(plan, rescored)])
    raise KeyError(f"no rule says what may be overwritten in {table}")


def taking_back(table: str, plan: Plan, dates: Collection[date]) -> Permission:
    """A restatement removes the rows of a book that the inputs do not have on their day."""

    def withdraws(published: pa.Table) -> Booleans:
        keys = zip(published[TABLES[table].dated_by].to_pylist(), published["book"].to_pylist(), strict=True)
        # A desk that has moved keeps the fits that it had under its old name.
        is_gone = (
            book not in plan.books if table == "fits" else not plan.has_book(book, day) for day, book in keys
        )
        return np.fromiter(is_gone, bool) & mask(
            pc.is_in(published[TABLES[table].dated_by], pa.array(list(dates)))
        )

    return (
        Permission([], withdraws, {period_of(table, as_of): "" for as_of in dates})
        if plan.request.is_restatement
        else ADD_ONLY
    )


def days_checked_afresh(plan: Plan, published_days: Collection[date]) -> set[date]:
    """The days from which a finding goes once it is mended: those that a run writes, or is run again for."""
    asked = plan.days.dates[plan.asked.days].tolist()
    return {*published_days, *(asked if plan.request.is_daily or plan.request.is_restatement else ())}


def rescored_days(book: BookPlan, has_official_var: Booleans) -> Booleans:
    """The days whose published counts, tests and capital give way to new ones.

    They are those from a restated day on, and the withheld ones that now have a VaR.
    """
    return (book.scored & np.logical_or.accumulate(book.restated)) | (book.was_withheld & has_official_var)


def as_recorded(computed: Column, published: Column, is_rescored: Booleans) -> Column:
    """What the record will hold of a figure: the published one, unless there is none or it gives way."""
    return np.where(is_rescored | np.isnan(published), computed, published)


def _pnl_amendments(plan: Plan) -> list[Amendment]:
    # A file that no longer reaches back to a day does not erase that day's P&L.
    restated_in_file = {name: book.restated & book.in_pnl_file for name, book in plan.books.items()}
    one_day = ("hypothetical", "time_effect", "status")
    # The P&L that follows a restated day is of that day's positions.
    replacing = [fills("hypothetical", one_day), _on_days(plan, _restated(plan, and_after=1), one_day)]
    return [
        *replacing,
        *map(_clean_follows, replacing),
        fills("hypothetical_10d", ("hypothetical_10d",)),
        Amendment(_front_office_had_not_come, FRONT_OFFICE_COLUMNS),
        _on_days(plan, restated_in_file, FRONT_OFFICE_COLUMNS),
        _on_days(plan, _restated(plan, and_after=CAPITAL_HORIZON), ("hypothetical_10d",)),
    ]


def _clean_follows(amendment: Amendment) -> Amendment:
    """Clean P&L is net of the time effect, so it changes with it, if the front office's has not."""

    def when(published: pa.Table, computed: pa.Table) -> Booleans:
        def is_same(name: str) -> Booleans:
            return np.asarray(
                np.nan_to_num(as_numpy(published[name])) == np.nan_to_num(as_numpy(computed[name]))
            )

        has_same_parts = np.logical_and.reduce([is_same(name) for name in PNL_COLUMNS])
        return np.asarray(amendment.when(published, computed) & ~is_same("time_effect") & has_same_parts)

    return Amendment(when, ("clean",))


def _replace_instruments(table: str, plan: Plan, block: Block, days: Mapping[str, Booleans]) -> Permission:
    """For a table with a row an instrument, from which a restatement can also take rows away."""
    if not any(own[block.days].any() for own in days.values()):
        return ADD_ONLY
    dates = plan.days.dates[block.days].tolist()

    def withdraws(published: pa.Table) -> Booleans:
        return _falls_on(plan, days, published) & mask(pc.is_in(published["as_of"], pa.array(dates)))

    return Permission([_on_days(plan, days)], withdraws, {period_of(table, as_of): "" for as_of in dates})


def _restated(plan: Plan, and_after: int = 0) -> dict[str, Booleans]:
    if not plan.request.is_restatement:
        return {}
    return {name: and_following(book.restated, and_after) for name, book in plan.books.items()}


def _valued_afresh(plan: Plan) -> dict[str, Booleans]:
    """A day without a VaR may have values and scenarios, and they follow the inputs until it has one."""
    return {
        name: (book.restated | book.was_withheld) & book.has_official_forecast
        for name, book in plan.books.items()
    }


def _on_days(plan: Plan, days: Mapping[str, Booleans], columns: Sequence[str] = ()) -> Amendment:
    return Amendment(lambda published, _: _falls_on(plan, days, published), columns)


def _falls_on(plan: Plan, days: Mapping[str, Booleans], rows: pa.Table) -> Booleans:
    """Which rows are of one of their book's `days`."""
    day = np.minimum(np.searchsorted(plan.days.dates, as_numpy(rows["as_of"])), len(plan.days) - 1)
    books = rows["book"].combine_chunks().dictionary_encode()
    never = np.zeros(len(plan.days), bool)
    by_book = np.array([*(days.get(name, never) for name in books.dictionary.to_pylist()), never])
    return np.asarray(by_book[books.indices.to_numpy(), day])


def _is_withheld(rows: pa.Table) -> Booleans:
    return np.array([read_status(text).is_withheld for text in rows["status"].to_pylist()], bool)


def _front_office_had_not_come(published: pa.Table, computed: pa.Table) -> Booleans:
    return is_null(published, "reported") & ~is_null(computed, "front_office")


_NO_LONGER_WITHHELD = Amendment(lambda published, computed: _is_withheld(published) & ~_is_withheld(computed))
# A withheld day can turn out to hold an option, and so have another official model.
_WITHHELD_UNDER_ANOTHER = Amendment(lambda published, _: _is_withheld(published), ("official",))
_WAS_NOT_JUDGED = Amendment(
    lambda published, _: is_null(published, "var") | is_null(published, "pnl"), _JUDGEMENT
)
