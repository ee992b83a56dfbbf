"""One book over a range of days, with all the market data that its figures need.

A book is a set of legs: one for each instrument's price, and one for the exchange rate of each foreign
cash instrument. Its P&L under any day's moves is the sum of sensitivity × move over the legs. The sums
run in a fixed order and skip what is not held, so a figure does not depend on the range asked for.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskmodels.arrays import Booleans, Floats, Integers, kernel
from tasks.books import Book
from tasks.instruments import Instrument
from tasks.market import Market
from tasks.store.rows import Column


@dataclass(frozen=True)
class Holdings:
    """Positions have a row a day from `first`; market data has a column a day from `history_start`."""

    first: int
    history_start: int
    instruments: tuple[Instrument, ...]
    exposure: Floats
    sensitivity: Floats
    sensitivity_if_untraded: Floats  # yesterday's positions at today's prices
    owner: Integers  # each leg's instrument; the exchange-rate legs come last
    local_moves: Floats
    currency: Integers
    growth: Floats

    @cached_property
    def is_absolute(self) -> Booleans:
        flags = np.zeros(len(self.owner), bool)
        flags[: len(self.instruments)] = [instrument.is_absolute for instrument in self.instruments]
        return flags

    @cached_property
    def has_absolute(self) -> Booleans:
        return np.logical_or.reduce(self.sensitivity[:, self.is_absolute] != 0, axis=1)  # type: ignore[no-any-return]

    @cached_property
    def moves(self) -> Floats:
        return self.local_moves * self.growth[self.currency] if self.currency.any() else self.local_moves

    def moves_over(self, horizon: int, first: int) -> Floats:
        """Each leg's move over the `horizon` days that end on each day from `first`."""
        start = first - self.history_start
        return _compound(self.local_moves, self.is_absolute, self.growth, self.currency, horizon, start)

    @cached_property
    def gross(self) -> Floats:
        return _row_sums(np.abs(self.exposure))

    @cached_property
    def net(self) -> Floats:
        return _row_sums(self.exposure)

    def on(self, day: int) -> Floats:
        return self.sensitivity[day - self.first]  # type: ignore[no-any-return]

    def scenarios(self, sensitivity: Floats, last: int, length: int) -> Floats:
        """P&L under each of up to `length` days to `last`; NaN where a held leg's move is not known."""
        end = last + 1 - self.history_start
        return weighted_sum(sensitivity, self.moves, max(end - length, 0), end)

    def realised(self, horizon: int, first: int) -> Floats:
        """For each day from `first`, the P&L of the positions of `horizon` days before, left untouched."""
        moves = self.moves_over(horizon, first)
        return _realised(self.sensitivity, moves, first - horizon - self.first)

    def by_instrument(self, legs: Floats) -> Floats:
        """Add up, along the last axis, the legs of each instrument."""
        totals = legs[..., : len(self.instruments)].copy()
        totals[..., self.owner[len(self.instruments) :]] += legs[..., len(self.instruments) :]
        return totals


@dataclass(frozen=True)
class Standing:
    """What decides whether a book's figures are sound: a column a day from `first`."""

    first: int
    series: Integers
    held: Booleans  # by the book or by any book under it
    rejected: Column


def hold(book: Book, market: Market, first: int, last: int, history_start: int) -> tuple[Holdings, Standing]:
    days = np.arange(first, last + 1)
    open_positions = {name: part.held(np.arange(first - 1, last + 1)) for name, part in book.parts.items()}
    names = sorted(
        {
            book.parts[name].instruments[i]
            for name, held in open_positions.items()
            for i in np.flatnonzero(held.any(axis=1))
        }
    )
    series = np.array([market.index[name] for name in names], np.int64)
    column_of = {name: column for column, name in enumerate(names)}
    # Today's and yesterday's positions, each as quantities and as values.
    amounts = np.zeros((2, 2, len(days), len(names)))
    held = np.zeros((len(names), len(days)), bool)
    rejected = np.full(len(days), "", object)
    for name, part in book.parts.items():
        used = np.flatnonzero(open_positions[name].any(axis=1))
        columns = np.array([column_of[part.instruments[i]] for i in used], np.int64)
        held[columns] |= open_positions[name][used, 1:]
        for lag in (0, 1):
            snapshot = part.in_force(days - lag)
            exists, cells = (snapshot >= 0)[:, None], np.ix_(snapshot, used)
            booked_on = np.minimum(part.days[snapshot], last)
            splits = (
                market.shares[np.ix_(series[columns], days)]
                / market.shares[np.ix_(series[columns], booked_on)]
            )
            amounts[lag, 0][:, columns] += np.where(exists, part.quantity[cells] * splits.T, 0)
            amounts[lag, 1][:, columns] += np.where(exists, part.value[cells], 0)
        reasons = np.append(part.rejected, "")[part.in_force(days)]
        rejected = np.where(rejected == "", reasons, rejected)

    instruments = tuple(market.instruments[i] for i in series)
    currency = market.currency[series]
    point_value = market.rates[currency, first : last + 1].T * [item.multiplier for item in instruments]
    unit_value = point_value * market.close[series, first : last + 1].T
    is_absolute = np.array([item.is_absolute for item in instruments], bool)
    foreign = np.flatnonzero((currency > 0) & ~np.array([item.is_future for item in instruments], bool))
    quantity, value = amounts[:, 0], amounts[:, 1]
    exposure = np.where(quantity != 0, quantity * unit_value, 0) + value
    price_legs = np.where(is_absolute & (quantity != 0), quantity * point_value, exposure)
    sensitivity = np.concatenate([price_legs, exposure[..., foreign]], axis=2)
    sensitivity[0, rejected != ""] = np.nan

    history = slice(history_start, last + 1)
    holdings = Holdings(
        first,
        history_start,
        instruments,
        np.where((rejected != "")[:, None], np.nan, exposure[0]),
        sensitivity[0],
        sensitivity[1],
        np.concatenate([np.arange(len(names)), foreign]),
        np.concatenate([market.moves[series, history], market.growth[currency[foreign], history] - 1]),
        np.concatenate([currency, np.zeros(len(foreign), np.int64)]),
        np.ascontiguousarray(market.growth[:, history]),
    )
    return holdings, Standing(first, series, held, rejected)


@kernel
def weighted_sum(weights: Floats, moves: Floats, start: int, end: int) -> Floats:
    total = np.zeros(end - start)
    for leg in range(len(weights)):
        weight = weights[leg]
        if weight != 0:
            row = moves[leg, start:end]
            for t in range(len(total)):
                total[t] += weight * row[t]
    return total


@kernel
def _row_sums(values: Floats) -> Floats:
    totals = np.zeros(len(values))
    for row in range(len(values)):
        for value in values[row]:
            totals[row] += value
    return totals


@kernel
def _realised(sensitivity: Floats, moves: Floats, offset: int) -> Floats:
    pnl = np.zeros(moves.shape[1])
    for t in range(len(pnl)):
        if t + offset < 0:
            pnl[t] = math.nan
            continue
        for leg in range(len(moves)):
            if sensitivity[t + offset, leg] != 0:
                pnl[t] += sensitivity[t + offset, leg] * moves[leg, t]
    return pnl


@kernel
def _compound(
    local: Floats, is_absolute: Booleans, growth: Floats, currency: Integers, horizon: int, start: int
) -> Floats:
    moves = np.zeros((len(local), local.shape[1] - start))
    known = max(horizon - 1 - start, 0)
    for leg in range(len(local)):
        moves[leg, :known] = math.nan
        total, interaction = moves[leg, known:], 0.0 if is_absolute[leg] else 1.0
        for lag in range(horizon):
            row = local[leg, start + known - lag :]
            for t in range(len(total)):
                total[t] += row[t] + interaction * total[t] * row[t]
        for lag in range(horizon if currency[leg] else 0):
            row = growth[currency[leg], start + known - lag :]
            for t in range(len(total)):
                total[t] *= row[t]
    return moves
