"""The grid of the prices that pass the checks on single rows, and what overrides do to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Floats
from tasks.portfolio.instruments import Instrument
from tasks.quality.checks import OverrideCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Calendar, Dates
from tasks.validate.prices.overrides import Override


@dataclass(frozen=True)
class PriceGrid:
    """The usable prices: a row an instrument, a column a business day, and NaN where there is none."""

    instruments: Sequence[Instrument]
    price: Floats
    close: Floats
    splits: dict[tuple[int, int], float]  # new shares for an old one, by row and day
    source_row: np.ndarray  # each price's position among the `rows`, or -1
    rows: pd.DataFrame  # of every series in the files
    calendars: Mapping[str, Calendar]  # the instruments' own
    # Series in the files that say nothing of how the market of shares has moved, such as yields.
    apart: frozenset[str] = frozenset()

    def place(self, instrument: int, day: int) -> str:
        """The file and the row of a price."""
        position = self.source_row[instrument, day]
        if position < 0:
            return "the overrides file"
        files, file_codes, row_numbers = self._places
        return f"{files[file_codes[position]]}, row {row_numbers[position]}"

    @cached_property
    def _places(self) -> tuple[list[str], np.ndarray, np.ndarray]:
        files = self.rows["file"].cat
        return list(files.categories), files.codes.to_numpy(), self.rows["row"].to_numpy()


def grid_of(
    rows: pd.DataFrame,
    source_row: np.ndarray,
    instruments: Sequence[Instrument],
    calendars: Mapping[str, Calendar],
) -> PriceGrid:
    price = rows["price"].to_numpy()
    close = rows["close"].to_numpy()
    prices = _on_grid(price, source_row)
    # Where the two agree, all that is written to them later agrees too, so one array serves for both.
    are_same = np.array_equal(price.view(np.int64), close.view(np.int64))
    return PriceGrid(
        instruments=instruments,
        price=prices,
        close=prices if are_same else _on_grid(close, source_row),
        splits={},
        source_row=source_row,
        rows=rows,
        calendars=calendars,
    )


def _on_grid(values: Floats, source_row: np.ndarray) -> Floats:
    grid = np.empty(source_row.shape)
    for own, rows in zip(grid, source_row, strict=True):
        own[:] = np.where(rows < 0, np.nan, values[rows])
    return grid


def apply_overrides(
    grid: PriceGrid, overrides: Sequence[Override], index: Mapping[str, int], days: Dates
) -> list[Finding]:
    """Write the splits and the replaced prices into the grid. Returns a finding for each that cannot be."""
    findings = []
    for override in sorted(overrides, key=lambda override: override.day):
        series = index[override.instrument]
        if override.action == "split":
            grid.splits[series, override.day] = override.value
        elif override.action == "replace" and (fault := _fault(override, grid.instruments[series], days)):
            message = f"{override.place}: {override.instrument}: {fault}. Correct the row."
            subject = Subject.of_instrument(override.instrument)
            findings.append(
                Finding(OverrideCheck.INVALID_OVERRIDE, message, subject, Span(override.day), override.date)
            )
        elif override.action == "replace":
            _replace_close(grid, series, override.day, override.value)
    return findings


def _fault(override: Override, instrument: Instrument, days: Dates) -> str | None:
    """Why a price cannot be replaced like this, if it cannot."""
    if days[override.day].item() != override.date:
        return f"{override.date} is no business day"
    if override.value <= 0 and not instrument.is_absolute:
        return "a price that is not positive needs returns = absolute"
    return None


def _replace_close(grid: PriceGrid, series: int, day: int, close: float) -> None:
    """Set a close. The adjusted close keeps its ratio to it of the last good day."""
    good = np.flatnonzero(np.isfinite(grid.close[series, :day]) & (grid.close[series, :day] != 0))
    ratio = grid.price[series, good[-1]] / grid.close[series, good[-1]] if len(good) else 1.0
    grid.price[series, day] = close * ratio
    grid.close[series, day] = close
