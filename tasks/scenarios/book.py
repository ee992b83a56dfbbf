"""One book in each scenario: the rows of `scenarios`."""

import json
import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.arrays import Booleans, Floats, Integers, kernel
from tasks.formats import a_few, money
from tasks.portfolio.book_flags import BookFlags
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.revaluation import revalue
from tasks.portfolio.risk_factors import Scenarios
from tasks.quality.materiality import first_few
from tasks.quality.reasons import OK, Reason, Status
from tasks.scenarios.factors import Moves
from tasks.scenarios.firm import FirmScenarios
from tasks.scenarios.reverse import WorstPeriods
from tasks.settings.scenarios import Scenario
from tasks.store.row_builder import RowBuilder

_LOSERS = 3


class _ByLeg(NamedTuple):
    """A scenario for one book. An unknown move is taken as none, and its leg is `missing`."""

    moves: Floats
    missing: Booleans | None
    doubts: list[tuple[Booleans, int, Status]]
    status: Status

    @property
    def is_sound(self) -> bool:
        return self.missing is None and not self.doubts and self.status.is_ok


class BookScenarios:
    def __init__(self, book: str, holdings: Holdings, flags: BookFlags, firm: FirmScenarios) -> None:
        self._book, self._holdings, self._firm, self._dates = book, holdings, firm, firm.inputs.days.dates
        self._withheld, self._doubts = flags.withheld(1), flags.doubts(1)
        self._rows, self._currency_rows = firm.factors.rows_of(holdings)
        self._names = [json.dumps(name, ensure_ascii=False) for name in holdings.names]
        self._by_leg: dict[Moves, _ByLeg] = {}

    def rows(self, scenarios: Mapping[int, Mapping[str, Scenario]]) -> RowBuilder:
        """`scenarios` are by day and name."""
        found = [row for day, own in scenarios.items() if own for row in self._on(day, own)]
        rows = RowBuilder("scenarios")
        if found:
            day, name, definition, pnl, status, losers, start, end = zip(*found, strict=True)
            dates = np.append(self._dates, np.datetime64("NaT"))
            rows.add(
                as_of=dates[list(day)],
                book=self._book,
                scenario=np.array(name, object),
                pnl=np.array(pnl),
                status=np.array(status, object),
                losers=np.array(losers, object),
                worst_from=dates[list(start)],
                worst_to=dates[list(end)],
                definition=np.array(definition, object),
            )
        return rows

    def _on(
        self, day: int, scenarios: Mapping[str, Scenario]
    ) -> list[tuple[int, str, str, float, str, str | None, int, int]]:
        holdings, row = self._holdings, self._holdings.row(day)
        if cause := self._withheld[row]:
            return [
                (day, name, each.text, math.nan, Status.withheld(cause).text, None, -1, -1)
                for name, each in scenarios.items()
            ]
        columns, periods = zip(*(self._column(each, day) for each in scenarios.values()), strict=True)
        moves = Scenarios(np.array([column.moves for column in columns]).T, 0, 0, len(columns) - 1)
        revalued = revalue(holdings.positions(day), holdings.market(day), moves)
        totals, losers, losses = (
            each.tolist() for each in _totals_and_losers(revalued.by_instrument(), revalued.noise[0])
        )
        of_day, rows = self._doubts.status(row, min(filter(None, map(abs, totals)), default=0.0)), []
        for (name, scenario), column, period, pnl, *worst in zip(
            scenarios.items(), columns, periods, totals, losers, losses, strict=True
        ):
            status = of_day if column.is_sound and pnl == pnl else self._status(column, day, pnl, of_day)
            listed = ", ".join(
                [f"{self._names[at]}: {loss:.2f}" for at, loss in zip(*worst, strict=True) if loss]
            )
            figures = (
                (math.nan, status.text, None) if status.is_withheld else (pnl, status.text, f"{{{listed}}}")
            )
            rows.append((day, name, scenario.text, *figures, *period))
        return rows

    def _column(self, scenario: Scenario, day: int) -> tuple[_ByLeg, tuple[int, int]]:
        """With the two closes of a worst period, and else −1."""
        if not scenario.worst_days:
            return self._for_legs(self._firm.of(scenario, day)), (-1, -1)
        is_empty = not self._holdings.is_exposed[self._holdings.row(day)].any()
        if is_empty or (end := self._worst_periods.worst(scenario.worst_days, day)) is None:
            status = OK if is_empty else Status.withheld("its factors have no such run of days in common")
            return _ByLeg(np.zeros(len(self._rows)), None, [], status), (-1, -1)
        period = end - scenario.worst_days, end
        column = self._for_legs(self._firm.between(*period))
        if (begins := self._worst_periods.cut_short_at(day)) is not None:
            column = column._replace(
                status=Status.of(Reason.SHORT_STRESS_HISTORY, f"from {self._dates[begins]}")
            )
        return column, period

    @cached_property
    def _worst_periods(self) -> WorstPeriods:
        return WorstPeriods(self._holdings, self._firm.inputs.market)

    def _for_legs(self, scenario: Moves) -> _ByLeg:
        if scenario not in self._by_leg:
            own, growth = scenario.moves[self._rows], 1 + scenario.moves[self._currency_rows]
            is_missing = np.isnan(own * growth) & ~self._firm.factors.is_fixed[self._rows]
            doubts = [
                (self._rows == row, known, Status((flag,)))
                for row, known, flag in scenario.doubts
                if row in self._rows
            ]
            moves = np.where(np.isnan(own), 0, own) * np.where(np.isnan(growth), 1, growth)
            self._by_leg[scenario] = _ByLeg(
                moves, is_missing if is_missing.any() else None, doubts, scenario.status
            )
        return self._by_leg[scenario]

    def _status(self, column: _ByLeg, day: int, pnl: float, of_day: Status) -> Status:
        if column.status.is_withheld or not math.isfinite(pnl):
            return (
                column.status
                if column.status.is_withheld
                else Status.withheld("a position has no value in this scenario")
            )
        is_exposed = self._holdings.is_exposed[self._holdings.row(day)]
        flags = dict.fromkeys(
            doubt.flags[0] for legs, known, doubt in column.doubts if known <= day and is_exposed[legs].any()
        )
        status = column.status + first_few(list(flags)) + of_day
        if column.missing is None or not (missing := column.missing & is_exposed).any():
            return status
        detail = self._missing(missing, day)
        can_move = is_exposed & ~self._firm.factors.is_fixed[self._rows]
        if (missing == can_move).all():
            return Status.withheld(f"this scenario has no moves of {detail}")
        return Status.of(Reason.MISSING_FACTORS, detail) + status

    def _missing(self, legs: Booleans, day: int) -> str:
        """The factors, and how much of the book depends on them."""
        holdings, row = self._holdings, self._holdings.row(day)
        factors = [holdings.legs.factors[leg] for leg in np.flatnonzero(legs)]
        names = list(dict.fromkeys(f"curve {each.curve}" if each.curve else each.name for each in factors))
        touched = holdings.depends_on(legs, day)
        size, gross = math.fsum(np.abs(holdings.exposure[row, touched])), holdings.gross[row]
        share = (
            f"{size / gross:.0%} of gross exposure, {money(size)}"
            if size
            else f"{touched.sum()} of {holdings.is_held[row].sum()} positions"
        )
        return f"{a_few(names, 4)} ({share})"


@kernel
def _totals_and_losers(pnl: Floats, noise: float) -> tuple[Floats, Integers, Floats]:
    """For each row: the sum, and the columns and sizes of the largest losses. A size of 0 is none."""
    totals, losers, losses = (
        np.zeros(len(pnl)),
        np.zeros((len(pnl), _LOSERS), np.int64),
        np.zeros((len(pnl), _LOSERS)),
    )
    for row in range(len(pnl)):
        for column in range(pnl.shape[1]):
            value, slot = pnl[row, column], _LOSERS - 1
            totals[row] += value
            if value < min(losses[row, slot], -noise):
                while slot > 0 and losses[row, slot - 1] > value:
                    losers[row, slot], losses[row, slot] = losers[row, slot - 1], losses[row, slot - 1]
                    slot -= 1
                losers[row, slot], losses[row, slot] = column, value
        totals[row] = 0.0 if abs(totals[row]) <= noise else totals[row]
    return totals, losers, losses
