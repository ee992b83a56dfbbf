"""Stressed VaR."""

import math

from riskmodels.capital.stress import STRESS_DAYS, rolling_var_and_es, var_and_es, worst_year
from riskmodels.numerics.arrays import Floats
from tasks.forecast.job import Job
from tasks.forecast.stress_period import Cells, StressedFigure, StressPeriod
from tasks.portfolio.revaluation import revalue
from tasks.portfolio.risk_shares import share_in, weight_of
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
        needed = self._exposed(day) & ~self._short_histories.passed_over(day)
        all_known_from = int(self._known_from[needed].max())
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
        positions = self.holdings.positions(day)
        options = self.holdings.legs.options
        if not positions.holds_any(options):
            return self._one_day(day, first, last), root
        in_larger_moves = self.revalued(day, self.holdings.history.scaled(root, first, last).daily)
        pnl = in_larger_moves.total()
        # They are weighed in these very moves, which can reach options that the last year's do not.
        without_options = revalue(positions.only(~options), in_larger_moves.scenarios).total()
        weight = weight_of(share_in(pnl, without_options))
        if weight < 1:
            pnl = weight * pnl + (1 - weight) * root * self._one_day(day, first, last)
        return pnl, 1.0

    def _one_day(self, day: int, first: int, last: int) -> Floats:
        return self.revalued(day, self.scenarios.between(first, last)).total()
