"""Finding the calendar that fits the dates of the user's prices."""

import numpy as np
import pandas as pd

from tasks.settings.calendars import Calendar, Dates

# In order of preference among equally good fits.
_USUAL = ("XNYS", "weekdays", "24/7")
_OTHER_EXCHANGES = (
    *("XLON", "XETR", "XPAR", "XMAD", "XMIL", "XSWX", "XSTO", "XWAR", "XTSE"),
    *("XTKS", "XHKG", "XASX", "XBOM", "XSHG", "XKRX", "BVMF", "XJSE", "XSAU"),
)
_DAYS_FITTED = 500


def best_calendar(grid: pd.DataFrame) -> str:
    """The name of the calendar that fits best, for prices by date and instrument."""
    recent = grid.iloc[-_DAYS_FITTED:]
    priced: Dates = recent.index.to_numpy("datetime64[D]")
    has_moved = recent.notna() & recent.ne(recent.ffill().shift())
    moved = priced[has_moved.any(axis=1).to_numpy()]
    misfits: dict[str, float] = {}
    for name in (*_USUAL, *_OTHER_EXCHANGES):
        misfits[name] = _misfit(Calendar(name), priced, moved)
        if misfits[name] < 1:
            break
        if name in _OTHER_EXCHANGES:
            misfits[name] *= 2  # Among so many, one may come close by chance.
    return min(misfits, key=lambda name: misfits[name])


def _misfit(calendar: Calendar, priced: Dates, moved: Dates) -> float:
    """The number of days on which the prices belie the calendar. One that repeats them counts little."""
    days = calendar.days(priced[0], priced[-1])
    is_priced = np.isin(days, priced)
    open_without_prices = (~is_priced).sum()
    closed_with_moves = (~np.isin(moved, days)).sum()
    open_without_moves = (is_priced & ~np.isin(days, moved)).sum()
    return float(open_without_prices + closed_with_moves + open_without_moves / 4)
