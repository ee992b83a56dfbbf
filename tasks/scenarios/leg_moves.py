"""A scenario as one book meets it: a move for each of its legs, in the base currency."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.portfolio.factor_table import FactorTable
from tasks.portfolio.legs import Legs
from tasks.quality.reasons import Status
from tasks.scenarios.firm import Versions


class LegMoves(NamedTuple):
    """One scenario for one book over some days. The tables have a row a version, and a column a leg."""

    versions: Versions
    moves: Floats  # an unknown one is taken as none
    is_missing: Booleans
    needs_status: Booleans  # by day: whether there may be more to say than of the day's other figures
    worst_end: Integers | None = None  # by day, for a search: the last day of the period, or −1
    search_statuses: Mapping[int, Status] = {}  # by place among the days


class LegsInScenarios:
    """Where a book's legs find their moves among the firm's."""

    def __init__(self, legs: Legs, table: FactorTable) -> None:
        self._rows = legs.rows
        self._currency_rows = table.exchange_rates(legs.rows)
        self.can_move = ~table.is_fixed[legs.rows]

    def is_exposed_to(self, row: int, is_exposed: Booleans) -> bool:
        """Whether any of the legs that are exposed is on the factor in this row of the table."""
        return row in self._legs_on and bool(is_exposed[self._legs_on[row]].any())

    def moves_in(self, versions: Versions) -> LegMoves:
        own = versions.moves[:, self._rows]
        growth = 1 + versions.moves[:, self._currency_rows]
        is_missing = np.isnan(own * growth) & self.can_move
        needs_status = is_missing.any(axis=1)
        for number in versions.remarked:
            version = versions.each[number]
            is_flagged = any(flag.row in self._legs_on for flag in version.flags)
            needs_status[number] |= is_flagged or not version.status.is_ok
        moves = np.where(np.isnan(own), 0, own) * np.where(np.isnan(growth), 1, growth)
        return LegMoves(versions, moves, is_missing, needs_status[versions.on_day])

    @cached_property
    def _legs_on(self) -> dict[int, list[int]]:
        """The legs on each factor, by its row."""
        legs: dict[int, list[int]] = {}
        for leg, row in enumerate(self._rows.tolist()):
            legs.setdefault(row, []).append(leg)
        return legs
