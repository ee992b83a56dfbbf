"""Where each price row belongs in the grid, and which rows share a cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Integers, kernel
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import dates_of, day_of, stretches
from tasks.validate.prices.overrides import Override


@dataclass(frozen=True)
class PlacedRows:
    """The price rows, each with its cell. All arrays but `source_row` have an entry a row."""

    series: np.ndarray  # the instrument's row in the grid, or -1 if no book needs it
    day: np.ndarray  # the first business day on or after its date
    in_use: Booleans  # it is needed, and no override sets it aside
    is_open: Booleans  # its date is a business day
    is_readable: Booleans  # it is in use, and has a date and a price
    first: np.ndarray  # the first usable row of its cell, or else itself
    source_row: np.ndarray  # laid out like the grid: the row that fills each cell, or -1

    def empty_cells(self, positions: Integers) -> None:
        """Take the prices of these rows' cells out of the grid."""
        on_calendar = positions[self.is_open[positions]]
        self.source_row[self.series[on_calendar], self.day[on_calendar]] = -1

    def fill_if_empty(self, position: int) -> None:
        cell = self.series[position], self.day[position]
        if self.source_row[cell] < 0:
            self.source_row[cell] = position


def place_rows(
    rows: pd.DataFrame, index: Mapping[str, int], height: int, days: Dates, overrides: Sequence[Override]
) -> PlacedRows:
    """The rows of the instruments in `index`, on a grid of `height` rows."""
    price = rows["price"].to_numpy()
    close = rows["close"].to_numpy()
    in_use, series = _rows_in_use(rows, index, days, overrides)
    day = np.empty(len(rows), np.int32)
    is_open = np.empty(len(rows), bool)
    is_readable = in_use & rows["problem"].isna().to_numpy()
    days_and_beyond = np.append(days, np.datetime64("NaT"))
    for stretch, dates in stretches(rows):
        day[stretch] = own_days = day_of(days, dates)
        is_open[stretch] = days_and_beyond[own_days] == dates
        is_readable[stretch] &= ~np.isnat(dates) & np.isfinite(price[stretch] + close[stretch])
    source_row = np.full((height, len(days)), -1, np.int32)
    first = _lay_out(series, day, is_open & is_readable, source_row)
    return PlacedRows(
        series=series,
        day=day,
        in_use=in_use,
        is_open=is_open,
        is_readable=is_readable,
        first=first,
        source_row=source_row,
    )


@kernel
def _lay_out(series: np.ndarray, day: np.ndarray, is_usable: Booleans, source_row: np.ndarray) -> np.ndarray:
    """Put the first usable row of each cell into the grid, and return that row for each row."""
    first = np.empty(len(day), np.int32)
    for row in range(len(day)):
        first[row] = row
        if is_usable[row]:
            if source_row[series[row], day[row]] < 0:
                source_row[series[row], day[row]] = row
            first[row] = source_row[series[row], day[row]]
    return first


def _rows_in_use(
    rows: pd.DataFrame, index: Mapping[str, int], days: Dates, overrides: Sequence[Override]
) -> tuple[Booleans, np.ndarray]:
    """Which rows are of the wanted instruments and not set aside, with each row's instrument."""
    names = rows["instrument"].cat
    # A row without an instrument has the code -1, and so takes the last entry.
    series_by_code = np.array([*(index.get(name, -1) for name in names.categories), -1], np.int32)
    series = series_by_code[names.codes.to_numpy()]
    wanted = (series >= 0) & ~(rows["date"].to_numpy() > days[-1].astype(rows["date"].dtype))
    set_aside = {
        (index[each.instrument], each.date) for each in overrides if each.action in ("replace", "drop")
    }
    if set_aside:
        dates = dates_of(rows)
        candidates = np.isin(dates, np.array([when for _, when in set_aside], "datetime64[D]"))
        for position in np.flatnonzero(wanted & candidates):
            wanted[position] = (series[position], dates[position].item()) not in set_aside
    return wanted, series
