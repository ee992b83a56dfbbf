"""Made-up positions that the user's prices can carry, so that a first run gives figures."""

import numpy as np
import pandas as pd

from flows.cli.scaffold.calendar_fit import best_calendar
from flows.cli.scaffold.draft import Draft, ExamplePositions
from tasks.errors import DataError
from tasks.formats import a_few
from tasks.ingest import Table
from tasks.ingest.prices.frequency import not_daily
from tasks.quality.checks import MAX_CARRY_DAYS
from tasks.settings.calendars import Calendar
from tasks.validate.prices.rows import is_sign_slip

_FEWEST_RETURNS = 250
_WINDOW = 1000
_EXAMPLE_VALUE = 1_000_000
_EXAMPLE_QUANTITY = 1000


def draft_from_prices(table: Table, calendar: str | None) -> Draft:
    """A draft with the given calendar or the best, and an example that holds what has usable prices."""
    rows = table.rows
    files = ", ".join(list(table.digests)[:5])
    sparse = not_daily(rows)
    sound = rows[rows["problem"].isna() & ~rows["instrument"].isin(list(sparse))]
    if sound.empty:
        cause = "the data is not daily. Export daily data" if sparse else "no day has a closing price yet"
        raise DataError(f"{files}: {cause}.")
    # Why an instrument is not held, in words that follow "their prices".
    flaws = dict.fromkeys(sparse, "are not daily")
    flaws |= dict.fromkeys(rows.loc[rows["problem"].notna(), "instrument"].dropna(), "have unreadable rows")

    grid = sound.pivot_table("price", "date", "instrument", aggfunc="first", observed=True)
    flawless = grid.drop(columns=[name for name in grid if name in flaws])
    if not flawless.empty:
        grid = flawless
    calendar = calendar or best_calendar(grid[_current(grid)].dropna(how="all"))
    dates = grid.index.to_numpy("datetime64[D]")
    grid = grid.reindex(pd.DatetimeIndex(Calendar(calendar).days(dates[0], dates[-1])))
    if not grid.notna().any(axis=None):
        raise DataError(f"{files}: no price is on a business day of {calendar}. Choose another --calendar.")
    return _draft_with_example(grid, calendar, flaws)


def example_rows(draft: Draft) -> list[tuple[object, ...]]:
    """The rows of the example's positions file. What can cost nothing is held by quantity."""
    rows: list[tuple[object, ...]] = [("date", "book", "instrument", "quantity", "value")]
    for name in draft.example.held:
        amounts = (_EXAMPLE_QUANTITY, "") if name in draft.absolute else ("", _EXAMPLE_VALUE)
        rows.append((draft.example.start, "portfolio", name, *amounts))
    return rows


def _current(grid: pd.DataFrame) -> list[str]:
    """The instruments that have a price and enough history on one day of the last week that any has.

    One that ends earlier would have its book withheld by the first run.
    """
    is_ready = grid.notna() & (grid.notna().cumsum() > _FEWEST_RETURNS)
    if not is_ready.any(axis=None):
        is_ready = grid.notna()
    counts = is_ready.sum(axis=1).to_numpy()
    last = np.flatnonzero(counts)[-1]
    week_backwards = np.arange(last, max(last - MAX_CARRY_DAYS, -1), -1)
    fullest_day = week_backwards[counts[week_backwards].argmax()]
    return [str(name) for name in grid.columns[is_ready.iloc[fullest_day].to_numpy()]]


def _draft_with_example(grid: pd.DataFrame, calendar: str, flaws: dict[str, str]) -> Draft:
    held = _current(grid)
    last = grid[held].dropna().index[-1]
    gapped = _with_long_gaps(grid[held].loc[:last])
    if len(gapped) < len(held):
        held = [name for name in held if name not in gapped]
        flaws = flaws | dict.fromkeys(gapped, "have long gaps")
    others = [str(name) for name in grid if name not in held and name not in flaws]
    flaws = flaws | dict.fromkeys(others, "are too few or end early")

    priced = grid[held].loc[:last].ffill().dropna()
    start = str(priced.index[min(_FEWEST_RETURNS, len(priced) - 1)].date())
    made_up = f"The example positions are made up: one book with {a_few(held)} from {start}. Put in your own."
    example = ExamplePositions(start=start, held=tuple(held), remarks=(made_up, *_why_not_held(flaws, held)))

    absolute = tuple(name for name in held if _passes_zero(grid[name].dropna().to_numpy()))
    remarks = [f"The calendar is {calendar}, and the last day with all prices is {last.date()}."]
    if absolute:
        remarks.append(f"{a_few(absolute)}: some prices are not positive, so returns are absolute.")
    if len(priced) <= _FEWEST_RETURNS:
        remarks.append(
            f"A VaR needs {_FEWEST_RETURNS + 1} days of prices; there are {len(priced)}. Add more history."
        )
    return Draft(calendar=calendar, example=example, absolute=absolute, remarks=tuple(remarks))


def _with_long_gaps(grid: pd.DataFrame) -> list[str]:
    """The instruments that, within the last window, lack a price for longer than one is carried."""
    recent = grid.iloc[-_WINDOW - 1 :]
    is_stale = recent.ffill().notna() & recent.ffill(limit=MAX_CARRY_DAYS).isna()
    return [str(name) for name in grid if is_stale[name].any()]


def _why_not_held(flaws: dict[str, str], held: list[str]) -> list[str]:
    remarks = []
    for flaw in dict.fromkeys(flaws.values()):
        if names := [name for name in flaws if flaws[name] == flaw and name not in held]:
            remarks.append(f"Not held, because their prices {flaw}: {a_few(names)}.")
    return remarks


def _passes_zero(prices: np.ndarray) -> bool:
    """Whether prices truly go to zero or below. Lost signs would make absolute returns absurd."""
    turns = np.flatnonzero((prices[1:] <= 0) & (prices[:-1] > 0))
    has_slipped = len(turns) > 0 and is_sign_slip(prices[turns], prices[turns + 1]).mean() > 0.8
    return bool((prices <= 0).any() and not has_slipped)
