"""What positions gain or lose when their risk factors move. Every P&L in tailrun comes from `revalue`."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.portfolio.held_contracts import ContractBook, HeldContracts
from tasks.portfolio.linear_sums import (
    ARITHMETIC_ERROR,
    drop_noise,
    exposure_and_sensitivity,
    gathered,
    lowest_place,
    pnl_by_group,
    row_sums,
    squared_pnl,
    total_pnl,
    weighted_and_squared,
    weighted_pnl,
    worst_days,
)
from tasks.portfolio.risk_factors import Legs, Scenarios


class Positions(NamedTuple):
    """What a book holds: a row a day, a column an instrument. NaN is a position that cannot be trusted."""

    quantity: Floats
    value: Floats  # a constant exposure, in the base currency


class MarketLevels(NamedTuple):
    """The market in which positions are valued, in the base currency: a row a day, a column an instrument."""

    legs: Legs
    unit_value: Floats  # what a quantity of 1 is worth, or for a contract what it counts for in exposure
    point_value: Floats  # what it gains when its price rises by 1
    contracts: HeldContracts | None = None
    day: int = 0  # of the first row


class Revaluation(NamedTuple):
    """P&L by position and scenario. Each method adds up what its caller needs, and builds nothing more.

    Shares, futures and currencies are linear, so a leg's P&L is its sensitivity times its factor's move.
    Contracts are priced again in each scenario.
    """

    legs: Legs
    sensitivity: Floats  # a row a day, a column a leg
    noise: Floats  # by day: the largest P&L that is only the arithmetic's error
    scenarios: Scenarios
    contracts: ContractBook | None = None

    def linear(self) -> Floats:
        """One day's linear legs together, in each scenario."""
        moves, origin, first, last = self.scenarios
        return total_pnl(self.sensitivity[0], moves, first - origin, last + 1 - origin)

    def total(self, linear: Floats | None = None) -> Floats:
        """One day's book in each scenario; NaN where the move of a leg that it holds is not known.

        The `linear` part may be given, and is then overwritten.
        """
        total = self.linear() if linear is None else linear
        if self.contracts:
            total += self.contracts.pnl(self._contract_moves())
        drop_noise(total, self.noise[0])
        return total

    def total_between(self, first: int, last: int, known: Floats) -> Floats:
        """The same in the scenarios of other days, which begin no later. `known` is this one's `total`."""
        own = self.scenarios
        before = self._replace(scenarios=own.between(first, min(last, own.first - 1)))
        shared = known[: max(last + 1 - own.first, 0)]
        return np.concatenate([before.total(), shared]) if first < own.first else shared

    def by_instrument(self) -> Floats:
        """One day's positions: a row a scenario, a column an instrument."""
        sensitivity = self.sensitivity[0]
        by_leg = np.where(sensitivity != 0, sensitivity * self._moves()[: len(sensitivity)].T, 0)
        return self.legs.by_instrument(
            self._with_contracts(by_leg, lambda book: book.pnl_by_contract(self._contract_moves()).T)
        )

    def on_each_day(self, rows: Integers, chosen: Integers) -> Floats:
        """Some rows' positions, each in its own `chosen` scenarios: by [row, scenario, instrument]."""
        moves = self._moves().T[chosen]
        sensitivity = self.sensitivity[rows, None, :]
        by_leg = np.where(sensitivity != 0, sensitivity * moves[..., : len(self.legs.owner)], 0)
        if self.legs.contracts:
            by_contract = np.zeros((*chosen.shape, len(self.legs.contracts)))
            for place, row in enumerate(rows.tolist()):
                if book := self._of_row(row).contracts:
                    by_contract[place] = book.pnl_by_contract(moves[place, :, len(self.legs.owner) :].T).T
            by_leg = np.concatenate([by_leg, by_contract], axis=-1)
        return self.legs.by_instrument(by_leg)

    def worst_until(self, rows: Integers, lasts: Integers) -> Integers:
        """For each row's positions: the day of the scenario, up to its `lasts`, that loses most, or −1."""
        moves, origin, first, _ = self.scenarios
        if self.contracts:
            days = [
                self._of_row(row)._replace(scenarios=self.scenarios.between(first, last))
                for row, last in zip(rows.tolist(), np.maximum(lasts, first - 1).tolist(), strict=True)
            ]
            worst = np.array([lowest_place(day.total()) for day in days], np.int64)
        else:
            worst = worst_days(
                self.sensitivity[rows], self.noise[rows], moves, first - origin, lasts + 1 - origin
            )
        return np.where(worst < 0, -1, first + worst)

    def any_factor_moves(self) -> bool:
        if (
            self.contracts
            and np.nan_to_num(self._contract_moves()[self.contracts.exposed_factors()[0]]).any()
        ):
            return True
        return self.unhedged_squares(self.scenarios.last + 1 - self.scenarios.first) > 0

    def unhedged_squares(self, latest: int) -> float:
        """The sum of each linear leg's squared P&L in the `latest` scenarios."""
        moves, origin, first, last = self.scenarios
        return squared_pnl(
            self.sensitivity[0], moves, max(first, last + 1 - latest) - origin, last + 1 - origin
        )

    def by_group(self, moving: Booleans) -> Floats:
        """One day's book by [..., scenario], when only the legs that `moving[..., leg]` picks move."""
        moves, origin, first, last = self.scenarios
        groups = moving.reshape(-1, moving.shape[-1])
        pnl = pnl_by_group(self.sensitivity[0], groups, moves, first - origin, last + 1 - origin)
        if self.contracts:
            pnl += self._contracts_by_group(self.contracts, groups[:, len(self.legs.owner) :])
        for own in pnl:
            drop_noise(own, self.noise[0])
        return pnl.reshape(*moving.shape[:-1], -1)

    def in_tail(self, chosen: Integers, weights: Floats) -> tuple[Floats, Floats]:
        """One day's legs and contracts: in each `chosen` scenario, and summed with `weights[..., chosen]`."""
        moves, origin, first, _ = self.scenarios
        sensitivity = self.sensitivity[0]
        rows = weights.reshape(-1, len(chosen))
        each = gathered(moves[: len(sensitivity)], chosen + (first - origin))
        summed = weighted_pnl(sensitivity, each, rows)
        each *= sensitivity
        each[:, np.flatnonzero(sensitivity == 0)] = 0
        if self.legs.contracts:
            pnl = self._by_contract(chosen)
            each = np.hstack([each, pnl.T])
            summed = np.hstack([summed, [row_sums(pnl * row) for row in rows]])
        return each, summed.reshape(*weights.shape[:-1], -1)

    def in_window(self, weights: Floats) -> tuple[Floats, float]:
        """One day's legs and contracts summed over all scenarios with `weights`, and their squares' sum."""
        moves, origin, first, _ = self.scenarios
        summed, squares = weighted_and_squared(self.sensitivity[0], moves, first - origin, weights)
        if not self.legs.contracts:
            return summed, squares
        pnl = np.nan_to_num(self._by_contract(np.arange(len(weights))))
        return np.append(summed, row_sums(pnl * weights)), squares + math.fsum(row_sums(pnl * pnl))

    def day_by_day(self) -> tuple[Floats, Floats]:
        """Each day's positions in a scenario of their own: the book's P&L, and each instrument's."""
        by_leg = np.where(
            self.sensitivity != 0, self.sensitivity * self._moves()[: len(self.legs.owner)].T, 0
        )
        by_leg = self._with_contracts(
            by_leg, lambda book: book.day_by_day(self._contract_moves(), self.scenarios.first)
        )
        total = row_sums(np.ascontiguousarray(by_leg))
        return np.where(np.abs(total) <= self.noise, 0.0, total), self.legs.by_instrument(by_leg)

    def _by_contract(self, chosen: Integers) -> Floats:
        if self.contracts is None:
            return np.zeros((len(self.legs.contracts), len(chosen)))
        return self.contracts.pnl_by_contract(self._contract_moves()[:, chosen])

    def _of_row(self, row: int) -> "Revaluation":
        book = self.contracts
        own = slice(row, row + 1)
        if book:
            book = (
                ContractBook(book.contracts, book.day + row, book.quantity[own])
                if book.quantity[row].any()
                else None
            )
        return Revaluation(self.legs, self.sensitivity[own], self.noise[own], self.scenarios, book)

    def _moves(self) -> Floats:
        moves, origin, first, last = self.scenarios
        return moves[:, first - origin : last + 1 - origin]

    def _contract_moves(self) -> Floats:
        return self._moves()[len(self.legs.owner) :]

    def _with_contracts(self, by_leg: Floats, by_contract: Callable[[ContractBook], Floats]) -> Floats:
        if not self.legs.contracts:
            return by_leg
        own = (
            by_contract(self.contracts)
            if self.contracts
            else np.zeros((len(by_leg), len(self.legs.contracts)))
        )
        return np.hstack([by_leg, own])

    def _contracts_by_group(self, book: ContractBook, groups: Booleans) -> Floats:
        """Most groups move none of the contracts' factors, or the same ones as another."""
        moves = self._contract_moves()
        groups = groups & book.exposed_factors()[0]
        distinct = {group.tobytes(): group for group in groups if group.any()}
        pnl = {key: book.pnl(np.where(group[:, None], moves, 0.0)) for key, group in distinct.items()}
        return np.array([pnl.get(group.tobytes(), np.zeros(moves.shape[1])) for group in groups])


def revalue(positions: Positions, market: MarketLevels, scenarios: Scenarios) -> Revaluation:
    """The P&L of positions when their risk factors move, from the market's levels, as in each scenario."""
    size, sensitivity, noise = _mark(positions, market)
    if book := contract_book(positions, market):
        noise += ARITHMETIC_ERROR * row_sums(np.abs(size[:, len(market.legs.instruments) :]))
    return Revaluation(market.legs, sensitivity, noise, scenarios, book)


def contract_book(positions: Positions, market: MarketLevels) -> ContractBook | None:
    """The positions in contracts, if there are any."""
    if (
        market.contracts is None
        or not (quantity := positions.quantity[:, len(market.legs.instruments) :]).any()
    ):
        return None
    return ContractBook(market.contracts, market.day, quantity)


def exposure(positions: Positions, market: MarketLevels) -> Floats:
    """Each position's size in the base currency, negative if it is short."""
    return market.legs.by_name(_mark(positions, market)[0])


def sensitivities(positions: Positions, market: MarketLevels) -> Floats:
    """What each linear leg gains for a move of 1: a row a day, a column a leg."""
    return _mark(positions, market)[1]


def exposed_legs(positions: Positions, market: MarketLevels) -> Booleans:
    """The legs through which the positions can gain or lose: a row a day, a column a leg."""
    is_exposed: Booleans = sensitivities(positions, market) != 0
    if not market.legs.contracts:
        return is_exposed
    book = contract_book(positions, market)
    none = np.zeros((len(is_exposed), len(market.legs.contract_factors)), bool)
    return np.hstack([is_exposed, book.exposed_factors() if book else none])


def held_instruments(positions: Positions, market: MarketLevels) -> Booleans:
    """A row a day, a column an instrument."""
    count = len(market.legs.instruments)
    is_held = np.hstack(
        [sensitivities(positions, market)[:, :count] != 0, positions.quantity[:, count:] != 0]
    )
    return market.legs.by_name(is_held.astype(np.float64)) > 0


def gross_sensitivity(positions: Positions, market: MarketLevels) -> float:
    """A size for one day's positions where they have no exposure, as a future at a price of zero has none."""
    size, sensitivity, _ = _mark(positions, market)
    contracts = slice(len(market.legs.instruments), None)
    sizes = np.where(size[0, contracts] != 0, size[0, contracts], positions.quantity[0, contracts])
    return math.fsum(np.abs(np.append(sensitivity[0], sizes)).tolist())


def has_same_risk(one: Positions, other: Positions, market: MarketLevels) -> bool:
    contracts = slice(len(market.legs.instruments), None)
    return sensitivities(one, market).tobytes() == sensitivities(other, market).tobytes() and (
        one.quantity[:, contracts].tobytes() == other.quantity[:, contracts].tobytes()
    )


def _mark(positions: Positions, market: MarketLevels) -> tuple[Floats, Floats, Floats]:
    legs = market.legs
    return exposure_and_sensitivity(
        *positions, market.unit_value, market.point_value, legs.owner, legs.is_absolute
    )
