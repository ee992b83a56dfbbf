"""Holdings whose prices have stopped for longer than any is carried, as a delisted share's have.

A book to which they are immaterial goes on with their last prices. Any other book is withheld.
"""

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.portfolio.factor_history import FactorHistory
from tasks.portfolio.market import Market
from tasks.portfolio.positions import Amounts, MarketLevels, Positions
from tasks.portfolio.revaluation import revalue
from tasks.portfolio.risk_shares import WEIGHED_DAYS
from tasks.quality.materiality import MATERIAL_SHARE
from tasks.settings.business_days import DayRange
from tasks.settings.config import CAPITAL_HORIZON, REGULATORY_CONFIDENCE


def at_last_prices(levels: MarketLevels, market: Market, series: Integers, chosen: Booleans) -> MarketLevels:
    """The levels, in which the `chosen` days and columns have the last close before their gap."""
    unit_value = levels.unit_value.copy()
    for column in np.flatnonzero(chosen.any(axis=0)).tolist():
        close = market.close[series[column]]
        shares = market.shares[series[column]]
        rows = np.flatnonzero(chosen[:, column])
        days = levels.day + rows
        last = np.maximum.accumulate(np.where(np.isfinite(close), np.arange(len(close)), 0))[days]
        unit_value[rows, column] = (
            levels.point_value[rows, column] * close[last] * shares[last] / shares[days]
        )
    return levels._replace(unit_value=unit_value)


def allowances(amounts: Amounts, levels: MarketLevels, market: Market, is_silent: Booleans) -> Floats:
    """Each day's `allowance`, if what it holds is silent then, or by the end of its ten-day P&L. Else 0."""
    days = DayRange(levels.day, levels.day + len(is_silent) - 1)
    history = FactorHistory.of(levels.legs, market, max(days.first + 1 - WEIGHED_DAYS, 0), days.last)
    is_held = (amounts.quantity != 0) | (amounts.value != 0)
    found = np.zeros(len(days))
    for row in range(len(days)):
        if (is_held[row] & is_silent[row : row + CAPITAL_HORIZON + 1]).any():
            own = slice(row, row + 1)
            positions = Positions.valued(amounts.of_rows(own), levels.of_rows(own))
            found[row] = allowance(positions, history, days.first + row)
    return found


def allowance(positions: Positions, history: FactorHistory, day: int) -> float:
    """What may be at stake in a day's positions without mattering, or NaN if one of them has no value.

    It is the rule for flags, with a year's historical simulation for the VaR that is not yet computed.
    """
    year = history.daily.ending(day, WEIGHED_DAYS)
    pnl = revalue(positions, year.with_unknown_as_none(np.ones(len(year.moves), bool))).total()
    return MATERIAL_SHARE * -float(np.quantile(pnl, 1 - REGULATORY_CONFIDENCE))
