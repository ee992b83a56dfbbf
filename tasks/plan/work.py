"""A plan: the work that is left to do, book by book and day by day."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.formats import period
from tasks.quality.price_flags import Texts
from tasks.runs import RunRequest
from tasks.settings.business_days import BusinessDays, DayRange
from tasks.settings.calendars import Dates
from tasks.settings.config import CAPITAL_HORIZON
from tasks.settings.models import NamedModel
from tasks.settings.scenarios import Scenario


@dataclass(frozen=True)
class BookPlan:
    """What to compute for one book. Each array has an entry for each business day."""

    origin: str  # its name before any move
    first_day: int  # of the book's first positions, under whichever name
    is_named: Booleans  # the book exists under this name
    forecast: Mapping[str, Booleans]  # by model: VaR and ES are computed
    intervals: Booleans
    stress: Booleans
    scenarios: Booleans
    judged: Booleans  # P&L is set against the distribution of the day before
    valued: Booleans  # P&L is computed
    scored: Booleans  # backtests and capital are computed
    restated: Booleans
    official: Texts  # the official model's name
    has_material_options: Booleans  # known only for the days that are judged, and their eves
    was_withheld: Booleans
    published_var: Mapping[str, Floats]  # by model: the 1-day 99% VaR that is to stay on the record
    published_fit: Mapping[str, Dates]  # by model: the date of the fit behind that VaR
    expects_pnl: Booleans  # the front office owes a figure
    in_pnl_file: Booleans  # the P&L file reaches back to the day
    undercounted: Booleans  # published before earlier days that are now added, and not restated

    @property
    def has_forecasts(self) -> Booleans:
        """The days on which a worker has figures to publish."""
        return np.asarray(
            np.logical_or.reduce([*self.forecast.values(), self.intervals, self.stress, self.scenarios])
        )

    @property
    def has_official_forecast(self) -> Booleans:
        """The days on which the official model's is computed."""
        chosen = [days & (self.official == model) for model, days in self.forecast.items()]
        return np.asarray(np.logical_or.reduce([np.zeros(len(self.official), bool), *chosen]))


@dataclass(frozen=True)
class Block(DayRange):
    """The days that go through the steps together: the work within one half-year, or less of it."""

    dates: tuple[date, date]
    previous_last: int  # the last day of the block before it, or -1

    def __str__(self) -> str:
        return period(*self.dates)


@dataclass(frozen=True)
class Plan:
    """A request set against the record."""

    request: RunRequest
    days: BusinessDays
    asked: DayRange  # the request's days, widened to leave no gap to the published ones
    last_published: int | None
    newest: int  # the record's last day, once the run is done
    models: Mapping[str, NamedModel]
    books: Mapping[str, BookPlan]
    scenarios: Mapping[int, Mapping[str, Scenario]]  # by day and name
    longest_block: int  # in days, for the memory that a run may use

    @property
    def book_days(self) -> int:
        return sum(int(book.judged.sum()) for book in self.books.values())

    @cached_property
    def blocks(self) -> list[Block]:
        """The days that have work, cut into blocks."""
        busy = np.flatnonzero(np.logical_or.reduce([book.scored for book in self.books.values()]))
        if not len(busy):
            return []
        periods = _periods(self.days.dates[busy], self.longest_block)
        # A desk that moves reads its record under the old name, so that must be staged first.
        has_new_name = [book.is_named[busy] for name, book in self.books.items() if name != book.origin]
        ends_block = np.diff([*periods, *has_new_name]).any(axis=0)
        blocks: list[Block] = []
        for days in np.split(busy, np.flatnonzero(ends_block) + 1):
            first = int(days[0])
            last = int(days[-1])
            dates = self.days.date(first), self.days.date(last)
            blocks.append(Block(first, last, dates, previous_last=blocks[-1].last if blocks else -1))
        return blocks

    def restates(self, first: date, last: date) -> bool:
        """Whether every business day between two dates is restated."""
        return (
            self.request.is_restatement
            and self.asked.first <= self.days.on_or_after(first)
            and self.days.on_or_before(last) <= self.asked.last
        )

    def has_book(self, name: str, as_of: date) -> bool:
        """Whether a date is a business day on which the inputs have a book of this name."""
        day = self.days.on_or_before(as_of)
        return name in self.books and self.days.date(day) == as_of and bool(self.books[name].is_named[day])

    def can_commit_after(self, block: Block) -> bool:
        """Whether a run that died here would, run again, still find all that is left to do."""
        if self.request.is_daily or self.request.is_restatement:
            return False
        following = slice(block.last + 1, block.last + CAPITAL_HORIZON + 2)
        return not any((book.scored & ~book.has_forecasts)[following].any() for book in self.books.values())


def _periods(dates: Dates, longest: int) -> list[Integers]:
    """Numbers that change where a block must end. Whole months are best, as fits and files go by them."""
    month = dates.astype("datetime64[M]").astype(np.int64)
    longest_month = max(np.unique(month, return_counts=True)[1].max(initial=0), 1)
    for months in (6, 3, 2, 1):
        if months * longest_month <= longest:
            return [month // months]
    day_of_month = np.arange(len(month)) - np.searchsorted(month, month)
    return [month, day_of_month // longest]
