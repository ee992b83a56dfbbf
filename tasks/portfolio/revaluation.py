"""What positions gain or lose when their risk factors move. Every P&L in tailrun comes from `revalue`."""

import math
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from riskmodels.numerics.ordered_sums import row_sums
from tasks.portfolio import linear_sums
from tasks.portfolio.factor_history import Scenarios
from tasks.portfolio.legs import Legs
from tasks.portfolio.linear_sums import ARITHMETIC_ERROR, drop_noise, lowest_place
from tasks.portfolio.positions import Positions


def revalue(positions: Positions, scenarios: Scenarios) -> "Revaluation":
    """The P&L of any positions when their risk factors move, from that day's levels, as in each scenario."""
    noise = positions.linear_noise
    if positions.contracts:
        noise = noise + ARITHMETIC_ERROR * row_sums(np.abs(positions.contracts.sizes()))
    return Revaluation(positions, scenarios, noise)


class Revaluation(NamedTuple):
    """P&L by position and scenario. Each method adds up what its caller needs, and builds nothing more.

    Shares, futures and currencies are linear, so a leg's P&L is its sensitivity times its factor's move.
    Contracts are priced again in each scenario. A *term* of the P&L is a linear leg's or a contract's, and
    `Legs.by_instrument` adds the terms up by position.
    """

    positions: Positions
    scenarios: Scenarios
    noise: Floats  # by day: the largest P&L that is only the arithmetic's error

    @property
    def legs(self) -> Legs:
        return self.positions.legs

    # One day's positions, in all the scenarios

    def total(self, linear: Floats | None = None) -> Floats:
        """The book's P&L in each scenario; NaN where the move of a leg that it holds is not known.

        `PnlAhead` may have the `linear` part ready. It is then overwritten.
        """
        total = linear
        if total is None:
            total = linear_sums.total_pnl(self._sensitivity, self.scenarios.moves, *self._columns)
        if contracts := self.positions.contracts:
            total += contracts.pnl(self._contract_moves)
        drop_noise(total, self.noise[0])
        return total

    def total_between(self, first: int, last: int, known: Floats) -> Floats:
        """The `total` in the scenarios of other days, which begin no later. `known` is this one's."""
        own = self.scenarios
        shared = known[: max(last + 1 - own.first, 0)]
        if first >= own.first:
            return shared
        earlier = self._replace(scenarios=own.between(first, min(last, own.first - 1)))
        return np.concatenate([earlier.total(), shared])

    def by_instrument(self) -> Floats:
        """Each position's P&L: a row a scenario, a column an instrument."""
        terms = _linear_terms(self._sensitivity, self._linear_moves.T)
        if self.legs.contracts:
            terms = np.hstack([terms, self._by_contract(self._contract_moves).T])
        return self.legs.by_instrument(terms)

    def by_group(self, moving: Booleans) -> Floats:
        """The book's P&L by [..., scenario], when only the legs that `moving[..., leg]` picks move."""
        groups = moving.reshape(-1, moving.shape[-1])
        pnl = linear_sums.pnl_by_group(self._sensitivity, groups, self.scenarios.moves, *self._columns)
        if contracts := self.positions.contracts:
            pnl += contracts.pnl_by_group(self._contract_moves, groups[:, self.legs.of_contracts])
        for of_group in pnl:
            drop_noise(of_group, self.noise[0])
        return pnl.reshape(*moving.shape[:-1], -1)

    def in_tail(self, chosen: Integers, weights: Floats) -> tuple[Floats, Floats]:
        """The terms of the P&L in each `chosen` scenario, and their sums with `weights[..., chosen]`."""
        sensitivity = self._sensitivity
        start, _ = self._columns
        rows_of_weights = weights.reshape(-1, len(chosen))
        terms = linear_sums.gathered(self.scenarios.moves[self.legs.linear], chosen + start)
        summed = linear_sums.weighted_pnl(sensitivity, terms, rows_of_weights)
        # The moves become P&L in place. A leg that is not held may have none.
        terms *= sensitivity
        terms[:, np.flatnonzero(sensitivity == 0)] = 0
        if self.legs.contracts:
            pnl = self._by_contract(self._contract_moves[:, chosen])
            terms = np.hstack([terms, pnl.T])
            summed = np.hstack([summed, [row_sums(pnl * row) for row in rows_of_weights]])
        return terms, summed.reshape(*weights.shape[:-1], -1)

    def in_window(self, weights: Floats) -> tuple[Floats, float]:
        """The terms of the P&L summed over all scenarios with `weights`, and the sum of all their squares."""
        start, _ = self._columns
        summed, squares = linear_sums.weighted_and_squared(
            self._sensitivity, self.scenarios.moves, start, weights
        )
        if not self.legs.contracts:
            return summed, squares
        pnl = np.nan_to_num(self._by_contract(self._contract_moves[:, np.arange(len(weights))]))
        return np.append(summed, row_sums(pnl * weights)), squares + math.fsum(row_sums(pnl * pnl))

    @property
    def is_linear(self) -> bool:
        """Whether all of the P&L is in proportion to the factors' moves."""
        return self.positions.contracts is None

    def any_factor_moves(self) -> bool:
        """Whether any factor to which the positions are exposed moves in any scenario."""
        contracts = self.positions.contracts
        if contracts and np.nan_to_num(self._contract_moves[contracts.exposed_factors()[0]]).any():
            return True
        start, end = self._columns
        return self.unhedged_squares(end - start) > 0

    def unhedged_squares(self, latest: int) -> float:
        """The sum of each linear leg's squared P&L in the `latest` scenarios."""
        start, end = self._columns
        return linear_sums.squared_pnl(self._sensitivity, self.scenarios.moves, max(start, end - latest), end)

    # Several days' positions, each in scenarios of their own

    def on_each_day(self, rows: Integers, chosen: Integers) -> Floats:
        """Some rows' P&L, each in its own `chosen` scenarios: by [row, scenario, instrument]."""
        positions = self.positions
        moves = self._moves.T[chosen]
        terms = _linear_terms(positions.sensitivity[rows, None, :], moves[..., self.legs.linear])
        if positions.legs.contracts:
            by_contract = np.zeros((*chosen.shape, len(positions.legs.contracts)))
            for place, row in enumerate(rows.tolist()):
                if contracts := positions.of_row(row).contracts:
                    by_contract[place] = contracts.pnl_by_contract(
                        moves[place, :, self.legs.of_contracts].T
                    ).T
            terms = np.concatenate([terms, by_contract], axis=-1)
        return positions.legs.by_instrument(terms)

    def worst_until(self, rows: Integers, lasts: Integers) -> Integers:
        """For each row's positions: the day of the scenario, up to its `lasts`, that loses most, or −1."""
        moves, origin, first, _ = self.scenarios
        if self.is_linear:
            sensitivity = self.positions.sensitivity[rows]
            ends = lasts + 1 - origin
            worst = linear_sums.worst_days(sensitivity, self.noise[rows], moves, first - origin, ends)
        else:
            worst = np.empty(len(rows), np.int64)
            for place, (row, last) in enumerate(zip(rows.tolist(), lasts.tolist(), strict=True)):
                scenarios = self.scenarios.between(first, max(last, first - 1))
                of_day = Revaluation(self.positions.of_row(row), scenarios, self.noise[row : row + 1])
                worst[place] = lowest_place(of_day.total())
        return np.where(worst < 0, -1, first + worst)

    def day_by_day(self) -> tuple[Floats, Floats]:
        """Each day's positions in one scenario of their own: the book's P&L, and each instrument's."""
        positions = self.positions
        terms = _linear_terms(positions.sensitivity, self._linear_moves.T)
        if positions.contracts:
            by_contract = positions.contracts.day_by_day(self._contract_moves, self.scenarios.first)
            terms = np.hstack([terms, by_contract])
        elif positions.legs.contracts:
            terms = np.hstack([terms, np.zeros((len(terms), len(positions.legs.contracts)))])
        total = row_sums(np.ascontiguousarray(terms))
        return np.where(np.abs(total) <= self.noise, 0.0, total), positions.legs.by_instrument(terms)

    # How the arrays are laid out

    @property
    def _sensitivity(self) -> Floats:
        """That of each linear leg, on the first day."""
        return self.positions.sensitivity[0]  # type: ignore[no-any-return]

    @property
    def _columns(self) -> tuple[int, int]:
        """Where the scenarios start and end among the columns of their `moves`."""
        _, origin, first, last = self.scenarios
        return first - origin, last + 1 - origin

    @property
    def _moves(self) -> Floats:
        start, end = self._columns
        return self.scenarios.moves[:, start:end]

    @property
    def _linear_moves(self) -> Floats:
        return self._moves[self.legs.linear]

    @property
    def _contract_moves(self) -> Floats:
        return self._moves[self.legs.of_contracts]

    def _by_contract(self, moves: Floats) -> Floats:
        """A row for each of the book's contracts, held today or not, and a column a scenario."""
        if contracts := self.positions.contracts:
            return contracts.pnl_by_contract(moves)
        return np.zeros((len(self.legs.contracts), moves.shape[1]))


def _linear_terms(sensitivity: Floats, moves: Floats) -> Floats:
    """Each leg's P&L. One that is not held has none, even if its move is not known."""
    return np.where(sensitivity != 0, sensitivity * moves, 0)
