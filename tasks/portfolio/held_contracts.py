"""One book's contracts over a range of days, and their P&L in scenarios."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from riskmodels.pricing.portfolio import Portfolio
from tasks.portfolio.contract_market import PricingInputs
from tasks.portfolio.snapshots import Snapshots

_PRICINGS_REMEMBERED = 4


@dataclass(frozen=True)
class HeldContracts:
    """The contracts that a book holds on any of some days, with all that values them.

    The arrays have a row a day from `first`, and a column for each of the `numbers`. Methods take the
    `chosen` columns.
    """

    numbers: Integers  # among the firm's contracts
    inputs: PricingInputs
    first: int
    marks: Floats
    unit_sizes: Floats  # what a quantity of 1 counts for in exposure
    _priced: dict[tuple[int, bytes], Portfolio] = field(default_factory=dict, init=False, repr=False)

    def priced(self, day: int, chosen: Integers) -> Portfolio:
        """Some contracts at a day's close, ready to be revalued."""
        key = day, chosen.tobytes()
        if key not in self._priced:
            if len(self._priced) >= _PRICINGS_REMEMBERED:
                oldest = next(iter(self._priced))
                del self._priced[oldest]
            self._priced[key] = self.inputs.priced(day, chosen, self._marks_on(day, chosen))
        return self._priced[key]

    def frozen_pnl(self, day: int, chosen: Integers, moves: Floats, until: int) -> Floats:
        """What a unit of each gains at one day's date, from moves and own prices up to a later day."""
        before = self._marks_on(day, chosen)
        # A first price only corrects our value, and is no move of the market.
        after = np.where(np.isfinite(before), self._marks_on(until, chosen), np.nan)
        priced = self.inputs.priced(day, chosen, after)
        pnl = priced.pnl_by_contract(moves)[:, 0]
        if np.array_equal(before, after, equal_nan=True):
            return pnl
        return np.asarray(pnl + priced.values - self.inputs.priced(day, chosen, before).values)

    def time_effect(self, day: int, chosen: Integers) -> Floats:
        """What a unit of each gains or pays as the date moves on to this day, in this day's market."""
        marks = self._marks_on(day, chosen)
        eve = self.inputs.priced(day - 1, chosen, marks, market_of=day)
        today = self.inputs.priced(day, chosen, marks)
        return today.values + eve.paid_by(int(self.inputs.dates[day - self.inputs.first])) - eve.values

    def _marks_on(self, day: int, chosen: Integers) -> Floats:
        return np.asarray(self.marks[day - self.first, chosen])


class ContractBook(NamedTuple):
    """Quantities of a book's contracts: a row a day from `day`.

    `moves` have a row for each of the contracts' factors, and a column a scenario.
    """

    contracts: HeldContracts
    day: int
    quantity: Floats

    def of_row(self, row: int) -> "ContractBook | None":
        """One day's, if it has any."""
        quantity = self.quantity[row : row + 1]
        return ContractBook(self.contracts, self.day + row, quantity) if quantity.any() else None

    def sizes(self) -> Floats:
        """What each position counts for in exposure. A contract that is not held may have no size."""
        start = self.day - self.contracts.first
        sizes = self.quantity * self.contracts.unit_sizes[start : start + len(self.quantity)]
        # A short position without a size has 0, and not −0.
        return np.where((self.quantity == 0) | (sizes == 0), 0.0, sizes)

    def exposed_factors(self) -> Booleans:
        """The factors on which any position depends: a row a day, a column a factor."""
        return self.contracts.inputs.by_factor((self.quantity != 0).astype(np.float64)) > 0

    def depend_on(self, factors: Booleans) -> Booleans:
        """Which of the first day's positions depend on any of these factors."""
        return np.asarray(self.contracts.inputs.depend_on(factors) & (self.quantity[0] != 0))

    def pnl(self, moves: Floats) -> Floats:
        """The P&L of the first day's positions together, in each scenario."""
        held = np.flatnonzero(self.quantity[0])
        return self.contracts.priced(self.day, held).pnl(self.quantity[0, held], _for_pricers(moves))

    def pnl_by_contract(self, moves: Floats) -> Floats:
        """The P&L of each of the first day's positions: a row a contract, a column a scenario."""
        held = np.flatnonzero(self.quantity[0])
        unit_pnl = self.contracts.priced(self.day, held).pnl_by_contract(_for_pricers(moves))
        pnl = np.zeros((self.quantity.shape[1], moves.shape[1]))
        pnl[held] = self.quantity[0, held, None] * unit_pnl
        return pnl

    def pnl_by_group(self, moves: Floats, groups: Booleans) -> Floats:
        """The `pnl` by [group, scenario], when only the factors that `groups[group, factor]` picks move."""
        groups = groups & self.exposed_factors()[0]
        # Most groups move none of the factors, or the same ones as another.
        distinct = {group.tobytes(): group for group in groups if group.any()}
        pnl = {key: self.pnl(np.where(group[:, None], moves, 0.0)) for key, group in distinct.items()}
        return np.array([pnl.get(group.tobytes(), np.zeros(moves.shape[1])) for group in groups])

    def day_by_day(self, moves: Floats, first_end: int) -> Floats:
        """Each day's P&L by contract, under its own column of moves. The first ends on `first_end`."""
        pnl = np.zeros(self.quantity.shape)
        for row, quantity in enumerate(self.quantity):
            held = np.flatnonzero(quantity)
            if len(held):
                own_moves = _for_pricers(moves[:, row : row + 1])
                unit_pnl = self.contracts.frozen_pnl(self.day + row, held, own_moves, until=first_end + row)
                pnl[row, held] = quantity[held] * unit_pnl
        return pnl


def _for_pricers(moves: Floats) -> Floats:
    """The moves, with the last row of zeros that the pricers ask for."""
    padded = np.empty((len(moves) + 1, moves.shape[1]))
    padded[:-1] = moves
    padded[-1] = 0.0
    return padded


def numbers_held(parts: Iterable[Snapshots], days: Integers) -> Integers:
    """The contracts, in order, that some part holds on some of these days."""
    numbers = [np.empty(0, np.int64)]
    for part in parts:
        if own := part.contracts:
            _, rows = own.rows_of(np.unique(part.in_force(days)))
            contracts = own.contract[rows][own.quantity[rows] != 0]
            numbers.append(contracts[own.listed.expiry[contracts] > days[0]])
    return np.unique(np.concatenate(numbers))


def contract_quantities(
    parts: Iterable[Snapshots], numbers: Integers, days: Integers, alive_on: Integers
) -> tuple[Floats, Booleans]:
    """What the parts hold on each day and is unexpired on its `alive_on`, and whether any part holds it.

    There is a row a day, and a column for each of the `numbers`.
    """
    quantity = np.zeros((len(days), len(numbers)))
    is_held = np.zeros((len(days), len(numbers)), bool)
    for part in parts:
        if own := part.contracts:
            day, rows = own.rows_of(part.in_force(days))
            counts = (own.quantity[rows] != 0) & (own.listed.expiry[own.contract[rows]] > alive_on[day])
            cells = day[counts], np.searchsorted(numbers, own.contract[rows[counts]])
            quantity[cells] += own.quantity[rows[counts]]
            is_held[cells] = True
    return quantity, is_held
