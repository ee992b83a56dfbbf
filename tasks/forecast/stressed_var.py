"""Stressed VaR."""

import math

from riskmodels.capital.stress import STRESS_DAYS, rolling_var_and_es, var_and_es, worst_year
from riskmodels.numerics.arrays import Floats
from tasks.forecast.job import Job
from tasks.forecast.stress_period import Cells, StressedFigure, StressPeriod
from tasks.quality.reasons import OK, Status
from tasks.regimes.declaration import Stress
from tasks.settings.config import CAPITAL_HORIZON, REGULATORY_CONFIDENCE


class StressedVar(StressedFigure):
    """The stress period's one-day 99% VaR, times √10. With options, the moves are scaled instead."""

    columns = ("svar_10d",)

    def __init__(self, job: Job, declared: Stress) -> None:
        super().__init__(job, declared, job.holdings.history.daily)

    def _search(self, day: int) -> StressPeriod | None:
        pnl, _ = self._pnl(day, 0, day)
        var, es = rolling_var_and_es(pnl, REGULATORY_CONFIDENCE)
        last = worst_year(var, pnl, es)
        if last is None:
            return None
        all_known_from = int(self._known_from[self._exposed(day)].max())
        return StressPeriod(last + 1 - STRESS_DAYS, last, chosen_on=day, searched_from=all_known_from)

    def _covers(self, period: StressPeriod, day: int) -> bool:
        return math.isfinite(self._var(period, day))

    def _figures(self, period: StressPeriod, day: int) -> tuple[Cells, Status]:
        return {"svar_10d": self._var(period, day)}, OK

    def _var(self, period: StressPeriod, day: int) -> float:
        pnl, to_ten_days = self._pnl(day, period.first, period.last)
        var, _ = var_and_es(pnl, REGULATORY_CONFIDENCE)
        return var * to_ten_days

    def _pnl(self, day: int, first: int, last: int) -> tuple[Floats, float]:
        """The P&L of the day's positions on some days, and the factor that takes its VaR to ten days."""
        root = math.sqrt(CAPITAL_HORIZON)
        if self.holdings.has_options[self.holdings.row(day)]:
            return self.revalued(day, self.holdings.history.scaled(root, first, last).daily).total(), 1.0
        return self.revalued(day, self.scenarios.between(first, last)).total(), root
