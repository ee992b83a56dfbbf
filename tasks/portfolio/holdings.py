"""One book over a range of days: its positions, and all the market data that their figures need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers, kernel
from tasks.portfolio.book_flags import BookFlags
from tasks.portfolio.books import Book
from tasks.portfolio.contract_market import ContractMarket
from tasks.portfolio.held_contracts import ContractBook, HeldContracts, numbers_held, quantities
from tasks.portfolio.linear_sums import row_sums
from tasks.portfolio.market import Market
from tasks.portfolio.revaluation import (
    MarketLevels,
    Positions,
    contract_book,
    exposed_legs,
    exposure,
    held_instruments,
)
from tasks.portfolio.risk_factors import FactorHistory, Legs
from tasks.quality.price_flags import Held, PriceFlags, Texts
from tasks.settings.business_days import DayRange


@dataclass(frozen=True)
class Holdings:
    """What `revalue` needs for any of the `days`. Each array has a row a day."""

    days: DayRange
    at_close: Positions
    from_day_before: Positions  # restated for the day's splits
    levels: MarketLevels
    history: FactorHistory
    first_move: Integers  # by instrument, but for the contracts: the first day of its history
    market_rows: tuple[
        Integers, Integers
    ]  # the firm's series of the instruments, and factors of the contracts

    @property
    def legs(self) -> Legs:
        return self.levels.legs

    @property
    def names(self) -> Texts:
        return np.array(self.legs.names, object)

    @property
    def size(self) -> int:
        return len(self.days) * (len(self.legs.owner) + len(self.legs.contracts))

    def row(self, day: int) -> int:
        return day - self.days.first

    def positions(self, first: int, last: int | None = None) -> Positions:
        """The positions at one day's close, or at each one's up to `last`."""
        rows = self._rows(first, last)
        return Positions(self.at_close.quantity[rows], self.at_close.value[rows])

    def positions_if_untraded(self, first: int, last: int | None = None) -> Positions:
        rows = self._rows(first, last)
        return Positions(self.from_day_before.quantity[rows], self.from_day_before.value[rows])

    def market(self, first: int, last: int | None = None) -> MarketLevels:
        """The market at one day's close, or at each one's up to `last`."""
        rows = self._rows(first, last)
        legs, unit_value, point_value, contracts, _ = self.levels
        return MarketLevels(legs, unit_value[rows], point_value[rows], contracts, first)

    def contract_book(self, day: int) -> ContractBook | None:
        return contract_book(self.positions(day), self.market(day))

    def without(self, left_out: Booleans) -> "Holdings":
        """These holdings, less the instruments that `left_out` picks on each day."""
        left_out = np.pad(left_out[:, : len(self.legs.instruments)], ((0, 0), (0, len(self.legs.contracts))))
        at_close, before = (
            Positions(*np.where(left_out, 0.0, positions))
            for positions in (self.at_close, self.from_day_before)
        )
        return replace(self, at_close=at_close, from_day_before=before)

    @cached_property
    def exposure(self) -> Floats:
        return exposure(self.at_close, self.levels)

    @cached_property
    def gross(self) -> Floats:
        return row_sums(np.abs(self.exposure))

    @cached_property
    def net(self) -> Floats:
        return row_sums(self.exposure)

    @cached_property
    def is_exposed(self) -> Booleans:
        """A column a leg."""
        return exposed_legs(self.at_close, self.levels)

    @cached_property
    def is_held(self) -> Booleans:
        """A column an instrument."""
        return held_instruments(self.at_close, self.levels)

    @cached_property
    def sums_days(self) -> Booleans:
        """The days on which some position's size is not its value, so that returns do not compound."""
        by_points = self.is_exposed[:, np.flatnonzero(self.legs.is_absolute[: len(self.legs.owner)])]
        return np.asarray(by_points.any(axis=1) | self.has_contracts(~self.legs.days_compound))

    @cached_property
    def has_options(self) -> Booleans:
        return self.has_contracts(self.legs.is_option)

    def has_contracts(self, chosen: Booleans | slice = slice(None)) -> Booleans:
        return np.asarray(self.at_close.quantity[:, len(self.legs.instruments) :][:, chosen].any(axis=1))

    def depends_on(self, legs: Booleans, day: int) -> Booleans:
        """Which of a day's positions have any of these legs."""
        owner = self.legs.owner
        count = len(self.legs.instruments)
        by_column = np.zeros(count + len(self.legs.contracts))
        by_column[owner[legs[: len(owner)]]] = 1
        if book := self.contract_book(day):
            by_column[count:] = book.contracts.inputs.depend_on(legs[len(owner) :]) & (book.quantity[0] != 0)
        return np.asarray((self.legs.by_name(by_column) > 0) & self.is_held[self.row(day)])

    def _rows(self, first: int, last: int | None) -> slice:
        return slice(first - self.days.first, (first if last is None else last) + 1 - self.days.first)


def build_holdings(
    book: Book, market: Market, days: DayRange, history_from: int, held_since: int | None = None
) -> tuple[Holdings, BookFlags]:
    """There is a column for whatever is held on any of the `days`, or from the day `held_since` on."""
    ever = DayRange((days.first if held_since is None else held_since) - 1, days.last)
    series = _series_held(book, market, ever)
    instruments = [market.instruments[each] for each in series]
    legs = Legs.of(instruments, is_foreign=market.currency[series] > 0, rate_horizons=market.rate_horizons)
    point_value = market.point_value(series, days.each())
    unit_value = point_value * market.close[series, days.days].T
    levels = MarketLevels(
        legs, np.ascontiguousarray(unit_value), np.ascontiguousarray(point_value), None, days.first
    )
    at_close, is_held = _positions(book, market, series, days, lag=0)
    from_day_before = _from_day_before(book, market, series, days, at_close)
    # The size of a position with absolute returns says nothing of its risk.
    size = np.abs(exposure(at_close, levels))
    size[:, legs.is_absolute[: len(series)]] = np.inf
    held = [(market.flags, Held(series, days.first, is_held.T, size.T))]
    factors = np.empty(0, np.int64)
    numbers = numbers_held(book.parts, ever.each())
    if market.contracts and len(numbers):
        levels, factors = _with_contracts(levels, market.contracts, numbers, days)
        quantity, has = quantities(book.parts, numbers, days.each(), days.each())
        at_close = _extended(at_close, quantity)
        from_day_before = _extended(
            from_day_before, quantities(book.parts, numbers, days.each() - 1, days.each())[0]
        )
        held += _held_through_contracts(market, levels, factors, has, quantity)
    flags = BookFlags.of(book, held)
    at_close.quantity[flags.rejected != ""] = np.nan
    history = FactorHistory.of(levels.legs, market, series, factors, history_from, days.last)
    return Holdings(
        days, at_close, from_day_before, levels, history, market.first_move[series], (series, factors)
    ), flags


def _with_contracts(
    levels: MarketLevels, contracts: ContractMarket, numbers: Integers, days: DayRange
) -> tuple[MarketLevels, Integers]:
    """The levels with a column for each of these contracts, and which of the firm's factors they have."""
    inputs, factors = contracts.inputs.only(numbers, days.first, days.last)
    legs = levels.legs.with_contracts(
        [contracts.listed.instruments[number] for number in numbers],
        [contracts.factors[row] for row in factors],
        inputs.layout.is_absolute,
    )
    sizes = np.array([contracts.unit_sizes(numbers, day) for day in days.each().tolist()])
    held = HeldContracts(numbers, inputs, days.first, contracts.marks(numbers, days.each()))
    return MarketLevels(
        legs, np.hstack([levels.unit_value, sizes]), levels.point_value, held, days.first
    ), factors


def _extended(positions: Positions, quantity: Floats) -> Positions:
    return Positions(
        np.hstack([positions.quantity, quantity]), np.hstack([positions.value, np.zeros_like(quantity)])
    )


def _held_through_contracts(
    market: Market, levels: MarketLevels, factors: Integers, is_held: Booleans, quantity: Floats
) -> list[tuple[PriceFlags, Held]]:
    """The contracts themselves, and the series that they are valued from."""
    assert market.contracts and market.contracts.flags and levels.contracts
    inputs = levels.contracts.inputs
    sizes = np.abs(quantity * levels.unit_value[:, len(levels.legs.instruments) :])
    # A sensitivity has no size that could make a doubt too small to matter.
    sizes = np.where(quantity == 0, 0, np.where(levels.legs.has_value, sizes, np.inf))
    series, first = np.unique(market.contracts.series[factors], return_index=True)
    needs, stakes = (inputs.by_factor(amounts)[:, first].T for amounts in (is_held.astype(np.float64), sizes))
    return [
        (market.contracts.flags, Held(levels.contracts.numbers, levels.day, is_held.T, sizes.T)),
        (market.flags, Held(series, levels.day, needs > 0, stakes)),
    ]


def _series_held(book: Book, market: Market, days: DayRange) -> Integers:
    """The market's rows, in order, of whatever the book holds on any of these days, but for cash at home."""
    is_held = np.zeros(len(market.instruments), bool)
    for part in book.parts.values():
        rows = market.series_of(part.instruments)[part.held(days.each()).any(axis=1)]
        assert (rows >= 0).all(), "whatever is held is in the market"
        is_held[rows] = True
    series = np.flatnonzero(is_held)
    return series[~market.is_home_cash[series]]


def _from_day_before(
    book: Book, market: Market, series: Integers, days: DayRange, at_close: Positions
) -> Positions:
    """But for splits, only the first day's are not known already."""
    if market.is_split[series].any():
        return _positions(book, market, series, days, lag=1)[0]
    first, _ = _positions(book, market, series, DayRange(days.first, days.first), lag=1)
    return Positions(*(np.vstack([own, later[:-1]]) for own, later in zip(first, at_close, strict=True)))


def _positions(
    book: Book, market: Market, series: Integers, days: DayRange, lag: int
) -> tuple[Positions, Booleans]:
    """For each day, the positions of `lag` days before in that day's shares, and which any part held."""
    quantity, value = np.zeros((2, len(days), len(series)))
    is_held = np.zeros((len(series), len(days)), bool)
    for part in book.parts.values():
        rows = market.series_of(part.instruments)
        snapshot = part.in_force(days.each() - lag)
        holds = part.holds[snapshot]
        used = np.flatnonzero(holds.any(axis=0) & ~market.is_home_cash[rows])
        rows = rows[used]
        splits = np.ones((0, 0))
        if market.is_split[rows].any():
            booked_on = np.minimum(part.days[snapshot], days.last)
            splits = market.shares[np.ix_(rows, days.each())] / market.shares[np.ix_(rows, booked_on)]
        cells = snapshot, used, np.searchsorted(series, rows)
        _add_part(
            quantity, np.ascontiguousarray(part.quantity[snapshot]), *cells, np.ascontiguousarray(splits)
        )
        if part.gives_values:
            _add_part(value, np.ascontiguousarray(part.value[snapshot]), *cells, np.ones((0, 0)))
        is_held[cells[2]] |= holds.T[used]
    return Positions(quantity, value), is_held.T


@kernel
def _add_part(
    total: Floats, amounts: Floats, snapshot: Integers, used: Integers, columns: Integers, splits: Floats
) -> None:
    for day in range(len(total)):
        for at in range(len(used) if snapshot[day] >= 0 else 0):
            total[day, columns[at]] += amounts[day, used[at]] * (splits[at, day] if len(splits) else 1.0)
