"""A book's window: today's positions under each recent day's moves, which is what a model is given."""

import math
from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Floats, kernel
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.revaluation import Positions, Revaluation, gross_sensitivity, revalue

# A book whose history correlates less than this with what it was has become another book.
SAME_BOOK_CORRELATION = 0.9


@dataclass(frozen=True, slots=True)
class Window:
    """Some positions, valued on `day`, under the moves of each day up to it."""

    day: int
    positions: Positions
    revaluation: Revaluation
    pnl: Floats  # NaN where a move is not known
    scale: float  # the positions' size; 0 for an empty book
    returns: Floats  # the known P&L, over the scale


def window_of(holdings: Holdings, positions: Positions, gross: float, day: int, length: int) -> Window:
    market = holdings.market(day)
    revaluation = revalue(positions, market, holdings.history.daily.ending(day, length))
    pnl, scale = revaluation.total(), gross or gross_sensitivity(positions, market)
    return Window(day, positions, revaluation, pnl, scale, _known_over(pnl, scale))


@kernel
def _known_over(pnl: Floats, scale: float) -> Floats:
    returns, count = np.empty(len(pnl)), 0
    for value in pnl:
        returns[count] = value / scale
        count += not math.isnan(value)
    return returns[:count]


@kernel
def resemblance(new: Floats, old: Floats) -> tuple[float, float]:
    """The ratio of standard deviations and the correlation, over the days known in both."""
    count = new_sum = old_sum = new_squares = old_squares = products = 0.0
    for t in range(len(new)):
        if not math.isnan(new[t] + old[t]):
            count += 1
            new_sum += new[t]
            old_sum += old[t]
            new_squares += new[t] * new[t]
            old_squares += old[t] * old[t]
            products += new[t] * old[t]
    new_spread = np.sqrt(new_squares - new_sum * new_sum / count)
    old_spread = np.sqrt(old_squares - old_sum * old_sum / count)
    return new_spread / old_spread, (products - new_sum * old_sum / count) / (new_spread * old_spread)
