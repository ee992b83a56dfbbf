"""One desk's snapshots, with the rows that they came from."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from riskmodels.numerics.arrays import Floats, Integers
from tasks.portfolio.books import Snapshots
from tasks.quality.checks import Check
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.gate.places import Places

CONFIRM = "add a `confirm` override for the book and that date."


@dataclass(frozen=True)
class Desk:
    snapshots: Snapshots
    dates: Dates  # as the file gives them
    source_row: NDArray[np.int32]  # laid out like the snapshots: each position's among the `places`, or -1
    places: Places  # of the whole input
    contract_rows: Integers  # the same for each position in a contract

    def place(self, snapshot: int, instrument: int | None = None) -> str:
        """Where a position stands, or else the snapshot's last row."""
        contracts = self.snapshots.contracts
        rows = self.source_row[snapshot]
        if instrument is not None:
            position = rows[instrument]
        elif contracts:
            of_contracts = self.contract_rows[contracts.first[snapshot] : contracts.end[snapshot]]
            position = np.append(rows, of_contracts).max(initial=-1)
        else:
            position = rows.max(initial=-1)
        return self.places.text(position) if position >= 0 else "The positions file"

    def contract_place(self, row: int) -> str:
        return self.places.text(self.contract_rows[row])

    def laid_out(self, size: str) -> Floats:
        """One of the places' `sizes`, laid out like the snapshots. NaN is a position without a row."""
        return np.where(self.source_row < 0, np.nan, self.places.sizes[size][self.source_row].astype(float))

    def finding(
        self,
        check: Check,
        message: str,
        subject: Subject,
        snapshot: int,
        length: int,
        stake: float = math.inf,
    ) -> Finding:
        """A finding on a snapshot, which lasts as long as that does."""
        day = int(self.snapshots.days[snapshot])
        span = Span(day, self.last_day_of(day, length))
        return Finding(check, message, subject, span, self.dates[snapshot].item(), stake)

    def holdings(self, snapshot: int) -> set[str]:
        return set(self.amounts(snapshot))

    def amounts(self, snapshot: int) -> dict[str, tuple[float, float]]:
        """The quantity and the value of all that a snapshot holds."""
        own = self.snapshots
        contracts = own.contracts.amounts(snapshot, int(own.days[snapshot])) if own.contracts else {}
        return {name: (quantity, 0.0) for name, quantity in contracts.items()} | {
            own.instruments[at]: (own.quantity[snapshot, at], own.value[snapshot, at])
            for at in np.flatnonzero(own.holds[snapshot])
        }

    def last_day_of(self, day: int, length: int) -> int:
        """The last day of the snapshot that holds on a day."""
        days = self.snapshots.days
        return int(np.append(days, length)[np.searchsorted(days, day, side="right")]) - 1

    def spoilt_on(self, dates: Dates, days: Integers, causes: list[str]) -> "Desk":
        """With a rejected snapshot on each of these dates, whether or not it had one."""
        own = self.snapshots
        all_dates = np.union1d(self.dates, dates)
        # An added snapshot repeats the one before, so that it is known which prices the book would need.
        source = np.maximum(np.searchsorted(self.dates, all_dates, side="right") - 1, 0)
        new_days = own.days[source]
        rejected = own.rejected[source]
        at = np.searchsorted(all_dates, dates)
        new_days[at] = days
        rejected[at] = causes
        snapshots = replace(
            own,
            days=new_days,
            quantity=own.quantity[source],
            value=own.value[source],
            is_listed=own.is_listed[source],
            rejected=rejected,
            contracts=own.contracts and own.contracts.of_snapshots(source),
        )
        return replace(self, snapshots=snapshots, dates=all_dates, source_row=self.source_row[source])
