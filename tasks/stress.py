"""A book's stressed VaR and its FRTB expected shortfall, by historical simulation on its worst year."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskmodels.arrays import Booleans, Floats
from riskmodels.capital import frtb
from riskmodels.capital.stress import STRESS_DAYS, rolling_var_and_es, var_and_es, worst_year
from tasks.config import CAPITAL_HORIZON, REGULATORY_CONFIDENCE
from tasks.doubts import OK, status, withheld
from tasks.holdings import weighted_sum
from tasks.job import Job
from tasks.refit import SAME_BOOK_CORRELATION, resemblance
from tasks.store.rows import Rows


@dataclass(frozen=True)
class Period:
    """The scenarios from `start` up to, not including, `end`; `chosen_for` is the book that picked them."""

    start: int
    end: int
    chosen_for: Floats
    reaches_back_to: int


class _Regime(ABC):
    """Columns of `moves` are the project's days, since a stressed job has the whole history."""

    moves: Floats

    def __init__(self, job: Job) -> None:
        self.job, self.holdings = job, job.holdings
        self._window = max(job.withheld)
        self._starts = np.flatnonzero(job.period_starts[job.capital.stress_refresh])
        self._scheduled: dict[int, Period] = {}
        self._known_from = np.isfinite(self.moves).argmax(axis=1)

    def row(self, day: int) -> dict[str, Any]:
        row = day - self.holdings.first
        sensitivity = self.holdings.on(day)
        if reason := self.job.withheld[self._window][row]:
            return {"status": withheld(reason)}
        if not sensitivity.any():
            return {**dict.fromkeys(self.columns, 0.0), "status": OK}
        period = self._period(day)
        figures = self._figures(sensitivity, period, day) if period else {}
        if not period or not math.isfinite(figures[self.columns[0]]):
            fixed = self.job.capital.stress_period
            cause = (
                f"the stress period {fixed[0]} to {fixed[1]} has not ended, or lacks prices" if fixed else ""
            )
            return {
                "status": withheld(cause or "there is less than a year of history to find a stress period in")
            }
        oldest = self._known_from[sensitivity != 0].min()
        is_short = period.reaches_back_to > oldest + STRESS_DAYS
        short = f"short_stress_history: from {self.job.dates[period.reaches_back_to]}" if is_short else None
        reasons = status(self.job.doubts[self._window][row], short, figures.pop("status", None))
        dates = {"stress_start": self.job.dates[period.start], "stress_end": self.job.dates[period.end - 1]}
        return {**figures, **dates, "status": reasons}

    def _period(self, day: int) -> Period | None:
        """The period's first choice, unless the book has since become another one."""
        sensitivity = self.holdings.on(day)
        if fixed := self.job.capital.stress_period:
            start, end = np.searchsorted(self.job.dates, np.array(fixed, "datetime64[D]") + np.arange(2))
            return Period(int(start), int(end), sensitivity, 0) if end - 1 <= day else None
        start = int(self._starts[np.searchsorted(self._starts, day, side="right") - 1])
        for earlier in range(max(start, self.job.born), day + 1):
            if start in self._scheduled:
                break
            usable = not self.job.withheld[self._window][earlier - self.holdings.first]
            if usable and self.holdings.on(earlier).any() and (found := self._search(earlier)):
                self._scheduled[start] = found
        period = self._scheduled.get(start)
        if period and self._still_fits(sensitivity, period, day):
            return period
        return self._search(day)

    def _still_fits(self, sensitivity: Floats, period: Period, day: int) -> bool:
        recent = (max(day + 1 - STRESS_DAYS, 0), day + 1)
        pnl = (weighted_sum(book, self.holdings.moves, *recent) for book in (sensitivity, period.chosen_for))
        return resemblance(*pnl)[1] >= SAME_BOOK_CORRELATION and self._covers(sensitivity, period, day)

    @property
    @abstractmethod
    def columns(self) -> tuple[str, ...]: ...

    @abstractmethod
    def _search(self, day: int) -> Period | None: ...

    @abstractmethod
    def _covers(self, sensitivity: Floats, period: Period, day: int) -> bool: ...

    @abstractmethod
    def _figures(self, sensitivity: Floats, period: Period, day: int) -> dict[str, Any]: ...


class StressedVar(_Regime):
    """The 99% one-day historical VaR of the stress period, times √10."""

    columns = ("svar_10d",)

    def __init__(self, job: Job) -> None:
        self.moves = job.holdings.moves
        super().__init__(job)

    def _search(self, day: int) -> Period | None:
        sensitivity = self.holdings.on(day)
        pnl = weighted_sum(sensitivity, self.moves, 0, day + 1)
        var, es = rolling_var_and_es(pnl, REGULATORY_CONFIDENCE)
        last = worst_year(var, pnl, es)
        reach = int(self._known_from[sensitivity != 0].max())
        return None if last is None else Period(last + 1 - STRESS_DAYS, last + 1, sensitivity, reach)

    def _covers(self, sensitivity: Floats, period: Period, day: int) -> bool:
        return math.isfinite(self._figures(sensitivity, period, day)["svar_10d"])

    def _figures(self, sensitivity: Floats, period: Period, day: int) -> dict[str, Any]:
        pnl = weighted_sum(sensitivity, self.moves, period.start, period.end)
        return {"svar_10d": var_and_es(pnl, REGULATORY_CONFIDENCE)[0] * math.sqrt(CAPITAL_HORIZON)}


class StressedShortfall(_Regime):
    """The IMCC from overlapping ten-day moves. The reduced set is the legs with a history in the period."""

    columns = ("imcc", "es_stressed", "es_by_class")

    def __init__(self, job: Job) -> None:
        holdings = job.holdings
        self.moves = holdings.moves_over(frtb.BASE_HORIZON, 0)
        super().__init__(job)
        fx_legs = len(holdings.owner) - len(holdings.instruments)
        terms = [item.frtb_terms for item in holdings.instruments] + [
            ("fx", frtb.DEFAULT_HORIZONS["fx"])
        ] * fx_legs
        self._class = np.array([frtb.RISK_CLASSES.index(name) for name, _ in terms], np.int64)
        self._bucket = np.array([frtb.LIQUIDITY_HORIZONS.index(horizon) for _, horizon in terms], np.int64)
        self._is_assumed = np.array(
            [not item.risk_class for item in holdings.instruments] + [False] * fx_legs, bool
        )

    def _search(self, day: int) -> Period | None:
        """Reach back as far as the legs that explain enough of today's ES allow."""
        sensitivity = self.holdings.on(day)
        for reach in np.unique(self._known_from[sensitivity != 0]).tolist():
            in_set = self._known_from <= reach
            if self._share(sensitivity, in_set, day) >= frtb.REDUCED_SET_SHARE:
                pnl = self._pnl(sensitivity * in_set, 0, day + 1)
                last = worst_year(frtb.rolling_cascade(pnl), pnl[-1, 0])
                return None if last is None else Period(last + 1 - STRESS_DAYS, last + 1, sensitivity, reach)
        return None

    def _covers(self, sensitivity: Floats, period: Period, day: int) -> bool:
        return self._share(sensitivity, self._known_from <= period.start, day) >= frtb.REDUCED_SET_SHARE

    def _figures(self, sensitivity: Floats, period: Period, day: int) -> dict[str, Any]:
        in_set = self._known_from <= period.start
        by_class, share = frtb.cascade(self._pnl(sensitivity * in_set, period.start, period.end)), 1.0
        if sensitivity[~in_set].any():
            full, reduced = self._current(sensitivity, day), self._current(sensitivity * in_set, day)
            by_class, share = (
                frtb.stress_calibrated(by_class, full, reduced),
                self._share(sensitivity, in_set, day),
            )
        assumed = "assumed_risk_class: equity" if sensitivity[self._is_assumed].any() else None
        return {
            "imcc": frtb.imcc(by_class),
            "es_stressed": by_class[-1],
            "es_by_class": math.fsum(by_class[:-1]),
            "reduced_share": share,
            "status": status(assumed, "weak_reduced_set" if share < frtb.REDUCED_SET_SHARE else None),
        }

    def _share(self, sensitivity: Floats, in_set: Booleans, day: int) -> float:
        if not sensitivity[~in_set].any():
            return 1.0
        full = self._current(sensitivity, day)[-1]
        return float(self._current(sensitivity * in_set, day)[-1] / full) if full else 1.0

    def _current(self, sensitivity: Floats, day: int) -> Floats:
        return frtb.cascade(self._pnl(sensitivity, max(day + 1 - STRESS_DAYS, 0), day + 1))

    def _pnl(self, sensitivity: Floats, start: int, end: int) -> Floats:
        return frtb.scenario_pnl(sensitivity, self.moves, self._class, self._bucket, start, end)


def stress_rows(job: Job) -> Rows:
    rows, days = Rows("stress"), job.days(job.plan.stress)
    for name, kind in (("basel2.5", StressedVar), ("frtb", StressedShortfall)):
        if days and name in job.capital.regimes:
            regime = kind(job)
            for day in days:
                rows.add(as_of=job.dates[day], book=job.book, regime=name, **regime.row(day))
    return rows
