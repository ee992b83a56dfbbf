"""The planner's rules. Each takes and gives arrays with an entry for each business day."""

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.quality.checks import PENDING_DAYS
from tasks.quality.price_flags import Texts
from tasks.settings.business_days import and_following
from tasks.settings.config import CAPITAL_HORIZON

# A ten-day P&L stays in the 250-day window this long after its forecast.
LOOKBACK = 262
# A plus factor that is fixed for the quarter carries a count further still.
RESTATEMENT_REACH = LOOKBACK + 66


def gaps_in_record(has_rows: Booleans, var: Floats) -> Booleans:
    """The days without a VaR since a model's record began. Each run tries them again."""
    return np.logical_or.accumulate(has_rows) & np.isnan(var)


def to_forecast(asked: Booleans, is_complete: Booleans, gaps: Booleans, restated: Booleans) -> Booleans:
    """A configured model forecasts the days asked for that lack a figure, its gaps, and what is restated."""
    return (asked & ~is_complete) | gaps | restated


def to_forecast_when_dropped(
    has_rows: Booleans, withheld_as_official: Booleans, restated: Booleans
) -> Booleans:
    """A model that has left the configuration only mends its own days: restated ones, and withheld ones."""
    return (restated & has_rows) | withheld_as_official


def to_accompany(has_new_official: Booleans, asked: Booleans, has_rows: Booleans) -> Booleans:
    """Intervals, stress and scenarios come with a new official forecast, or where a day lacks them."""
    return has_new_official | (asked & ~has_rows)


def expects_pnl(has_begun: Booleans, was_open_overnight: Booleans) -> Booleans:
    """From its first figure on, the front office owes one for each day after a night with positions."""
    return np.logical_or.accumulate(has_begun) & was_open_overnight


def front_office_changes(state: Texts, has_come: Booleans, is_expected: Booleans, newest: int) -> Booleans:
    """The days whose front-office P&L has now come, is newly expected, or has been pending for too long."""
    is_overdue = (state == "pending") & (newest - np.arange(len(state)) >= PENDING_DAYS)
    changes: Booleans = (has_come & (state != "received")) | (is_expected & ~state.astype(bool)) | is_overdue
    return changes


def to_judge(changed: Booleans) -> Booleans:
    """A day's forecast is judged by the next day's P&L."""
    return and_following(changed, 1)


def with_eves(days: Booleans) -> Booleans:
    """A day's P&L is judged, and its VaR explained, from the forecast of the day before."""
    return np.asarray(days | np.append(days[1:], False))


def to_value(changed: Booleans) -> Booleans:
    """A day's positions are in the ten-day P&L of the ten days after it."""
    return and_following(changed, CAPITAL_HORIZON)


def to_rescore(restated: Booleans) -> Booleans:
    """A restated day is in the counts and means of over a year after it."""
    return and_following(restated, RESTATEMENT_REACH)


def undercounted(published: Booleans, added: Booleans, restated: Booleans) -> Booleans:
    """The published days whose counts leave out earlier days that are only now added."""
    return published & and_following(added, LOOKBACK) & ~to_rescore(restated)
