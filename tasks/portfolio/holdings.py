"""One book over a range of days: its positions, and all the market data that their figures need."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers, kernel
from riskmodels.numerics.ordered_sums import row_sums
from tasks.portfolio.book_flags import BookFlags
from tasks.portfolio.books import Book
from tasks.portfolio.contract_market import ContractMarket
from tasks.portfolio.factor_history import FactorHistory
from tasks.portfolio.factor_table import FactorTable
from tasks.portfolio.held_contracts import HeldContracts, contract_quantities, numbers_held
from tasks.portfolio.legs import Legs
from tasks.portfolio.market import Market
from tasks.portfolio.positions import Amounts, MarketLevels, Positions
from tasks.portfolio.risk_shares import RiskShares, weight_of
from tasks.portfolio.silent_holdings import allowances, at_last_prices
from tasks.quality.price_flags import Held, PriceFlags, Texts
from tasks.settings.business_days import DayRange


@dataclass(frozen=True)
class Holdings:
    """A book's positions on each of the `days`, whatever they are in, and their factors' history.

    An array has a row a day, and a column for each of the `names` unless it says otherwise.
    """

    days: DayRange
    at_close: Amounts
    from_day_before: Amounts  # restated for the day's splits
    levels: MarketLevels
    history: FactorHistory
    first_move: Integers  # by name: the first day of its history; 0 for a contract, which needs none
    is_silent: Booleans  # a column a linear instrument: it has had no price for longer than one is carried
    _adding_up: dict[int, float] = field(default_factory=dict, init=False, repr=False)

    def positions(self, first: int, last: int | None = None) -> Positions:
        """The positions at one day's close, or at each one's up to `last`."""
        return self._valued(self.at_close, first, last)

    def positions_if_untraded(self, first: int, last: int | None = None) -> Positions:
        """The positions of the day before, at the same closes."""
        return self._valued(self.from_day_before, first, last)

    def without(self, left_out: Booleans) -> "Holdings":
        """These holdings, less the linear instruments that `left_out` picks on each day."""
        left_out = left_out[:, ~self.is_contract]

        def rest_of(amounts: Amounts) -> Amounts:
            quantity = np.ascontiguousarray(np.where(left_out, 0.0, amounts.quantity))
            value = np.ascontiguousarray(np.where(left_out, 0.0, amounts.value))
            return amounts._replace(quantity=quantity, value=value)

        return replace(self, at_close=rest_of(self.at_close), from_day_before=rest_of(self.from_day_before))

    def silent_legs(self, day: int) -> Booleans:
        """The legs on the prices that are silent on a day. A book has figures only if they are small."""
        is_silent = np.zeros(len(self.legs.factors), bool)
        is_silent[self.legs.on_prices] = self.is_silent[self.row(day)]
        return is_silent

    def history_at_last_prices(self) -> FactorHistory:
        """The history, in which a price stands still while it is silent on any of the `days`."""
        if not self.is_silent.any():
            return self.history
        moves = self.history.local_moves.copy()
        for day in range(max(self.days.first, self.history.first), self.days.last + 1):
            moves[self.silent_legs(day), day - self.history.first] = 0.0
        return replace(self.history, local_moves=moves)

    def row(self, day: int) -> int:
        return day - self.days.first

    @property
    def legs(self) -> Legs:
        return self.levels.legs

    @property
    def names(self) -> Texts:
        """The instruments, as their positions are published."""
        return np.array(self.legs.names, object)

    def name_of_leg(self, leg: int) -> str:
        """The instrument that has this leg or, if the contracts share it, the factor."""
        legs = self.legs
        return legs.names[legs.owner[leg]] if leg < len(legs.owner) else legs.factors[leg].name

    @property
    def size(self) -> int:
        """How many terms the P&L of all the days has in one scenario."""
        return len(self.days) * (len(self.legs.owner) + len(self.legs.contracts))

    @property
    def is_contract(self) -> Booleans:
        """Which of the names are those of contracts or sensitivities."""
        return np.arange(len(self.legs.names)) >= len(self.legs.instruments)

    @property
    def size_shows_risk(self) -> Booleans:
        """Which of the names have a risk in proportion to their exposure: not those with absolute returns."""
        shows_risk = ~self.is_contract
        shows_risk[np.flatnonzero(self.legs.is_absolute[self.legs.on_prices])] = False
        return shows_risk

    @cached_property
    def exposure(self) -> Floats:
        """Each position's size in the base currency, negative if it is short."""
        return self._on_all_days().exposure()

    @cached_property
    def gross(self) -> Floats:
        return row_sums(np.abs(self.exposure))

    @cached_property
    def net(self) -> Floats:
        return row_sums(self.exposure)

    def gross_of(self, chosen: Booleans) -> Floats:
        """Each day's gross exposure in the `chosen` instruments alone."""
        return row_sums(np.where(chosen, np.abs(self.exposure), 0))

    @cached_property
    def is_held(self) -> Booleans:
        return self._on_all_days().is_held()

    @cached_property
    def is_exposed(self) -> Booleans:
        """Whether the book can gain or lose through each leg: a column a leg."""
        return self._on_all_days().is_exposed()

    @cached_property
    def risk_shares(self) -> RiskShares:
        """The measure of what is material to the book. It needs a year of history before the `days`."""
        return RiskShares(self.history, self.days)

    def weight_of_adding_up(self, day: int) -> float:
        """How far the book's days add up and do not compound, from 0 to 1."""
        if day not in self._adding_up:
            share = self.risk_shares.of(self.positions(day), self.legs.adding_up, day)
            self._adding_up[day] = weight_of(share)
        return self._adding_up[day]

    def _on_all_days(self) -> Positions:
        return Positions.valued(self.at_close, self.levels)

    def _valued(self, amounts: Amounts, first: int, last: int | None) -> Positions:
        rows = slice(self.row(first), self.row(first if last is None else last) + 1)
        return Positions.valued(amounts.of_rows(rows), self.levels.of_rows(rows))


def build_holdings(
    book: Book,
    market: Market,
    days: DayRange,
    history_from: int,
    held_since: int | None = None,
    *,
    is_sized: bool = True,
) -> tuple[Holdings, BookFlags]:
    """A book's holdings on some days, and what is wrong with their inputs.

    There is a column for whatever is held on any of the `days`, or from the day `held_since` on.
    Without `is_sized` a contract counts for nothing in exposure, which spares pricing the whole firm's.
    """
    ever = DayRange((days.first if held_since is None else held_since) - 1, days.last)
    series = _series_held(book, market, ever)
    levels = _linear_levels(market, series, days)
    at_close, is_held = _linear_amounts(book, market, series, days, lag=0)
    from_day_before = _from_day_before(book, market, series, days, at_close)
    linear = Held(series, days.first, is_held.T, _linear_stakes(at_close, levels).T)
    held = []

    parts = book.parts.values()
    numbers = numbers_held(parts, ever.each())
    if market.contracts and len(numbers):
        levels = _with_contracts(levels, market.contracts, market.factors, numbers, days, is_sized)
        quantity, is_held = contract_quantities(parts, numbers, days.each(), alive_on=days.each())
        untraded, _ = contract_quantities(parts, numbers, days.each() - 1, alive_on=days.each())
        at_close = at_close._replace(contract_quantity=quantity)
        from_day_before = from_day_before._replace(contract_quantity=untraded)
        held += _held_through_contracts(market, levels, is_held, quantity)

    is_silent = market.flags.is_silent(series, days.days).T
    if is_silent.any():
        carried = at_last_prices(levels, market, series, is_silent)
        allowance = allowances(at_close, carried, market, is_silent)
        linear = replace(linear, size=_linear_stakes(at_close, carried).T, allowance=allowance)
        levels = at_last_prices(levels, market, series, market.flags.passed_over(linear).T)

    flags = BookFlags.of(book, [(market.flags, linear), *held])
    is_rejected = flags.rejected != ""
    at_close.quantity[is_rejected] = np.nan
    at_close.contract_quantity[is_rejected] = np.nan
    holdings = Holdings(
        days=days,
        at_close=at_close,
        from_day_before=from_day_before,
        levels=levels,
        history=FactorHistory.of(levels.legs, market, history_from, days.last),
        is_silent=is_silent,
        first_move=np.pad(market.first_move[series], (0, len(levels.legs.names) - len(series))),
    )
    return holdings, flags


def _linear_levels(market: Market, series: Integers, days: DayRange) -> MarketLevels:
    instruments = [market.instruments[each] for each in series]
    legs = Legs.of(instruments, series, market.factors)
    point_value = market.point_value(series, days.each())
    unit_value = point_value * market.close[series, days.days].T
    return MarketLevels(
        legs, np.ascontiguousarray(unit_value), np.ascontiguousarray(point_value), day=days.first
    )


def _linear_stakes(amounts: Amounts, levels: MarketLevels) -> Floats:
    """What a doubt about each linear position's price concerns."""
    stakes = np.abs(Positions.valued(amounts, levels).linear_size)
    # The size of a position with absolute returns says nothing of its risk.
    stakes[:, levels.legs.is_absolute[levels.legs.on_prices]] = np.inf
    return stakes


def _with_contracts(
    levels: MarketLevels,
    contracts: ContractMarket,
    table: FactorTable,
    numbers: Integers,
    days: DayRange,
    is_sized: bool,
) -> MarketLevels:
    """The levels with these contracts."""
    inputs, factors = contracts.inputs.only(numbers, days.first, days.last)
    legs = levels.legs.with_contracts(
        [contracts.listed.instruments[number] for number in numbers], factors, table
    )
    unit_sizes = np.zeros((len(days), len(numbers)))
    if is_sized:
        unit_sizes[:] = [contracts.unit_sizes(numbers, day) for day in days.each().tolist()]
    held = HeldContracts(
        numbers=numbers,
        inputs=inputs,
        first=days.first,
        unit_sizes=unit_sizes,
        marks=contracts.marks(numbers, days.each()),
    )
    return levels._replace(legs=legs, contracts=held)


def _held_through_contracts(
    market: Market, levels: MarketLevels, is_held: Booleans, quantity: Floats
) -> list[tuple[PriceFlags, Held]]:
    """The contracts themselves, and the series that they are valued from."""
    assert market.contracts and market.contracts.flags and levels.contracts
    inputs = levels.contracts.inputs
    sizes = np.abs(quantity * levels.contracts.unit_sizes)
    # A sensitivity has no size that could make a doubt too small to matter.
    sizes = np.where(quantity == 0, 0, np.where(levels.legs.has_value, sizes, np.inf))
    factors = levels.legs.rows[levels.legs.of_contracts]
    series, first = np.unique(market.factors.series[factors], return_index=True)
    is_needed = inputs.by_factor(is_held.astype(np.float64))[:, first].T > 0
    stakes = inputs.by_factor(sizes)[:, first].T
    return [
        (market.contracts.flags, Held(levels.contracts.numbers, levels.day, is_held.T, sizes.T)),
        (market.flags, Held(series, levels.day, is_needed, stakes)),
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
    book: Book, market: Market, series: Integers, days: DayRange, at_close: Amounts
) -> Amounts:
    """The linear positions of each day's eve. Without splits, only the first day's are not known already."""
    if market.is_split[series].any():
        return _linear_amounts(book, market, series, days, lag=1)[0]
    first, _ = _linear_amounts(book, market, series, DayRange(days.first, days.first), lag=1)
    return Amounts(*(np.vstack([own, later[:-1]]) for own, later in zip(first, at_close, strict=True)))


def _linear_amounts(
    book: Book, market: Market, series: Integers, days: DayRange, lag: int
) -> tuple[Amounts, Booleans]:
    """For each day, the positions of `lag` days before in that day's shares, and which any part held."""
    quantity, value = np.zeros((2, len(days), len(series)))
    is_held = np.zeros((len(series), len(days)), bool)
    no_splits = np.ones((0, 0))
    for part in book.parts.values():
        rows = market.series_of(part.instruments)
        snapshot = part.in_force(days.each() - lag)
        holds = part.holds[snapshot]
        used = np.flatnonzero(holds.any(axis=0) & ~market.is_home_cash[rows])
        rows = rows[used]
        columns = np.searchsorted(series, rows)
        splits = no_splits
        if market.is_split[rows].any():
            booked_on = np.minimum(part.days[snapshot], days.last)
            splits = market.shares[np.ix_(rows, days.each())] / market.shares[np.ix_(rows, booked_on)]
        booked = np.ascontiguousarray(part.quantity[snapshot])
        _add_part(quantity, booked, snapshot, used, columns, np.ascontiguousarray(splits))
        if part.gives_values:
            _add_part(value, np.ascontiguousarray(part.value[snapshot]), snapshot, used, columns, no_splits)
        is_held[columns] |= holds.T[used]
    return Amounts(quantity, value, contract_quantity=np.zeros((len(days), 0))), is_held.T


@kernel
def _add_part(
    total: Floats, amounts: Floats, snapshot: Integers, used: Integers, columns: Integers, splits: Floats
) -> None:
    """Adds the `used` columns of a part's amounts to these `columns` of the book's total."""
    for day in range(len(total)):
        if snapshot[day] < 0:
            continue
        for at in range(len(used)):
            total[day, columns[at]] += amounts[day, used[at]] * (splits[at, day] if len(splits) else 1.0)
