"""Tiny positions whose factors lack some moves, and which must not cost their book those scenarios."""

import math
from bisect import bisect_left

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.formats import a_few
from tasks.portfolio.factor_history import FactorHistory, Scenarios
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.positions import Positions
from tasks.portfolio.risk_shares import WEIGHED_DAYS, share_of
from tasks.quality.materiality import MATERIAL_SHARE
from tasks.quality.reasons import OK, Reason, Status

# Fewer moves than these say too little of a position's risk, so all of its size is taken to be at stake.
_FEWEST_MOVES = 20
# A factor that has a year of history may lack a tenth of its days.
_KNOWN_SHARE = 0.9
_NAMED_AT_MOST = 3


class ShortHistories:
    """The legs that stand still where their moves are not known, in a book's last `length` days.

    They are those that lack the most moves, for as long as all that depends on them is too small to matter.
    So does a price that has stopped. Any other unknown move takes its day out of the scenarios.
    """

    def __init__(
        self, holdings: Holdings, history: FactorHistory, *, length: int, unmodelled_share: float
    ) -> None:
        self._holdings = holdings
        self._history = history
        self._length = length
        self._largest_share = min(unmodelled_share, MATERIAL_SHARE)
        self._by_day: dict[int, Booleans] = {}

    def passed_over(self, day: int) -> Booleans:
        """The legs whose unknown moves count as none for the day's positions."""
        if day not in self._by_day:
            self._by_day[day] = self._too_small_to_matter(day) | self._silent(day)
        return self._by_day[day]

    def completed(self, scenarios: Scenarios, day: int) -> Scenarios:
        """Some scenarios, as the day's positions meet them."""
        legs = self.passed_over(day)
        return scenarios.with_unknown_as_none(legs) if legs.any() else scenarios

    def status(self, day: int) -> Status:
        """A flag on what is passed over with under a year of moves, which is little to judge it by."""
        legs = self.passed_over(day)
        if not legs.any():
            return OK
        year = min(self._length, WEIGHED_DAYS)
        is_new = legs & (year - self._history.unknown_moves(day, year) < _KNOWN_SHARE * year)
        names = sorted({self._holdings.name_of_leg(leg) for leg in np.flatnonzero(is_new).tolist()})
        if not names:
            return OK
        return Status.of(Reason.UNMODELLED, f"the unknown moves of {a_few(names, _NAMED_AT_MOST)}")

    def _silent(self, day: int) -> Booleans:
        """The legs whose prices have stopped. Had they mattered, the book would have been withheld."""
        holdings = self._holdings
        is_silent = holdings.silent_legs(day)
        return is_silent & holdings.is_exposed[holdings.row(day)] if is_silent.any() else is_silent

    def _too_small_to_matter(self, day: int) -> Booleans:
        unknown = self._history.unknown_moves(day, self._length)
        if unknown.any():
            unknown = unknown * self._holdings.is_exposed[self._holdings.row(day)]
        if not unknown.any():
            return np.zeros(len(unknown), bool)
        positions = self._holdings.positions(day)
        counts = np.unique(unknown[unknown > 0]).tolist()
        # The higher the count, the fewer the legs that lack so many moves.
        first_small = bisect_left(
            counts, True, key=lambda count: self._is_small(positions, unknown >= count, day)
        )
        if first_small == len(counts):
            return np.zeros(len(unknown), bool)
        return np.asarray(unknown >= counts[first_small])

    def _is_small(self, positions: Positions, legs: Booleans, day: int) -> bool:
        """Whether all that depends on these legs is too small to matter."""
        part = positions.columns_on(legs)
        if not positions.holds_any(~part):
            return False
        known = min(WEIGHED_DAYS, day) - self._history.unknown_moves(day, WEIGHED_DAYS)
        barely_known = positions.only(positions.columns_on(legs & (known < _FEWEST_MOVES)))
        shares = self._holdings.risk_shares
        risk = shares.risk(positions.only(part), day) + _all_at_stake(barely_known)
        return share_of(risk, rest=shares.risk(positions.only(~part), day)) < self._largest_share


def _all_at_stake(positions: Positions) -> float:
    """The gross exposure of a day's positions. It has no bounds if a size says nothing of one's risk."""
    legs = positions.legs
    if positions.holds_any(np.append(legs.is_absolute[legs.on_prices], ~legs.has_value)):
        return math.inf
    return math.fsum(np.abs(positions.exposure()[0]).tolist())
