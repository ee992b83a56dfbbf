"""A book's stressed VaR and its FRTB expected shortfall, by historical simulation on its worst year."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskmodels.capital import frtb
from riskmodels.capital.stress import STRESS_DAYS, rolling_var_and_es, var_and_es, worst_year
from riskmodels.numerics.arrays import Booleans, Floats
from tasks.forecast.accidents import contained
from tasks.forecast.job import Job
from tasks.forecast.new_listings import without_new_listings
from tasks.forecast.window import SAME_BOOK_CORRELATION, resemblance
from tasks.portfolio.revaluation import Revaluation, revalue
from tasks.portfolio.risk_factors import Scenarios
from tasks.quality.reasons import OK, Reason, Status
from tasks.settings.config import CAPITAL_HORIZON, DESK_CONFIDENCE, REGULATORY_CONFIDENCE
from tasks.store.row_builder import RowBuilder


@dataclass(frozen=True)
class StressPeriod:
    """The days from `first` to `last`, chosen for one day's positions by a search from some day on."""

    first: int
    last: int
    chosen_on: int
    searched_from: int


class _StressedFigure(ABC):
    """What both regimes share: choosing the period, keeping it for a quarter, and saying what is amiss."""

    must_reach: np.datetime64 | None = None

    def __init__(self, job: Job, scenarios: Scenarios) -> None:
        self._modelled = without_new_listings(job.holdings, STRESS_DAYS, job.unmodelled_share)
        self.job, self.holdings, self.scenarios = job, self._modelled.holdings, scenarios
        assert job.stress_inputs
        self._withheld, self._doubts = job.stress_inputs
        self._starts = np.flatnonzero(job.period_starts[job.capital.stress_refresh])
        self._scheduled: dict[int, StressPeriod] = {}
        # A stressed job has the whole history, so these are days.
        self._known_from = scenarios.is_known().argmax(axis=1)

    def row(self, day: int) -> tuple[dict[str, Any], Status]:
        if cause := self._withheld[self.holdings.row(day)]:
            return {}, Status.withheld(cause)
        if not self._exposed(day).any():
            return dict.fromkeys(self.columns, 0.0), OK
        period = self._period(day)
        figures, own_status = self._figures(period, day) if period else ({}, OK)
        if not period or not math.isfinite(figures[self.columns[0]]):
            return {}, Status.withheld(self._why_no_period())
        one_day = figures[self.columns[0]] / math.sqrt(CAPITAL_HORIZON)
        status = self._doubts.status(self.holdings.row(day), one_day) + self._modelled.status(day)
        since = self.job.dates[period.searched_from]
        if period.searched_from > self._known_from[self._exposed(day)].min() + STRESS_DAYS:
            status += Status.of(Reason.SHORT_STRESS_HISTORY, f"from {since}")
        elif self.must_reach is not None and since > self.must_reach and not self.job.capital.stress_period:
            status += Status.of(Reason.SHORT_STRESS_HISTORY, f"from {since}, and the rules ask for 2007")
        dates = {"stress_start": self.job.dates[period.first], "stress_end": self.job.dates[period.last]}
        return figures | dates, status + own_status

    def backtested(self, day: int) -> dict[str, float]:
        """The VaRs that the regime backtests, if not the official model's."""
        return {}

    def _why_no_period(self) -> str:
        if fixed := self.job.capital.stress_period:
            return f"the stress period {fixed[0]} to {fixed[1]} has not ended, or lacks prices"
        return "there is less than a year of history to find a stress period in"

    def _period(self, day: int) -> StressPeriod | None:
        """The quarter's first choice, unless the book has since become another one."""
        if fixed := self.job.capital.stress_period:
            first, end = np.searchsorted(self.job.dates, np.array(fixed, "datetime64[D]") + np.arange(2))
            return StressPeriod(int(first), int(end) - 1, day, 0) if end - 1 <= day else None
        start = int(self._starts[np.searchsorted(self._starts, day, side="right") - 1])
        for earlier in range(max(start, self.job.plan.first_day), day + 1):
            if start in self._scheduled:
                break
            is_usable = not self._withheld[self.holdings.row(earlier)] and self._exposed(earlier).any()
            if is_usable and (found := self._search(earlier)):
                self._scheduled[start] = found
        period = self._scheduled.get(start)
        if period and self._still_fits(period, day):
            return period
        return self._search(day)

    def _still_fits(self, period: StressPeriod, day: int) -> bool:
        last_year = self.holdings.history.daily.ending(day, STRESS_DAYS)
        now, then = (self._revalued(each, last_year).total() for each in (day, period.chosen_on))
        return resemblance(now, then)[1] >= SAME_BOOK_CORRELATION and self._covers(period, day)

    def _exposed(self, day: int) -> Booleans:
        return self.holdings.is_exposed[self.holdings.row(day)]  # type: ignore[no-any-return]

    def _revalued(self, day: int, scenarios: Scenarios) -> Revaluation:
        return revalue(self.holdings.positions(day), scenarios)

    @property
    @abstractmethod
    def columns(self) -> tuple[str, ...]: ...

    @abstractmethod
    def _search(self, day: int) -> StressPeriod | None: ...

    @abstractmethod
    def _covers(self, period: StressPeriod, day: int) -> bool: ...

    @abstractmethod
    def _figures(self, period: StressPeriod, day: int) -> tuple[dict[str, Any], Status]: ...


class StressedVar(_StressedFigure):
    """The stress period's one-day 99% VaR, times √10. With options, the moves are scaled instead."""

    columns = ("svar_10d",)

    def __init__(self, job: Job) -> None:
        super().__init__(job, job.holdings.history.daily)

    def _search(self, day: int) -> StressPeriod | None:
        pnl = self._pnl(day, 0, day)[0]
        var, es = rolling_var_and_es(pnl, REGULATORY_CONFIDENCE)
        last = worst_year(var, pnl, es)
        reach = int(self._known_from[self._exposed(day)].max())
        return None if last is None else StressPeriod(last + 1 - STRESS_DAYS, last, day, reach)

    def _covers(self, period: StressPeriod, day: int) -> bool:
        return math.isfinite(self._figures(period, day)[0]["svar_10d"])

    def _figures(self, period: StressPeriod, day: int) -> tuple[dict[str, Any], Status]:
        pnl, scale = self._pnl(day, period.first, period.last)
        return {"svar_10d": var_and_es(pnl, REGULATORY_CONFIDENCE)[0] * scale}, OK

    def _pnl(self, day: int, first: int, last: int) -> tuple[Floats, float]:
        """That of the day's positions on some days, and what takes its VaR to ten days."""
        root = math.sqrt(CAPITAL_HORIZON)
        if self.holdings.has_options[self.holdings.row(day)]:
            return self._revalued(day, self.holdings.history.scaled(root, first, last).daily).total(), 1.0
        return self._revalued(day, self.scenarios.between(first, last)).total(), root


class StressedShortfall(_StressedFigure):
    """The IMCC from overlapping ten-day moves. The reduced set is the legs with a history in the period."""

    columns = ("imcc", "es_stressed", "es_by_class")
    # MAR33.7 has the search include 2007, whose first ten-day move ends in January.
    must_reach = np.datetime64("2007-01-31")

    def __init__(self, job: Job) -> None:
        super().__init__(job, job.holdings.history.over(frtb.BASE_HORIZON, 0))
        factors = job.holdings.legs.factors
        self._groups = frtb.cascade_groups(
            np.array([frtb.RISK_CLASSES.index(factor.risk_class) for factor in factors], np.int64),
            np.array(
                [frtb.LIQUIDITY_HORIZONS.index(factor.liquidity_horizon) for factor in factors], np.int64
            ),
        )
        self._has_assumed_class = np.array([factor.has_assumed_class for factor in factors], bool)
        self._classes = np.array([factor.risk_class for factor in factors], object)
        self._all_legs = np.ones(len(factors), bool)

    def backtested(self, day: int) -> dict[str, float]:
        if self.job.cause_withheld(max(self.job.withheld), day):
            return {}
        pnl = self._revalued(day, self.holdings.history.daily.ending(day, STRESS_DAYS)).total()
        if len(pnl) < STRESS_DAYS:
            return {}
        return {
            "var_12m": var_and_es(pnl, REGULATORY_CONFIDENCE)[0],
            "var_12m_975": var_and_es(pnl, DESK_CONFIDENCE)[0],
        }

    def _search(self, day: int) -> StressPeriod | None:
        """Reach back as far as the legs that explain enough of today's ES allow."""
        for reach in np.unique(self._known_from[self._exposed(day)]).tolist():
            in_set = self._known_from <= reach
            if self._share(in_set, day) >= frtb.REDUCED_SET_SHARE:
                pnl = self._pnl(in_set, day, self.scenarios.between(0, day))
                last = worst_year(frtb.rolling_cascade(pnl), pnl[-1, 0])
                return None if last is None else StressPeriod(last + 1 - STRESS_DAYS, last, day, reach)
        return None

    def _covers(self, period: StressPeriod, day: int) -> bool:
        return self._share(self._known_from <= period.first, day) >= frtb.REDUCED_SET_SHARE

    def _figures(self, period: StressPeriod, day: int) -> tuple[dict[str, Any], Status]:
        in_set = self._known_from <= period.first
        exposed = self._exposed(day)
        status = OK
        by_class = frtb.cascade(self._pnl(in_set, day, self.scenarios.between(period.first, period.last)))
        if exposed[~in_set].any():
            full = self._current(self._all_legs, day)
            reduced = self._current(in_set, day)
            by_class = frtb.stress_calibrated(by_class, full, reduced)
        if exposed[self._has_assumed_class].any():
            status += Status.of(
                Reason.ASSUMED_RISK_CLASS,
                ", ".join(sorted(set(self._classes[exposed & self._has_assumed_class]))),
            )
        if (share := self._share(in_set, day)) < frtb.REDUCED_SET_SHARE:
            status += Status.of(Reason.WEAK_REDUCED_SET)
        figures = {
            "imcc": frtb.imcc(by_class),
            "es_stressed": by_class[-1],
            "es_by_class": math.fsum(by_class[:-1]),
            "reduced_share": share,
        }
        return figures, status

    def _share(self, in_set: Booleans, day: int) -> float:
        """How much of today's ES the reduced set explains."""
        if not self._exposed(day)[~in_set].any():
            return 1.0
        full = self._current(self._all_legs, day)[-1]
        return float(self._current(in_set, day)[-1] / full) if full else 1.0

    def _current(self, moving: Booleans, day: int) -> Floats:
        return frtb.cascade(self._pnl(moving, day, self.scenarios.ending(day, STRESS_DAYS)))

    def _pnl(self, moving: Booleans, day: int, scenarios: Scenarios) -> Floats:
        return self._revalued(day, scenarios).by_group(self._groups & moving)


def stress_rows(job: Job) -> RowBuilder:
    rows = RowBuilder("stress")
    days = job.chosen(job.plan.stress)
    for regime, kind in (("basel2.5", StressedVar), ("frtb", StressedShortfall)):
        if days and regime in job.capital.regimes:
            stressed = kind(job)
            for day in days:
                try:
                    figures, status = stressed.row(day)
                    figures |= stressed.backtested(day)
                except Exception as error:
                    figures = {}
                    status = Status.withheld(contained(error))
                rows.add(as_of=job.dates[day], book=job.book, regime=regime, status=status.text, **figures)
    return rows
