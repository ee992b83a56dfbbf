"""One desk's rhythm of reporting: its last snapshot of each day, and whether it reports daily."""

from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.quality.checks import Check
from tasks.quality.findings import Finding, Span, Subject
from tasks.validate.positions.desk import Desk

# A desk reports daily if nearly all its latest gaps between snapshots are of one business day.
_GAPS_SEEN = 20
_FEWEST_GAPS = 3
_SHARE_OF_LONGER_GAPS = 0.15


class DailySnapshots:
    """A desk's last snapshot of each business day, up to the last day that has prices.

    They are numbered among themselves, and `rows` has each one's place among all of the desk's.
    """

    def __init__(self, desk: Desk, last_priced: int) -> None:
        all_days = desk.snapshots.days
        is_last_of_day = np.diff(all_days, append=last_priced + 1) > 0
        self.desk = desk
        self.rows = np.flatnonzero(is_last_of_day & (all_days <= last_priced))
        self.days = all_days[self.rows]
        self.is_sound = desk.snapshots.rejected[self.rows] == ""

    @cached_property
    def is_daily(self) -> Booleans:
        """Whether the desk looks daily after each snapshot. A sum of trades owes none on a quiet day."""
        is_given = ~self.desk.snapshots.is_from_trades[self.rows]
        days = self.days[is_given]
        gaps = np.arange(len(days))
        longer_ever = np.cumsum(np.diff(days, prepend=days[:1]) > 1)
        longer_lately: Integers = longer_ever - longer_ever[np.maximum(gaps - _GAPS_SEEN, 0)]
        allowed = np.round(_SHARE_OF_LONGER_GAPS * np.minimum(gaps, _GAPS_SEEN))
        is_daily = np.zeros(len(self.days), bool)
        is_daily[is_given] = (gaps >= _FEWEST_GAPS) & (longer_lately <= allowed)
        return is_daily

    def is_open(self, snapshot: int, day: int) -> bool:
        """Whether a snapshot is sound and holds something, and the desk is not retired by a day."""
        holds_any = self.desk.snapshots.holds_any[self.rows[snapshot]]
        return bool(holds_any and self.is_sound[snapshot] and day < self._retired_on)

    def finding(
        self,
        check: Check,
        message: str,
        day: int,
        *,
        last_doubted: int,
        stake: float,
        instrument: str | None = None,
    ) -> Finding:
        """A finding that lasts as long as the snapshot that holds on the `last_doubted` day."""
        last = min(self.desk.last_day_of(last_doubted), self._retired_on - 1)
        subject = Subject.of_positions(self.desk.part, self.desk.name_on(day), instrument)
        return Finding(check, message, subject, Span(day, last), self.desk.business_days[day].item(), stake)

    @cached_property
    def _retired_on(self) -> int:
        """The first day on which the desk does not count."""
        retired = self.desk.books.retired_from(self.desk.part.origin)
        days = self.desk.business_days
        return int(np.searchsorted(days, np.datetime64(retired))) if retired else len(days)
