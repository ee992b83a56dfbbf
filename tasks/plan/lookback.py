"""How far back the figures of some days look."""

import numpy as np

from riskmodels.models.fallback import FALLBACK_REFITS
from tasks.plan.work import Plan
from tasks.portfolio.risk_shares import WEIGHED_DAYS
from tasks.settings.business_days import DayRange
from tasks.settings.config import CAPITAL_HORIZON, Config
from tasks.settings.models import with_members


def days_needed(config: Config, plan: Plan, days: DayRange) -> tuple[DayRange, int]:
    """The days whose positions are needed, and the first day whose prices are.

    Positions are needed from as early as a fit, the choice of a stress period or a ten-day P&L can reach.
    """
    models = with_members(plan.models.values())
    schedules = [(named.refit, FALLBACK_REFITS) for named in models]
    if config.stressed_regimes:
        schedules.append((config.capital.stress_refresh, 0))
    first = max(days.first - CAPITAL_HORIZON, 0)
    # Each schedule reaches back to the start of the period that has the eve of the days, or an earlier one.
    for frequency, periods_back in schedules:
        starts = np.flatnonzero(plan.days.period_starts(frequency)[: max(days.first, 1)])
        first = min(first, int(starts[max(len(starts) - 1 - periods_back, 0)]))
    longest_window = max(WEIGHED_DAYS, *(named.window for named in models))
    history_from = 0 if config.needs_whole_history else max(first - longest_window, 0)
    return DayRange(first, days.last), history_from
