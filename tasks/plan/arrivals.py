"""Whether a day's files have come. What a scheduled run publishes too early is wrong for good."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from tasks.assemble import RunInputs
from tasks.ingest.faults import listing
from tasks.ingest.origins import changed_since
from tasks.plan.span import unpriced, worth_waiting_for
from tasks.portfolio.snapshots import Snapshots
from tasks.quality.checks import MAX_CARRY_DAYS, PositionCheck
from tasks.quality.price_flags import PriceState
from tasks.settings.config import Config
from tasks.store import Store

# A book with a snapshot on this many days in a row is expected to have one on the next.
_DAILY_SNAPSHOTS = 5
_IF_CLOSED = "If the exchange was closed, add the day to extra_holidays."


@dataclass(frozen=True)
class Arrivals:
    """What is `missing`, in sentences, and the newest unpublished day that can be published without it."""

    missing: list[str]
    complete: date | None


def arrivals(
    inputs: RunInputs, config: Config, store: Store, when: date, give_up_on_silent: bool
) -> Arrivals:
    """What a day still waits for.

    A feed is silent after more days than a price is carried, and once given up is not waited for.
    """
    files = inputs.files
    if changing := changed_since(files.digests, config.inputs.every_source, config.folder, files.cache):
        return Arrivals([f"Still being written: {listing(changing)}."], None)
    if files.unavailable and not give_up_on_silent:
        return Arrivals(list(files.unavailable[:3]), None)
    day = inputs.days.on_or_before(when)
    span = store.published_span()
    last_published = inputs.days.on_or_before(span[1]) if span else -1
    if day <= last_published:
        return Arrivals([], None)
    had_withheld = span is not None and _had_withheld(store, span[1])
    feeds = _Feeds(inputs, day, last_published, had_withheld, give_up_on_silent)

    if not (missing := feeds.missing(day)):
        return Arrivals([], when)
    earliest = max(last_published + 1, min(book.first_day for book in inputs.books.values()))
    for earlier in range(min(day - 1, feeds.last_priced), earliest - 1, -1):
        if not feeds.missing(earlier):
            return Arrivals(missing, inputs.days.date(earlier))
    return Arrivals(missing, None)


class _Feeds:
    """The prices and the positions, as far as they have come when a run for `day` looks at them."""

    def __init__(
        self, inputs: RunInputs, day: int, last_published: int, had_withheld: bool, give_up_on_silent: bool
    ) -> None:
        self.give_up_on_silent = give_up_on_silent
        self.inputs = inputs
        self.last_published = last_published
        self.names = np.array([instrument.name for instrument in inputs.market.instruments], object)
        prices = inputs.prices
        self.last_priced = prices.last_priced
        self.judged_on = max(min(day, self.last_priced), 0)
        self.is_silent = inputs.needed & np.isin(prices.state, (PriceState.LONG_GAP, PriceState.UNPRICED))
        # An earlier run gave these up, and published without them.
        self.written_off = self.is_silent[:, last_published] & had_withheld
        # A day without any price is a lost file or an unannounced closure, and only a person can say which.
        unpublished = range(last_published + 1, self.judged_on) if last_published >= 0 else ()
        self.blank = next((earlier for earlier in unpublished if self._is_blank(earlier)), None)

    def missing(self, day: int) -> list[str]:
        """What a day lacks, in sentences."""
        inputs = self.inputs
        when = inputs.days.date(day)
        if day > self.last_priced:
            end = "none at all"
            if self.last_priced >= 0:
                end = f"the files end on {inputs.days.date(self.last_priced)}"
            return [f"There are no prices for {when} ({end}). {_IF_CLOSED}"]
        if self.blank is not None and day >= self.blank:
            blank = inputs.days.date(self.blank)
            return [f"There are no prices for {blank}. {_IF_CLOSED}"]

        excused = self.written_off | (self.is_silent[:, self.judged_on] & self.give_up_on_silent)
        newly_given_up = self.names[excused & ~self.written_off]
        late = [name for name in unpriced(inputs, day) if name not in newly_given_up]
        silent = self.names[worth_waiting_for(inputs, self.is_silent[:, day] & ~excused, day)].tolist()
        lacking = {
            f"No price for {when}": late,
            f"No price for more than {MAX_CARRY_DAYS} business days": silent,
            f"No positions for {when}, after a snapshot on each day before": self._books(self._is_late, day),
            f"No positions for {when} from one of its sources": self._books(self._lacks_a_source, day),
        }
        return [f"{what}: {listing(names)}." for what, names in lacking.items() if names]

    def _is_blank(self, day: int) -> bool:
        return bool(unpriced(self.inputs, day)) and not (self.inputs.prices.latest[:, day] == day).any()

    def _books(self, is_late: Callable[[Snapshots, int], bool], day: int) -> list[str]:
        late = []
        for name, book in self.inputs.books.items():
            parts = book.own_parts if book.is_named[day] else ()
            if any(is_late(part, day) for part in parts):
                late.append(name)
        return late

    def _is_late(self, part: Snapshots, day: int) -> bool:
        today = np.array([day])
        # A day without a trade is no late file.
        if not part.is_open(today)[0] or part.is_from_trades[part.in_force(today)[0]]:
            return False
        recent = np.unique(part.days[(part.days <= day) & ~part.is_from_trades])[-_DAILY_SNAPSHOTS:]
        was_daily = len(recent) == _DAILY_SNAPSHOTS and recent[-1] - recent[0] == _DAILY_SNAPSHOTS - 1
        return bool(was_daily and recent[-1] < day and not self._is_excused(last_come=recent[-1]))

    def _lacks_a_source(self, part: Snapshots, day: int) -> bool:
        spans = [mark.span for mark in part.marks if mark.check is PositionCheck.MISSING_SOURCE]
        return any(span.overlaps(day, day) and not self._is_excused(span.start - 1) for span in spans)

    def _is_excused(self, last_come: int) -> bool:
        """Whether a feed is given up. A day that was published without it shows that its book can do so."""
        is_silent = self.judged_on - last_come > MAX_CARRY_DAYS
        return last_come < self.last_published or (is_silent and self.give_up_on_silent)


def _had_withheld(store: Store, as_of: date) -> bool:
    return bool(store.read("summary", as_of, as_of, ["var"])["var"].null_count)
