"""The status of a book's figure in one scenario, where there is more to say than of its other figures."""

import math

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.formats import a_few, money
from tasks.portfolio.contract_terms import curve_series
from tasks.portfolio.holdings import Holdings
from tasks.quality.materiality import first_few
from tasks.quality.reasons import Reason, Status
from tasks.scenarios.leg_moves import LegMoves, LegsInScenarios

_FACTORS_NAMED = 4


class ScenarioStatuses:
    """One book's statuses."""

    def __init__(self, holdings: Holdings, legs: LegsInScenarios) -> None:
        self._holdings = holdings
        self._legs = legs

    def of(self, scenario: LegMoves, place: int, day: int, pnl: float, of_day: Status) -> Status:
        """That of the `day`, which has this `place` among the scenario's. `of_day` is its other figures'."""
        number = int(scenario.versions.on_day[place])
        version = scenario.versions.each[number]
        own = scenario.search_statuses.get(place, version.status)
        if own.is_withheld:
            return own
        if not math.isfinite(pnl):
            return Status.withheld("a position has no value in this scenario")

        is_exposed = self._holdings.is_exposed[self._holdings.row(day)]
        flags = dict.fromkeys(
            flag
            for row, known_from, flag in version.flags
            if known_from <= day and self._legs.is_exposed_to(row, is_exposed)
        )
        status = own + first_few(list(flags)) + of_day
        is_missing = scenario.is_missing[number] & is_exposed
        if not is_missing.any():
            return status
        detail = self._what_is_missing(is_missing, day)
        if (is_missing == (is_exposed & self._legs.can_move)).all():
            return Status.withheld(f"this scenario has no moves of {detail}")
        return Status.of(Reason.MISSING_FACTORS, detail) + status

    def _what_is_missing(self, legs: Booleans, day: int) -> str:
        """The factors of these legs, and how much of the book depends on them."""
        holdings = self._holdings
        row = holdings.row(day)
        factors = [holdings.legs.factors[leg] for leg in np.flatnonzero(legs)]
        names = dict.fromkeys(
            curve_series(str(each.curve)) if each.is_node else each.name for each in factors
        )
        touched = holdings.positions(day).depend_on(legs)
        if size := math.fsum(np.abs(holdings.exposure[row, touched])):
            share = f"{size / holdings.gross[row]:.0%} of gross exposure, {money(size)}"
        else:
            share = f"{touched.sum()} of {holdings.is_held[row].sum()} positions"
        return f"{a_few(list(names), _FACTORS_NAMED)} ({share})"
