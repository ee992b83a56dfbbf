"""How far back the figures of some days look."""

import numpy as np

from riskmodels.models.fallback import FALLBACK_REFITS
from tasks.plan.work import Plan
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
    for frequency, periods_back in schedules:
        starts = np.flatnonzero(plan.days.period_starts(frequency)[: max(days.first, 1)])
        first = min(first, int(starts[max(len(starts) - 1 - periods_back, 0)]))
    # The search for a stress period goes through the whole history.
    history_from = 0 if config.stressed_regimes else max(first - max(named.window for named in models), 0)
    return DayRange(first, days.last), history_from
