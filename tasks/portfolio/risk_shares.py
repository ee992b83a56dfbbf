"""Whether some positions are material to their book: the one measure behind every choice of method.

No method turns on the mere presence of a position. A choice that can be blended takes the `weight_of` the
positions that call for it. One that cannot, as the book's model, has two thresholds against flicker.
"""

import math
from functools import cached_property

import numpy as np

from riskmodels.capital.stress import STRESS_DAYS
from riskmodels.numerics.arrays import Booleans, Floats
from tasks.portfolio.factor_history import FactorHistory, Scenarios
from tasks.portfolio.positions import Positions
from tasks.portfolio.revaluation import revalue
from tasks.settings.business_days import DayRange
from tasks.settings.config import CAPITAL_HORIZON

# Positions become material at the first share of a book's risk, and stay so until they are below the second.
MATERIAL_FROM = 0.05
IMMATERIAL_BELOW = 0.02
# Risk is measured in the moves of so many days.
WEIGHED_DAYS = STRESS_DAYS


class RiskShares:
    """The measure of a book's risk on each of some `days`.

    Positions' *risk* is their largest gain or loss in the last year's moves, made as large as ten days'.
    Such moves reach an option that is far out of the money. One that is not known counts as none.
    """

    def __init__(self, history: FactorHistory, days: DayRange) -> None:
        self._history = history
        self._days = days

    def of(self, positions: Positions, part: Booleans, day: int) -> float:
        """The share of a day's risk in the columns that `part` picks, or NaN if that cannot be told."""
        if not positions.holds_any(part):
            return 0.0
        if not positions.holds_any(~part):
            return 1.0
        return share_of(self.risk(positions.only(part), day), rest=self.risk(positions.only(~part), day))

    def risk(self, positions: Positions, day: int) -> float:
        """The risk of a day's positions, or NaN if one of them has no value."""
        pnl = revalue(positions, self._scenarios.ending(day, WEIGHED_DAYS)).total()
        return float(np.abs(pnl).max())

    @cached_property
    def _scenarios(self) -> Scenarios:
        first = self._days.first + 1 - WEIGHED_DAYS
        larger = self._history.scaled(math.sqrt(CAPITAL_HORIZON), first, self._days.last).daily
        return larger.with_unknown_as_none(np.ones(len(larger.moves), bool))


def share_of(risk: float, rest: float) -> float:
    """Some positions' risk, over the sum of it and that of the `rest` of their book.

    It is not set against the book's own risk, which a hedge can make as small as it likes.
    """
    return risk / (risk + rest) if risk + rest > 0 else math.nan


def share_in(pnl: Floats, of_rest: Floats) -> float:
    """The same share in other scenarios, from the book's P&L there with the positions and without them."""
    is_known = np.isfinite(pnl)
    risk = np.abs(pnl - of_rest).max(where=is_known, initial=0)
    return share_of(float(risk), rest=float(np.abs(of_rest).max(where=is_known, initial=0)))


def weight_of(share: float) -> float:
    """How far a book takes the method that some positions call for: wholly, if they may be material."""
    return share / IMMATERIAL_BELOW if share < IMMATERIAL_BELOW else 1.0
