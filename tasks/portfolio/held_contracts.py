"""One book's contracts over a range of days, and their P&L in scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from riskmodels.pricing.portfolio import Portfolio
from tasks.portfolio.books import Snapshots
from tasks.portfolio.contract_market import PricingInputs

_REMEMBERED = 4


@dataclass(frozen=True)
class HeldContracts:
    """`marks` has a row a day from `first`, and a column for each of the `numbers`."""

    numbers: Integers
    inputs: PricingInputs
    first: int
    marks: Floats
    _priced: dict[tuple[int, bytes], Portfolio] = field(default_factory=dict, init=False, repr=False)

    def priced(self, day: int, chosen: Integers) -> Portfolio:
        key = day, chosen.tobytes()
        if key not in self._priced:
            if len(self._priced) >= _REMEMBERED:
                del self._priced[next(iter(self._priced))]
            self._priced[key] = self.inputs.priced(day, chosen, self.marks[day - self.first, chosen])
        return self._priced[key]

    def frozen_pnl(self, day: int, chosen: Integers, moves: Floats, until: int) -> Floats:
        """What a unit of each gains at one day's date, from moves and own prices up to a later day."""
        before, after = (self.marks[each - self.first, chosen] for each in (day, until))
        # A first price only corrects our value, and is no move of the market.
        priced = self.inputs.priced(day, chosen, after + 0 * before)
        pnl = priced.pnl_by_contract(moves)[:, 0]
        if np.array_equal(before, after + 0 * before, equal_nan=True):
            return pnl
        return np.asarray(pnl + priced.values - self.inputs.priced(day, chosen, before).values)

    def time_effect(self, day: int, chosen: Integers) -> Floats:
        """What a unit of each gains or pays as the date moves on to this day, in this day's market."""
        marks = self.marks[day - self.first, chosen]
        eve = self.inputs.priced(day - 1, chosen, marks, market_of=day)
        today = self.inputs.priced(day, chosen, marks)
        return today.values + eve.paid_by(int(self.inputs.dates[day - self.inputs.first])) - eve.values


class ContractBook(NamedTuple):
    """Quantities of a book's contracts: a row a day from `day`. Methods without a row are about the first."""

    contracts: HeldContracts
    day: int
    quantity: Floats

    def pnl(self, moves: Floats) -> Floats:
        """`moves` has a row for each of the contracts' factors, and a column a scenario."""
        held = np.flatnonzero(self.quantity[0])
        return self.contracts.priced(self.day, held).pnl(self.quantity[0, held], for_pricers(moves))

    def pnl_by_contract(self, moves: Floats) -> Floats:
        held = np.flatnonzero(self.quantity[0])
        pnl = np.zeros((self.quantity.shape[1], moves.shape[1]))
        pnl[held] = self.quantity[0, held, None] * self.contracts.priced(self.day, held).pnl_by_contract(
            for_pricers(moves)
        )
        return pnl

    def day_by_day(self, moves: Floats, first_end: int) -> Floats:
        """Each row's P&L by contract, under its own column of moves.

        The first of these ends on `first_end`.
        """
        pnl = np.zeros(self.quantity.shape)
        for row, quantity in enumerate(self.quantity):
            if len(held := np.flatnonzero(quantity)):
                own = for_pricers(moves[:, row : row + 1])
                pnl[row, held] = quantity[held] * self.contracts.frozen_pnl(
                    self.day + row, held, own, first_end + row
                )
        return pnl

    def exposed_factors(self) -> Booleans:
        """A row a day, a column a factor."""
        return self.contracts.inputs.by_factor((self.quantity != 0).astype(np.float64)) > 0


def for_pricers(moves: Floats) -> Floats:
    """With the last row of zeros that the pricers ask for."""
    padded = np.empty((len(moves) + 1, moves.shape[1]))
    padded[:-1] = moves
    padded[-1] = 0.0
    return padded


def numbers_held(parts: Mapping[str, Snapshots], days: Integers) -> Integers:
    """The contracts, in order, that some part holds on some of these days."""
    numbers = [np.empty(0, np.int64)]
    for part in parts.values():
        if own := part.contracts:
            _, rows = own.rows_of(np.unique(part.in_force(days)))
            contracts = own.contract[rows][own.quantity[rows] != 0]
            numbers.append(contracts[own.listed.expiry[contracts] > days[0]])
    return np.unique(np.concatenate(numbers))


def quantities(
    parts: Mapping[str, Snapshots], numbers: Integers, days: Integers, alive_on: Integers
) -> tuple[Floats, Booleans]:
    """What the parts hold on each day and is unexpired on its `alive_on`, and whether any does."""
    quantity = np.zeros((len(days), len(numbers)))
    is_held = np.zeros((len(days), len(numbers)), bool)
    for part in parts.values():
        if own := part.contracts:
            row, rows = own.rows_of(part.in_force(days))
            counts = (own.quantity[rows] != 0) & (own.listed.expiry[own.contract[rows]] > alive_on[row])
            cells = row[counts], np.searchsorted(numbers, own.contract[rows[counts]])
            quantity[cells] += own.quantity[rows[counts]]
            is_held[cells] = True
    return quantity, is_held
