"""One book in each scenario: the rows of `scenarios`."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from tasks.portfolio.book_flags import BookFlags
from tasks.portfolio.factor_history import Scenarios
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.revaluation import revalue
from tasks.quality.price_flags import Texts
from tasks.quality.reasons import Reason, Status
from tasks.scenarios.firm import FirmScenarios, Versions
from tasks.scenarios.leg_moves import LegMoves, LegsInScenarios
from tasks.scenarios.losers import largest_losses, losers_as_json
from tasks.scenarios.reverse import WorstPeriods
from tasks.scenarios.statuses import ScenarioStatuses
from tasks.settings.scenarios import Scenario
from tasks.store.row_builder import RowBuilder

# Days are revalued together up to this many P&Ls of a position in a scenario, which keeps them in the cache.
_CELLS = 100_000


class BookScenarios:
    """One book's stress tests. Its tables have a row a day, and a column a scenario."""

    def __init__(self, book: str, holdings: Holdings, flags: BookFlags, firm: FirmScenarios) -> None:
        self._book = book
        self._holdings = holdings
        self._firm = firm
        # The day −1 has no date.
        self._dates = np.append(firm.inputs.days.dates, np.datetime64("NaT"))
        self._withheld = flags.withheld(1)
        self._doubts = flags.doubts(1)
        self._legs = LegsInScenarios(holdings.legs, firm.inputs.market.factors)
        self._statuses = ScenarioStatuses(holdings, self._legs)

    def rows(self, scenarios: Mapping[str, Scenario], days: Integers) -> RowBuilder:
        """A row for each of the scenarios on each of the days, which are in order."""
        rows = RowBuilder("scenarios")
        if not scenarios:
            return rows
        causes = self._withheld[days - self._holdings.days.first]
        is_withheld = causes != ""
        if is_withheld.any():
            refusals = np.array([Status.withheld(cause).text for cause in causes[is_withheld]], object)
            self._add(rows, scenarios, days[is_withheld], {"status": refusals.repeat(len(scenarios))})
        if len(sound := days[~is_withheld]):
            self._add(rows, scenarios, sound, self._figures(list(scenarios.values()), sound))
        return rows

    def _add(
        self,
        rows: RowBuilder,
        scenarios: Mapping[str, Scenario],
        days: Integers,
        figures: Mapping[str, np.ndarray],
    ) -> None:
        names = np.array(list(scenarios), object)
        definitions = np.array([each.text for each in scenarios.values()], object)
        rows.add(
            as_of=self._dates[days].repeat(len(scenarios)),
            book=self._book,
            scenario=np.tile(names, len(days)),
            definition=np.tile(definitions, len(days)),
            **figures,
        )

    def _figures(self, scenarios: Sequence[Scenario], days: Integers) -> dict[str, np.ndarray]:
        """The columns of the rows, day by day and then scenario by scenario."""
        columns = [self._leg_moves(scenario, days) for scenario in scenarios]
        pnl, losers = self._revalued(columns, days)
        of_day = self._statuses_of_days(pnl, days)
        statuses = np.array([status.text for status in of_day], object)[:, None].repeat(len(columns), axis=1)
        worst_from, worst_to = np.full((2, *pnl.shape), -1)
        for number, (scenario, column) in enumerate(zip(scenarios, columns, strict=True)):
            for place in np.flatnonzero(column.needs_status | ~np.isfinite(pnl[:, number])).tolist():
                status = self._statuses.of(column, place, int(days[place]), pnl[place, number], of_day[place])
                statuses[place, number] = status.text
                if status.is_withheld:
                    pnl[place, number] = np.nan
                    losers[place, number] = None
            if (ends := column.worst_end) is not None:
                worst_from[:, number] = np.where(ends < 0, -1, ends - (scenario.worst_days or 0))
                worst_to[:, number] = ends
        figures = {
            "pnl": pnl,
            "status": statuses,
            "losers": losers,
            "worst_from": self._dates[worst_from],
            "worst_to": self._dates[worst_to],
        }
        return {name: cells.ravel() for name, cells in figures.items()}

    def _statuses_of_days(self, pnl: Floats, days: Integers) -> list[Status]:
        """What the doubts about each day's inputs come to, beside the smallest of its figures."""
        sizes = np.where(np.abs(pnl) > 0, np.abs(pnl), np.inf)
        smallest = np.nan_to_num(sizes.min(axis=1), posinf=0)
        return [
            self._doubts.status(self._holdings.row(day), figure)
            for day, figure in zip(days.tolist(), smallest.tolist(), strict=True)
        ]

    def _revalued(self, columns: Sequence[LegMoves], days: Integers) -> tuple[Floats, Texts]:
        """The P&L, and the positions that lose most."""
        holdings = self._holdings
        first = int(days[0])
        # The versions of all the scenarios are laid end to end, and each day chooses its own.
        moves = np.concatenate([column.moves for column in columns])
        offsets = np.cumsum([0, *(len(column.moves) for column in columns[:-1])])
        chosen = offsets + np.column_stack([column.versions.on_day for column in columns])
        versions = Scenarios(moves.T, origin=0, first=0, last=len(moves) - 1)
        revalued = revalue(holdings.positions(first, int(days[-1])), versions)

        days_at_once = max(_CELLS * len(holdings.days) // max(holdings.size * len(columns), 1), 1)
        parts = []
        for start in range(0, len(days), days_at_once):
            some = slice(start, start + days_at_once)
            rows = days[some] - first
            pnl = revalued.on_each_day(rows, chosen[some]).reshape(len(rows) * len(columns), -1)
            parts.append(largest_losses(pnl, revalued.noise[rows].repeat(len(columns))))
        totals, losers, losses = map(np.concatenate, zip(*parts, strict=True))
        texts = losers_as_json(losers, losses, holdings.legs.names)
        return totals.reshape(chosen.shape), texts.reshape(chosen.shape)

    def _leg_moves(self, scenario: Scenario, days: Integers) -> LegMoves:
        if scenario.worst_days:
            return self._worst_period(scenario.worst_days, days)
        return self._legs.moves_in(self._firm.versions(scenario, days))

    def _worst_period(self, length: int, days: Integers) -> LegMoves:
        """The moves of the run of so many days in which each day's positions would have lost most."""
        is_exposed = self._holdings.is_exposed[days - self._holdings.days.first].any(axis=1)
        ends = np.where(is_exposed, self._search.worst(length, days), -1)
        # A period without days moves nothing.
        periods = [(end - length, end) if end >= 0 else (0, 0) for end in ends.tolist()]
        column = self._legs.moves_in(Versions.of([self._firm.between(*period) for period in periods]))

        statuses = {}
        begins = self._search.cut_short_at(days)
        for place in np.flatnonzero(begins >= 0).tolist():
            statuses[place] = Status.of(Reason.SHORT_STRESS_HISTORY, f"from {self._dates[begins[place]]}")
        for place in np.flatnonzero(is_exposed & (ends < 0)).tolist():
            statuses[place] = Status.withheld("its factors have no such run of days in common")
        column.needs_status[list(statuses)] = True
        return column._replace(worst_end=ends, search_statuses=statuses)

    @cached_property
    def _search(self) -> WorstPeriods:
        return WorstPeriods(
            self._holdings, self._firm.inputs.market, self._firm.config.quality.unmodelled_share
        )
