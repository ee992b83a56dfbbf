"""The table of P&L, whose columns come from two sides and give way separately."""

import numpy as np
import pyarrow as pa

from tasks.store.arrays import Column, as_numpy, is_null
from tasks.store.declaration import MovedBook, TableSpec, TakenBack, Verified
from tasks.store.fields import (
    AS_OF,
    BOOK,
    REPORTED,
    REPORTED_PARTS,
    money,
    progress,
    text,
)
from tasks.store.overwriting import (
    Days,
    Overwrite,
    Replace,
    is_filled,
)

_AMOUNTS = tuple(field.name for field in (REPORTED, *REPORTED_PARTS))
_FROM_FRONT_OFFICE = (*_AMOUNTS, "actual", "clean", "front_office")
_FROM_ONE_DAYS_MOVES = ("hypothetical", "time_effect", "status")


def _front_office_had_not_come(published: pa.Table, computed: pa.Table) -> Column:
    return is_null(published, "reported") & ~is_null(computed, "front_office")


def _only_time_effect_differs(published: pa.Table, computed: pa.Table) -> Column:
    """The rows whose time effect has changed, while the front office's amounts have not."""

    def is_same(column: str) -> Column:
        before = np.nan_to_num(as_numpy(published[column]))
        after = np.nan_to_num(as_numpy(computed[column]))
        return np.asarray(before == after)

    has_same_amounts = np.logical_and.reduce([is_same(column) for column in _AMOUNTS])
    return np.asarray(has_same_amounts & ~is_same("time_effect"))


_RULES = (
    Replace(Days.ANY, when=[is_filled("hypothetical")], columns=_FROM_ONE_DAYS_MOVES),
    Replace(Days.RESTATED_OR_THE_NEXT, columns=_FROM_ONE_DAYS_MOVES),
    # Clean P&L is net of the time effect, so it changes with it.
    Replace(Days.ANY, when=[is_filled("hypothetical"), _only_time_effect_differs], columns=["clean"]),
    Replace(Days.RESTATED_OR_THE_NEXT, when=[_only_time_effect_differs], columns=["clean"]),
    Replace(Days.ANY, when=[is_filled("hypothetical_10d")], columns=["hypothetical_10d"]),
    Replace(Days.RESTATED_OR_THE_NEXT_TEN, columns=["hypothetical_10d"]),
    Replace(Days.ANY, when=[_front_office_had_not_come], columns=_FROM_FRONT_OFFICE),
    Replace(Days.RESTATED_AND_IN_THE_PNL_FILE, columns=_FROM_FRONT_OFFICE),
)
_FIGURES = ("hypothetical", "hypothetical_10d", "time_effect", "reported", "actual", "clean")

PNL = TableSpec(
    name="pnl",
    meaning="Each book's P&L on each [basis](../inputs.md#pl). A gain is positive.",
    key_fields=(AS_OF, BOOK),
    other_fields=(
        money("hypothetical", "Yesterday's positions under today's moves."),
        money("hypothetical_10d", "The positions of ten days ago under the moves since."),
        REPORTED,
        money("actual", "`reported` without fees, commissions and net interest."),
        money("clean", "`actual` without intraday trading, reserves and the time effect."),
        *REPORTED_PARTS,
        text("status", "The [status](statuses.md) of `hypothetical`."),
        progress("front_office", "`received`, `pending` or `missing`. Null where no P&L is due."),
    ),
    added_fields=(
        money("time_effect", "What the [day's passing](../pricing.md#pl) brought: theta, carry and coupons."),
    ),
    period="Y",
    dated_by="as_of",
    overwrite=Overwrite(_RULES, removes_on=None),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=Verified(_FIGURES, pnl=_FIGURES),
    describes_runs=False,
)
