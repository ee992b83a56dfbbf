"""A book's window: today's positions under each recent day's moves, which is what a model is given."""

import math
from dataclasses import dataclass

import numpy as np

from riskmodels.numerics.arrays import Floats, kernel
from tasks.portfolio.factor_history import Scenarios
from tasks.portfolio.pnl_ahead import PnlAhead
from tasks.portfolio.positions import Positions
from tasks.portfolio.revaluation import Revaluation, revalue

# A book whose history correlates less than this with what it was has become another book.
SAME_BOOK_CORRELATION = 0.9
# Of the legs' own size, the P&L that a hedge leaves. Below the first it is noise; below the second it is if
# each day also takes back the one before, as errors of rounding do.
_ALL_BUT_PERFECT = 0.01
_VERY_CLOSE = 0.05
_TAKEN_BACK = -0.4
# So few days are enough to clear most books.
_FIRST_LOOK_DAYS = 20


@dataclass(frozen=True, slots=True)
class Window:
    """Some positions, valued on `day`, under the moves of each day up to it."""

    day: int
    positions: Positions
    revaluation: Revaluation
    pnl: Floats  # NaN where a move is not known
    scale: float  # the positions' size; 0 for an empty book
    returns: Floats  # the known P&L, over the scale

    @property
    def is_perfect_hedge(self) -> bool:
        """Whether its legs move, and always cancel. Prices that never move are stale, and no hedge."""
        # The last day alone settles it for nearly every book, and spares a pass over them all.
        if not len(self.returns) or self.returns[-1] or self.returns.any():
            return False
        return self.revaluation.any_factor_moves()

    @property
    def is_rounding_noise(self) -> bool:
        """Whether its legs cancel so nearly that what is left is the prices' rounding, and not risk."""
        may_be = self.revaluation.is_linear and self._share_left(_FIRST_LOOK_DAYS) < 4 * _VERY_CLOSE
        if not may_be:
            return False
        left = self._share_left(len(self.pnl))
        return left < _ALL_BUT_PERFECT or (left < _VERY_CLOSE and self._autocorrelation() < _TAKEN_BACK)

    def _autocorrelation(self) -> float:
        _, correlation = resemblance(self.returns[1:], self.returns[:-1])
        return correlation

    def _share_left(self, days: int) -> float:
        """The size of the last days' P&L, as a share of what it would be if no leg offset another."""
        latest = self.returns[-days:]
        unhedged = self.revaluation.unhedged_squares(days)
        return self.scale * math.sqrt(latest @ latest / unhedged) if unhedged else math.inf


def window_of(
    positions: Positions, scenarios: Scenarios, *, day: int, gross: float, ahead: PnlAhead | None = None
) -> Window:
    """The positions' window. Its scale is the `gross` exposure, or if that is 0 their gross sensitivity."""
    revaluation = revalue(positions, scenarios)
    pnl = revaluation.total(ahead.linear(day, revaluation) if ahead else None)
    scale = gross or positions.gross_sensitivity()
    return Window(
        day=day,
        positions=positions,
        revaluation=revaluation,
        pnl=pnl,
        scale=scale,
        returns=_known_over(pnl, scale),
    )


@kernel
def _known_over(pnl: Floats, scale: float) -> Floats:
    """The P&L over the scale, with the unknown days left out. Each is overwritten by the next day's."""
    returns = np.empty(len(pnl))
    count = 0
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
