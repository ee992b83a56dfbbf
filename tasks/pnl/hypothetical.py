"""Hypothetical P&L: what a book's positions would have made, had nobody traded."""

from dataclasses import dataclass

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.portfolio.book_flags import BookFlags
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.revaluation import revalue
from tasks.quality.price_flags import Texts
from tasks.quality.reasons import Reason, Status
from tasks.settings.business_days import DayRange
from tasks.settings.config import CAPITAL_HORIZON
from tasks.store.arrays import Column


@dataclass(frozen=True)
class InstrumentPnl:
    """Each instrument's part of the one-day P&L: a row for each of the `days`, a column an instrument."""

    days: DayRange
    names: Texts
    was_held: Booleans
    overnight_exposure: Floats
    pnl: Floats


def hypothetical_pnl(
    holdings: Holdings, flags: BookFlags, days: DayRange, first_day: int
) -> tuple[dict[str, Column], InstrumentPnl]:
    """The columns of `pnl` for these days of a book whose first positions are of `first_day`."""
    one_day, by_instrument = _frozen_pnl(holdings, 1, days, first_day)
    ten_days, _ = _frozen_pnl(holdings, CAPITAL_HORIZON, days, first_day)

    causes = flags.frozen_withheld(1, days.first)
    one_day[causes != ""] = np.nan
    ten_days[flags.frozen_withheld(CAPITAL_HORIZON, days.first) != ""] = np.nan
    # A book whose rows are all gone has no position that could be unknown, and would add up to zero.
    one_day[flags.was_rejected(1, days.first)] = np.nan
    ten_days[flags.was_rejected(CAPITAL_HORIZON, days.first)] = np.nan

    statuses = _statuses(one_day, causes, flags, days, first_day)
    columns: dict[str, Column] = {"hypothetical": one_day, "hypothetical_10d": ten_days, "status": statuses}
    valued = DayRange(days.last + 1 - len(by_instrument), days.last)
    overnight = holdings.positions(valued.first - 1, valued.last - 1)
    return columns, InstrumentPnl(
        days=valued,
        names=holdings.names,
        was_held=overnight.is_held(),
        overnight_exposure=overnight.exposure(),
        pnl=by_instrument,
    )


def _statuses(pnl: Floats, causes: Texts, flags: BookFlags, days: DayRange, first_day: int) -> Texts:
    """The status of each day's one-day P&L, which is NaN where it has a cause to be withheld."""
    doubts = flags.overnight_doubts(days.first)
    statuses = [doubts.status(row, figure) for row, figure in enumerate(pnl.tolist())]
    for row in np.flatnonzero(np.isnan(pnl)):
        if days.first + row <= first_day:
            statuses[row] = Status.of(Reason.FIRST_DAY)
        else:
            statuses[row] = Status.withheld(causes[row] or "the day before has no usable positions or prices")
    return np.array([status.text for status in statuses], object)


def _frozen_pnl(holdings: Holdings, horizon: int, days: DayRange, first_day: int) -> tuple[Floats, Floats]:
    """The P&L of the positions of `horizon` days before: the book's, and each instrument's."""
    first = min(max(days.first, first_day + horizon), days.last + 1)
    if first > days.last:
        return np.full(len(days), np.nan), np.empty((0, len(holdings.names)))
    frozen = holdings.positions(first - horizon, days.last - horizon)
    total, by_instrument = revalue(
        frozen, holdings.history_at_last_prices().over(horizon, first)
    ).day_by_day()
    return np.concatenate([np.full(first - days.first, np.nan), total]), by_instrument
