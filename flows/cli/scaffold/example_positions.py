"""For `tailrun init`: the calendar that fits the user's prices, and made-up positions that they can carry."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tasks.errors import DataError
from tasks.formats import a_few
from tasks.ingest import Table
from tasks.ingest.prices.frequency import not_daily
from tasks.quality.checks import MAX_CARRY_DAYS
from tasks.settings.calendars import Calendar, Dates
from tasks.validate.prices.rows import is_sign_slip

# In order of preference among equally good fits.
_CALENDARS = (
    *("XNYS", "weekdays", "24/7", "XLON", "XETR", "XPAR", "XMAD", "XMIL", "XSWX", "XSTO", "XWAR"),
    *("XTSE", "XTKS", "XHKG", "XASX", "XBOM", "XSHG", "XKRX", "BVMF", "XJSE", "XSAU"),
)
_CALENDAR_FIT_DAYS = 500
_FEWEST_RETURNS = 250
_WINDOW = 1000
_EXAMPLE_VALUE = 1_000_000
_EXAMPLE_QUANTITY = 1000


@dataclass
class Example:
    """Positions in `held` from the day `start`. The `absolute` instruments have had negative prices."""

    calendar: str
    start: str = ""
    held: list[str] = field(default_factory=list)
    absolute: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    currency: str = "USD"
    on_positions: list[str] = field(default_factory=list)  # remarks that only concern the made-up ones

    def rows(self) -> list[tuple[object, ...]]:
        amounts = {True: (_EXAMPLE_QUANTITY, ""), False: ("", _EXAMPLE_VALUE)}
        rows = [(self.start, "portfolio", name, *amounts[name in self.absolute]) for name in self.held]
        return [("date", "book", "instrument", "quantity", "value"), *rows]


def made_up_example(table: Table, calendar: str | None) -> Example:
    rows = table.rows
    files = ", ".join(list(table.digests)[:5])
    sparse = not_daily(rows)
    sound = rows[rows["problem"].isna() & ~rows["instrument"].isin(list(sparse))]
    if sound.empty:
        cause = "the data is not daily. Export daily data" if sparse else "no day has a closing price yet"
        raise DataError(f"{files}: {cause}.")
    grid = sound.pivot_table("price", "date", "instrument", aggfunc="first", observed=True)
    reasons = dict.fromkeys(sparse, "are not daily")
    reasons |= dict.fromkeys(rows.loc[rows["problem"].notna(), "instrument"].dropna(), "have unreadable rows")
    usable = grid.drop(columns=[name for name in grid if name in reasons])
    grid = grid if usable.empty else usable
    calendar = calendar or _best_calendar(grid[_current(grid)].dropna(how="all"))
    dates = grid.index.to_numpy("datetime64[D]")
    grid = grid.reindex(pd.DatetimeIndex(Calendar(calendar).days(dates[0], dates[-1])))
    if not grid.notna().any(axis=None):
        raise DataError(f"{files}: no price is on a business day of {calendar}. Choose another --calendar.")
    return _hold(grid, calendar, reasons)


def _current(grid: pd.DataFrame) -> list[str]:
    """The instruments that have a price and enough history on one day of the last week that any has.

    One that ends earlier would have its book withheld by the first run.
    """
    ready = grid.notna() & (grid.notna().cumsum() > _FEWEST_RETURNS)
    if not ready.any(axis=None):
        ready = grid.notna()
    counts = ready.sum(axis=1).to_numpy()
    last = np.flatnonzero(counts)[-1]
    week = np.arange(last, max(last - MAX_CARRY_DAYS, -1), -1)
    return [str(name) for name in grid.columns[ready.iloc[week[counts[week].argmax()]].to_numpy()]]


def _hold(grid: pd.DataFrame, calendar: str, reasons: dict[str, str]) -> Example:
    held = _current(grid)
    last = grid[held].dropna().index[-1]
    priced = grid[held].loc[:last]
    recent = priced.iloc[-_WINDOW - 1 :]
    stale = recent.ffill().notna() & recent.ffill(limit=MAX_CARRY_DAYS).isna()
    gapped = [name for name in held if stale[name].any()]
    if len(gapped) < len(held):
        held = [name for name in held if name not in gapped]
        reasons |= dict.fromkeys(gapped, "have long gaps")
    reasons |= {str(name): "are too few or end early" for name in grid if name not in {*held, *reasons}}
    priced = priced[held].ffill().dropna()
    start = str(priced.index[min(_FEWEST_RETURNS, len(priced) - 1)].date())
    absolute = [name for name in held if _passes_zero(grid[name].dropna().to_numpy())]
    remarks = [f"The calendar is {calendar}, and the last day with all prices is {last.date()}."]
    on_positions = [
        f"The example positions are made up: one book with {a_few(held)} from {start}. Put in your own.",
    ]
    if absolute:
        remarks.append(f"{a_few(absolute)}: some prices are not positive, so returns are absolute.")
    for reason in dict.fromkeys(reasons.values()):
        if names := [name for name in reasons if reasons[name] == reason and name not in held]:
            on_positions.append(f"Not held, because their prices {reason}: {a_few(names)}.")
    if len(priced) <= _FEWEST_RETURNS:
        remarks.append(
            f"A VaR needs {_FEWEST_RETURNS + 1} days of prices; there are {len(priced)}. Add more history."
        )
    return Example(calendar, start, held, absolute, remarks, on_positions=on_positions)


def _passes_zero(prices: np.ndarray) -> bool:
    """As opposed to prices of which some have lost their sign, which absolute returns would make absurd."""
    turns = np.flatnonzero((prices[1:] <= 0) & (prices[:-1] > 0))
    has_slipped = len(turns) > 0 and is_sign_slip(prices[turns], prices[turns + 1]).mean() > 0.8
    return bool((prices <= 0).any() and not has_slipped)


def _best_calendar(grid: pd.DataFrame) -> str:
    """The fewest business days without prices and price moves on closed days. Padded days count little."""
    recent = grid.iloc[-_CALENDAR_FIT_DAYS:]
    priced: Dates = recent.index.to_numpy("datetime64[D]")
    moved = priced[(recent.notna() & recent.ne(recent.ffill().shift())).any(axis=1).to_numpy()]
    misfit: dict[str, float] = {}
    for name in _CALENDARS:
        days = Calendar(name).days(priced[0], priced[-1])
        padded = np.isin(days, priced) & ~np.isin(days, moved)
        misfit[name] = (~np.isin(days, priced)).sum() + (~np.isin(moved, days)).sum() + padded.sum() / 4
        if misfit[name] < 1:
            break
        # Among so many exchanges, one may come close by chance.
        misfit[name] *= 1 if name in _CALENDARS[:3] else 2
    return min(misfit, key=misfit.__getitem__)
