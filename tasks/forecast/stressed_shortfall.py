"""Stressed, liquidity-adjusted expected shortfall, and the IMCC that is made of it (MAR33)."""

import math

import numpy as np

from riskmodels.capital import frtb
from riskmodels.capital.stress import STRESS_DAYS, worst_year
from riskmodels.numerics.arrays import Booleans, Floats
from tasks.forecast.job import Job
from tasks.forecast.stress_period import Cells, StressedFigure, StressPeriod
from tasks.portfolio.factor_history import Scenarios
from tasks.quality.reasons import OK, Reason, Status
from tasks.regimes.declaration import Stress

# The cascade gives a figure for each risk class, and last one for the whole book.
_WHOLE_BOOK = -1
# Years whose ES is so nearly the highest are tied.
_NEAR_TIE = 1e-7


class StressedShortfall(StressedFigure):
    """The IMCC from overlapping ten-day moves. The reduced set is the factors with a history by then."""

    columns = ("imcc", "es_stressed", "es_by_class")

    def __init__(self, job: Job, declared: Stress) -> None:
        super().__init__(job, declared, job.holdings.history.over(frtb.BASE_HORIZON, 0))
        factors = job.holdings.legs.factors
        classes = [frtb.RISK_CLASSES.index(factor.risk_class) for factor in factors]
        horizons = [frtb.LIQUIDITY_HORIZONS.index(factor.liquidity_horizon) for factor in factors]
        self._groups = frtb.cascade_groups(np.array(classes, np.int64), np.array(horizons, np.int64))
        self._has_assumed_class = np.array([factor.has_assumed_class for factor in factors], bool)
        self._classes = np.array([factor.risk_class for factor in factors], object)
        self._full_set = np.ones(len(factors), bool)

    def _search(self, day: int) -> StressPeriod | None:
        """Reach back as far as the factors that explain enough of today's ES allow."""
        for reach in np.unique(self._known_from[self._exposed(day)]).tolist():
            reduced_set = self._known_from <= reach
            if self._share_explained(reduced_set, day) >= frtb.REDUCED_SET_SHARE:
                pnl = self._pnl(reduced_set, day, self.scenarios.between(0, day))
                last = worst_year(_with_near_ties_level(frtb.rolling_cascade(pnl)), pnl[_WHOLE_BOOK, 0])
                if last is None:
                    return None
                return StressPeriod(last + 1 - STRESS_DAYS, last, chosen_on=day, searched_from=reach)
        return None

    def _covers(self, period: StressPeriod, day: int) -> bool:
        return self._share_explained(self._known_from <= period.first, day) >= frtb.REDUCED_SET_SHARE

    def _figures(self, period: StressPeriod, day: int) -> tuple[Cells, Status]:
        reduced_set = self._known_from <= period.first
        es = frtb.cascade(self._pnl(reduced_set, day, self.scenarios.between(period.first, period.last)))
        if self._exposed(day)[~reduced_set].any():
            full = self._current_es(self._full_set, day)
            reduced = self._current_es(reduced_set, day)
            es = frtb.stress_calibrated(es, full, reduced)
        share = self._share_explained(reduced_set, day)
        figures = {
            "imcc": frtb.imcc(es),
            "es_stressed": es[_WHOLE_BOOK],
            "es_by_class": math.fsum(es[:_WHOLE_BOOK]),
            "reduced_share": share,
        }
        return figures, self._status(day, share)

    def _status(self, day: int, share_explained: float) -> Status:
        status = OK
        if assumed := set(self._classes[self._exposed(day) & self._has_assumed_class]):
            status += Status.of(Reason.ASSUMED_RISK_CLASS, ", ".join(sorted(assumed)))
        if share_explained < frtb.REDUCED_SET_SHARE:
            status += Status.of(Reason.WEAK_REDUCED_SET)
        return status

    def _share_explained(self, reduced_set: Booleans, day: int) -> float:
        """How much of today's ES the reduced set explains."""
        if not self._exposed(day)[~reduced_set].any():
            return 1.0
        full = self._current_es(self._full_set, day)[_WHOLE_BOOK]
        return float(self._current_es(reduced_set, day)[_WHOLE_BOOK] / full) if full else 1.0

    def _current_es(self, moving: Booleans, day: int) -> Floats:
        """The cascade's figures over the last year, when only some factors move."""
        return frtb.cascade(self._pnl(moving, day, self.scenarios.ending(day, STRESS_DAYS)))

    def _pnl(self, moving: Booleans, day: int, scenarios: Scenarios) -> Floats:
        """The P&L by risk class, liquidity horizon and scenario, when only some factors move."""
        return self.revalued(day, scenarios).by_group(self._groups & moving)


def _with_near_ties_level(es: Floats) -> Floats:
    """Each year's ES, with the highest in place of those that all but reach it.

    Many years share their worst days. A tiny position with a liquidity horizon of its own must not choose
    among them, since each class's ES can differ from one to the next.
    """
    highest = es.max(where=np.isfinite(es), initial=0)
    return np.where(es >= highest * (1 - _NEAR_TIE), highest, es)
