"""One desk's snapshots, with the rows that they came from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riskmodels.arrays import Integers
from tasks.portfolio.books import Snapshots
from tasks.settings.calendars import Dates


@dataclass(frozen=True)
class Desk:
    snapshots: Snapshots
    dates: Dates  # as the file gives them
    source_row: NDArray[np.int32]  # laid out like the snapshots: each position's among the `places`, or -1
    places: pd.DataFrame  # `file` and `row`

    def place(self, snapshot: int, instrument: int | None = None) -> str:
        """Where a position stands, or else the snapshot's last row."""
        position = self.source_row[snapshot, slice(None) if instrument is None else instrument].max(
            initial=-1
        )
        if position < 0:
            return "The positions file"
        return f"{self.places['file'].iloc[position]}, row {self.places['row'].iloc[position]}"

    def holdings(self, snapshot: int) -> set[str]:
        return {
            self.snapshots.instruments[column] for column in np.flatnonzero(self.snapshots.holds[snapshot])
        }

    def last_day_of(self, day: int, length: int) -> int:
        """The last day of the snapshot that holds on a day."""
        days = self.snapshots.days
        return int(np.append(days, length)[np.searchsorted(days, day, side="right")]) - 1

    def spoilt_on(self, dates: Dates, days: Integers, causes: list[str]) -> "Desk":
        """With a rejected snapshot on each of these dates, whether or not it had one."""
        own, all_dates = self.snapshots, np.union1d(self.dates, dates)
        # An added snapshot repeats the one before, so that it is known which prices the book would need.
        source = np.maximum(np.searchsorted(self.dates, all_dates, side="right") - 1, 0)
        new_days, rejected, at = own.days[source], own.rejected[source], np.searchsorted(all_dates, dates)
        new_days[at], rejected[at] = days, causes
        snapshots = Snapshots(
            new_days,
            own.instruments,
            own.quantity[source],
            own.value[source],
            own.is_listed[source],
            rejected,
        )
        return replace(self, snapshots=snapshots, dates=all_dates, source_row=self.source_row[source])
