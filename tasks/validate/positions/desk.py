"""One part's snapshots, with the rows that they came from, so that a finding can name its place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from tasks.book_parts import BookPart, PositionKind
from tasks.formats import a_few
from tasks.portfolio.market import Market
from tasks.portfolio.snapshots import Snapshots
from tasks.quality.checks import Check
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import BookSettings
from tasks.settings.calendars import Dates
from tasks.validate.gate.places import Places

CONFIRM = "add a `confirm` override for the book and that date."


def so_too(others: Sequence[str]) -> str:
    """The sentence that names the other instruments of a finding, if it has any."""
    return f" So too {a_few(others)}." if others else ""


def only_one(names: Sequence[str]) -> str | None:
    """The instrument of a finding, unless it has several."""
    return names[0] if len(names) == 1 else None


@dataclass(frozen=True)
class Desk:
    """What a desk has sent of one kind of position."""

    snapshots: Snapshots
    dates: Dates  # each snapshot's, as the file gives it
    source_row: np.ndarray  # laid out like the snapshots: each linear position's among the `places`, or -1
    contract_rows: Integers  # the same for each position in a contract
    places: Places  # of the whole input
    business_days: Dates
    books: BookSettings

    @property
    def part(self) -> BookPart:
        return self.snapshots.part

    @property
    def kind(self) -> PositionKind:
        return self.part.kind

    def name_on(self, day: int) -> str:
        """What a finding of a business day calls it."""
        date = self.business_days[min(day, len(self.business_days) - 1)].item()
        return self.part.shown_as(self.books.name_on(self.part.origin, date))

    def rows_of(self, snapshot: int) -> Integers:
        """A snapshot's rows among the `places`, with -1 for each linear instrument that has none."""
        rows = self.source_row[snapshot]
        if contracts := self.snapshots.contracts:
            rows = np.append(rows, self.contract_rows[contracts.first[snapshot] : contracts.end[snapshot]])
        return np.asarray(rows)

    def rows_by_instrument(self, snapshot: int, held_on: int | None = None) -> dict[str, int]:
        """A snapshot's rows; or only those of amounts that are not zero and have not run off by a day."""
        own = self.snapshots
        names = list(own.instruments)
        is_held = (own.quantity[snapshot] != 0) | (own.value[snapshot] != 0)
        if contracts := own.contracts:
            part = slice(contracts.first[snapshot], contracts.end[snapshot])
            numbers = contracts.contract[part]
            names += [contracts.listed.instruments[number].name for number in numbers]
            is_alive = contracts.listed.expiry[numbers] > (held_on or 0)
            is_held = np.append(is_held, (contracts.quantity[part] != 0) & is_alive)
        rows = self.rows_of(snapshot)
        return {
            names[at]: int(rows[at]) for at in np.flatnonzero((rows >= 0) & (is_held | (held_on is None)))
        }

    def place(self, snapshot: int) -> str:
        """The file and the row at which a snapshot ends."""
        return self.place_of_row(self.rows_of(snapshot).max(initial=-1))

    def file(self, snapshot: int) -> str:
        """The file in which a snapshot ends. It must have a row."""
        return str(self.places.file(self.rows_of(snapshot).max(keepdims=True))[0])

    def place_of_row(self, source_row: int) -> str:
        return self.places.text(source_row) if source_row >= 0 else "The positions file"

    def is_in(self, market: Market) -> bool:
        """Whether the market has all its instruments. It lacks those of a desk that never counts."""
        return market.index.keys() >= set(self.snapshots.instruments)

    def laid_out(self, size: str) -> Floats:
        """One of the places' `sizes`, laid out like the snapshots. NaN is a position without a row."""
        return np.where(self.source_row < 0, np.nan, self.places.sizes[size][self.source_row].astype(float))

    def amounts(self, snapshot: int) -> dict[str, tuple[float, float]]:
        """The quantity and the value of each instrument that a snapshot holds."""
        positions = self.snapshots.positions(snapshot, int(self.snapshots.days[snapshot]))
        return {each.instrument: (each.quantity, each.value) for each in positions}

    def instruments_held(self, snapshot: int) -> set[str]:
        return set(self.amounts(snapshot))

    def last_day_of(self, day: int) -> int:
        """The last day of the snapshot that holds on a day."""
        days = self.snapshots.days
        return int(np.append(days, len(self.business_days))[np.searchsorted(days, day, side="right")]) - 1

    def finding(
        self,
        check: Check,
        message: str,
        snapshot: int,
        instrument: str | None = None,
        stake: float = math.inf,
    ) -> Finding:
        """A finding on a snapshot, which lasts as long as that does."""
        day = int(self.snapshots.days[snapshot])
        subject = Subject.of_positions(self.part, self.name_on(day), instrument)
        span = Span(day, self.last_day_of(day))
        return Finding(check, message, subject, span, self.dates[snapshot].item(), stake)

    def rejected_by(self, findings: Sequence[Finding]) -> "Desk":
        """With each snapshot rejected by the first finding of its date. One without a date is of them all."""
        rejected = self.snapshots.rejected.copy()
        for finding in reversed(findings):
            snapshots = self.dates == np.datetime64(finding.date) if finding.date else slice(None)
            rejected[snapshots] = finding.message
        return replace(self, snapshots=replace(self.snapshots, rejected=rejected))

    def spoilt_on(self, dates: Dates, days: Integers, causes: list[str]) -> "Desk":
        """With a rejected snapshot on each of these dates, whether or not it had one."""
        all_dates = np.union1d(self.dates, dates)
        # An added snapshot repeats the one before, so that it is known which prices the book would need.
        source = np.maximum(np.searchsorted(self.dates, all_dates, side="right") - 1, 0)
        snapshots = self.snapshots.of_snapshots(source)
        spoilt = np.searchsorted(all_dates, dates)
        snapshots.days[spoilt] = days
        snapshots.rejected[spoilt] = causes
        return replace(self, snapshots=snapshots, dates=all_dates, source_row=self.source_row[source])
