"""One book in each scenario: the rows of `scenarios`."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.formats import a_few, money
from tasks.portfolio.book_flags import BookFlags
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.revaluation import revalue
from tasks.portfolio.risk_factors import Scenarios
from tasks.quality.materiality import first_few
from tasks.quality.price_flags import Texts
from tasks.quality.reasons import Reason, Status
from tasks.scenarios.firm import FirmScenarios, Versions
from tasks.scenarios.losers import largest_losses, losers_as_json
from tasks.scenarios.reverse import WorstPeriods
from tasks.settings.scenarios import Scenario
from tasks.store.row_builder import RowBuilder

# Days are revalued together up to this many P&Ls of a position in a scenario, which keeps them in the cache.
_CELLS = 100_000


class _ByLeg(NamedTuple):
    """A scenario for one book: a row a version, a column a leg. An unknown move is taken as none."""

    versions: Versions
    moves: Floats
    is_missing: Booleans
    needs_status: Booleans  # by day: whether there may be more to say than of the day's other figures
    worst_end: Integers | None = None  # by day, for a search: the last day of the period, or −1
    of_search: Mapping[int, Status] = {}  # by place among the days


class BookScenarios:
    def __init__(self, book: str, holdings: Holdings, flags: BookFlags, firm: FirmScenarios) -> None:
        self._book = book
        self._holdings = holdings
        self._firm = firm
        self._dates = np.append(firm.inputs.days.dates, np.datetime64("NaT"))
        self._withheld = flags.withheld(1)
        self._doubts = flags.doubts(1)
        table = firm.inputs.market.factors
        self._rows = holdings.legs.rows
        self._currency_rows = table.exchange_rates(self._rows)
        self._can_move = ~table.is_fixed[self._rows]

    def rows(self, scenarios: Mapping[str, Scenario], days: Integers) -> RowBuilder:
        """A row for each of the scenarios on each of the days, which are in order."""
        rows = RowBuilder("scenarios")
        causes = self._withheld[days - self._holdings.days.first]
        for chosen, figures in ((causes != "", self._refusals), (causes == "", self._figures)):
            if chosen.any() and scenarios:
                rows.add(
                    as_of=self._dates[days[chosen]].repeat(len(scenarios)),
                    book=self._book,
                    scenario=np.tile(np.array(list(scenarios), object), chosen.sum()),
                    definition=np.tile(
                        np.array([each.text for each in scenarios.values()], object), chosen.sum()
                    ),
                    **figures(list(scenarios.values()), days[chosen]),
                )
        return rows

    def _refusals(self, scenarios: Sequence[Scenario], days: Integers) -> dict[str, np.ndarray]:
        causes = self._withheld[days - self._holdings.days.first]
        return {
            "status": np.array([Status.withheld(cause).text for cause in causes], object).repeat(
                len(scenarios)
            )
        }

    def _figures(self, scenarios: Sequence[Scenario], days: Integers) -> dict[str, np.ndarray]:
        columns = [
            self._search(each.worst_days, days)
            if each.worst_days
            else self._for_legs(self._firm.versions(each, days))
            for each in scenarios
        ]
        pnl, losers = self._revalued(columns, days)
        smallest = np.nan_to_num(np.where(np.abs(pnl) > 0, np.abs(pnl), np.inf).min(axis=1), posinf=0)
        of_day = [
            self._doubts.status(self._holdings.row(day), figure)
            for day, figure in zip(days.tolist(), smallest.tolist(), strict=True)
        ]
        statuses = np.array([status.text for status in of_day], object)[:, None].repeat(len(columns), axis=1)
        periods = np.full((2, *pnl.shape), -1)
        for number, (scenario, column) in enumerate(zip(scenarios, columns, strict=True)):
            for place in np.flatnonzero(column.needs_status | ~np.isfinite(pnl[:, number])).tolist():
                status = self._status(column, place, int(days[place]), pnl[place, number], of_day[place])
                statuses[place, number] = status.text
                if status.is_withheld:
                    pnl[place, number] = np.nan
                    losers[place, number] = None
            if (ends := column.worst_end) is not None:
                periods[:, :, number] = np.where(ends < 0, -1, ends - (scenario.worst_days or 0)), ends
        first, last = self._dates[periods]
        figures = {"pnl": pnl, "status": statuses, "losers": losers, "worst_from": first, "worst_to": last}
        return {name: cells.ravel() for name, cells in figures.items()}

    def _revalued(self, columns: Sequence[_ByLeg], days: Integers) -> tuple[Floats, Texts]:
        """The P&L and the losers: a row a day, a column a scenario."""
        holdings = self._holdings
        first, last = (int(days[0]), int(days[-1]))
        moves = np.concatenate([column.moves for column in columns])
        offsets = np.cumsum([0, *(len(column.moves) for column in columns[:-1])])
        chosen = offsets + np.column_stack([column.versions.on_day for column in columns])
        revalued = revalue(
            holdings.positions(first, last),
            Scenarios(moves.T, 0, 0, len(moves) - 1),
        )
        step = max(_CELLS * len(holdings.days) // max(holdings.size * len(columns), 1), 1)
        parts = []
        for start in range(0, len(days), step):
            rows = days[start : start + step] - first
            pnl = revalued.on_each_day(rows, chosen[start : start + step])
            parts.append(
                largest_losses(
                    pnl.reshape(len(rows) * len(columns), -1), revalued.noise[rows].repeat(len(columns))
                )
            )
        totals, losers, losses = map(np.concatenate, zip(*parts, strict=True))
        return totals.reshape(chosen.shape), losers_as_json(losers, losses, holdings.legs.names).reshape(
            chosen.shape
        )

    def _search(self, length: int, days: Integers) -> _ByLeg:
        is_exposed = self._holdings.is_exposed[days - self._holdings.days.first].any(axis=1)
        ends = self._worst_periods.worst(length, days)
        begins = self._worst_periods.cut_short_at(days)
        ends[~is_exposed] = -1
        # A period without days moves nothing.
        periods = [
            self._firm.between(*((end - length, end) if end >= 0 else (0, 0))) for end in ends.tolist()
        ]
        of_search = {
            place: Status.of(Reason.SHORT_STRESS_HISTORY, f"from {self._dates[begins[place]]}")
            for place in np.flatnonzero(begins >= 0).tolist()
        } | dict.fromkeys(
            np.flatnonzero(is_exposed & (ends < 0)).tolist(),
            Status.withheld("its factors have no such run of days in common"),
        )
        column = self._for_legs(Versions.of(periods))
        column.needs_status[list(of_search)] = True
        return column._replace(worst_end=ends, of_search=of_search)

    @cached_property
    def _worst_periods(self) -> WorstPeriods:
        return WorstPeriods(self._holdings, self._firm.inputs.market)

    def _for_legs(self, versions: Versions) -> _ByLeg:
        own = versions.moves[:, self._rows]
        growth = 1 + versions.moves[:, self._currency_rows]
        is_missing = np.isnan(own * growth) & self._can_move
        needs_status = is_missing.any(axis=1)
        for number in versions.remarked:
            version = versions.each[number]
            needs_status[number] |= not version.status.is_ok or any(
                row in self._legs_of for row, _, _ in version.flags
            )
        moves = np.where(np.isnan(own), 0, own) * np.where(np.isnan(growth), 1, growth)
        return _ByLeg(versions, moves, is_missing, needs_status[versions.on_day])

    @cached_property
    def _legs_of(self) -> dict[int, list[int]]:
        """By factor."""
        legs: dict[int, list[int]] = {}
        for leg, row in enumerate(self._rows.tolist()):
            legs.setdefault(row, []).append(leg)
        return legs

    def _status(self, column: _ByLeg, place: int, day: int, pnl: float, of_day: Status) -> Status:
        number = int(column.versions.on_day[place])
        version = column.versions.each[number]
        is_exposed = self._holdings.is_exposed[self._holdings.row(day)]
        if (own := column.of_search.get(place, version.status)).is_withheld:
            return own
        if not math.isfinite(pnl):
            return Status.withheld("a position has no value in this scenario")
        flags = dict.fromkeys(
            flag
            for row, known, flag in version.flags
            if known <= day and row in self._legs_of and is_exposed[self._legs_of[row]].any()
        )
        status = own + first_few(list(flags)) + of_day
        if not (missing := column.is_missing[number] & is_exposed).any():
            return status
        detail = self._missing(missing, day)
        if (missing == is_exposed & self._can_move).all():
            return Status.withheld(f"this scenario has no moves of {detail}")
        return Status.of(Reason.MISSING_FACTORS, detail) + status

    def _missing(self, legs: Booleans, day: int) -> str:
        """The factors, and how much of the book depends on them."""
        holdings = self._holdings
        row = self._holdings.row(day)
        factors = [holdings.legs.factors[leg] for leg in np.flatnonzero(legs)]
        names = list(dict.fromkeys(f"curve {each.curve}" if each.is_node else each.name for each in factors))
        touched = holdings.positions(day).depend_on(legs)
        size = math.fsum(np.abs(holdings.exposure[row, touched]))
        gross = holdings.gross[row]
        share = (
            f"{size / gross:.0%} of gross exposure, {money(size)}"
            if size
            else f"{touched.sum()} of {holdings.is_held[row].sum()} positions"
        )
        return f"{a_few(names, 4)} ({share})"
