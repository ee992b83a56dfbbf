"""What every stressed figure shares: choosing its period, keeping it, and saying what is amiss."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from riskmodels.capital.stress import STRESS_DAYS
from riskmodels.numerics.arrays import Booleans
from tasks.forecast.job import Job
from tasks.forecast.new_listings import without_new_listings
from tasks.forecast.window import SAME_BOOK_CORRELATION, resemblance
from tasks.portfolio.factor_history import Scenarios
from tasks.portfolio.revaluation import Revaluation, revalue
from tasks.portfolio.short_histories import ShortHistories
from tasks.quality.reasons import OK, Reason, Status
from tasks.regimes.declaration import Stress
from tasks.settings.config import CAPITAL_HORIZON

Cells = dict[str, Any]
"""Part of a row of `stress`, by column."""


@dataclass(frozen=True)
class StressPeriod:
    """The days from `first` to `last`, chosen for one day's positions by a search from some day on."""

    first: int
    last: int
    chosen_on: int
    searched_from: int


class StressedFigure(ABC):
    """A book's figure by historical simulation over its worst year. A subclass says how it is measured."""

    # The amounts that it fills in `stress`. The first is the ten-day figure that capital is charged on.
    columns: ClassVar[tuple[str, ...]]

    def __init__(self, job: Job, declared: Stress, scenarios: Scenarios) -> None:
        assert job.stress_inputs
        self.job = job
        self.scenarios = scenarios
        self._declared = declared
        self._modelled = without_new_listings(job.holdings, STRESS_DAYS, job.unmodelled_share)
        self.holdings = self._modelled.holdings
        self._short_histories = ShortHistories(
            self.holdings, job.holdings.history, length=len(job.dates), unmodelled_share=job.unmodelled_share
        )
        self._withheld, self._doubts = job.stress_inputs
        self._refresh_days = np.flatnonzero(job.period_starts[job.capital.stress_refresh])
        self._chosen_by_refresh_day: dict[int, StressPeriod] = {}
        # The first day with a move of each factor. A stressed job has the whole history, so a scenario's
        # number is its day.
        self._known_from = scenarios.is_known().argmax(axis=1)

    def on(self, day: int) -> tuple[Cells, Status]:
        """The day's figures with their period, and their status."""
        if cause := self._withheld[self.holdings.row(day)]:
            return {}, Status.withheld(cause)
        if not self._exposed(day).any():
            return dict.fromkeys(self.columns, 0.0), OK
        period = self._period(day)
        if period is None:
            return {}, Status.withheld(self._why_no_period())
        figures, own_status = self._figures(period, day)
        charged = figures[self.columns[0]]
        if not math.isfinite(charged):
            return {}, Status.withheld(self._why_no_period())

        one_day = charged / math.sqrt(CAPITAL_HORIZON)
        status = self._doubts.status(self.holdings.row(day), one_day) + self._modelled.status(day)
        status += self._short_histories.status(day)
        if shortfall := self._short_search(period, day):
            status += Status.of(Reason.SHORT_STRESS_HISTORY, shortfall)
        dates = {"stress_start": self.job.dates[period.first], "stress_end": self.job.dates[period.last]}
        return figures | dates, status + own_status

    def revalued(self, day: int, scenarios: Scenarios) -> Revaluation:
        """The day's modelled positions in some scenarios."""
        return revalue(self.holdings.positions(day), self._short_histories.completed(scenarios, day))

    @abstractmethod
    def _search(self, day: int) -> StressPeriod | None:
        """The worst period for the day's positions, if they have enough history."""

    @abstractmethod
    def _covers(self, period: StressPeriod, day: int) -> bool:
        """Whether a period has the prices that the day's positions need."""

    @abstractmethod
    def _figures(self, period: StressPeriod, day: int) -> tuple[Cells, Status]:
        """The figures of the day's positions over a period, and what is amiss with this measure."""

    def _period(self, day: int) -> StressPeriod | None:
        """The fixed period, or else the scheduled choice, unless the book has since become another one."""
        if fixed := self.job.capital.stress_period:
            first = int(np.searchsorted(self.job.dates, np.datetime64(fixed[0])))
            last = int(np.searchsorted(self.job.dates, np.datetime64(fixed[1]), side="right")) - 1
            return StressPeriod(first, last, chosen_on=day, searched_from=0) if last <= day else None
        scheduled = self._scheduled_choice(day)
        if scheduled and self._still_fits(scheduled, day):
            return scheduled
        return self._search(day)

    def _scheduled_choice(self, day: int) -> StressPeriod | None:
        """The first period that could be chosen since the latest `stress_refresh` day."""
        refresh_day = int(self._refresh_days[np.searchsorted(self._refresh_days, day, side="right") - 1])
        if refresh_day in self._chosen_by_refresh_day:
            return self._chosen_by_refresh_day[refresh_day]
        for earlier in range(max(refresh_day, self.job.plan.first_day), day + 1):
            is_usable = not self._withheld[self.holdings.row(earlier)] and self._exposed(earlier).any()
            if is_usable and (found := self._search(earlier)):
                self._chosen_by_refresh_day[refresh_day] = found
                return found
        return None

    def _still_fits(self, period: StressPeriod, day: int) -> bool:
        last_year = self.holdings.history.daily.ending(day, STRESS_DAYS)
        now = self.revalued(day, last_year).total()
        then = self.revalued(period.chosen_on, last_year).total()
        _, correlation = resemblance(now, then)
        return correlation >= SAME_BOOK_CORRELATION and self._covers(period, day)

    def _short_search(self, period: StressPeriod, day: int) -> str:
        """How the search for the period fell short of the history that it should cover, if it did."""
        since = self.job.dates[period.searched_from]
        if period.searched_from > self._known_from[self._exposed(day)].min() + STRESS_DAYS:
            return f"from {since}"
        must_reach = self._declared.must_reach
        if must_reach and since > np.datetime64(must_reach) and not self.job.capital.stress_period:
            return f"from {since}, and the rules ask for {must_reach.year}"
        return ""

    def _why_no_period(self) -> str:
        if fixed := self.job.capital.stress_period:
            return f"the stress period {fixed[0]} to {fixed[1]} has not ended, or lacks prices"
        return "there is less than a year of history to find a stress period in"

    def _exposed(self, day: int) -> Booleans:
        """The factors that move the day's positions."""
        exposed: Booleans = self.holdings.is_exposed[self.holdings.row(day)]
        return exposed
