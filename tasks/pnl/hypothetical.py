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
    one_day, parts = _frozen_pnl(holdings, 1, days, first_day)
    ten_days, _ = _frozen_pnl(holdings, CAPITAL_HORIZON, days, first_day)

    causes = flags.frozen_withheld(1, days.first)
    one_day[causes != ""] = np.nan
    ten_days[flags.frozen_withheld(CAPITAL_HORIZON, days.first) != ""] = np.nan

    doubts = flags.overnight_doubts(days.first)
    statuses = [doubts.status(row, pnl) for row, pnl in enumerate(one_day.tolist())]
    for row in np.flatnonzero(np.isnan(one_day)):
        if days.first + row <= first_day:
            statuses[row] = Status.of(Reason.FIRST_DAY)
        else:
            statuses[row] = Status.withheld(causes[row] or "the day before has no usable positions or prices")
    texts = np.array([status.text for status in statuses], object)

    valued = DayRange(days.last + 1 - len(parts), days.last)
    columns: dict[str, Column] = {"hypothetical": one_day, "hypothetical_10d": ten_days, "status": texts}
    return columns, _by_instrument(holdings, valued, parts)


def _frozen_pnl(holdings: Holdings, horizon: int, days: DayRange, first_day: int) -> tuple[Floats, Floats]:
    """The P&L of the positions of `horizon` days before: the book's, and each instrument's."""
    first = min(max(days.first, first_day + horizon), days.last + 1)
    if first > days.last:
        return np.full(len(days), np.nan), np.empty((0, len(holdings.names)))
    then = first - horizon, days.last - horizon
    moves = holdings.history.over(horizon, first)
    total, parts = revalue(holdings.positions(*then), moves).day_by_day()
    return np.concatenate([np.full(first - days.first, np.nan), total]), parts


def _by_instrument(holdings: Holdings, days: DayRange, pnl: Floats) -> InstrumentPnl:
    overnight = holdings.positions(days.first - 1, days.last - 1)
    return InstrumentPnl(days, holdings.names, overnight.is_held(), overnight.exposure(), pnl)
