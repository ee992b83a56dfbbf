"""The firm's risk factors in one table: what each is, where it stands, and how it has moved."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers

NO_SERIES = -1

# A `yield` is an interest rate or a spread. What is `fixed` never moves, like a balance's price.
FactorKind = Literal["price", "pair", "currency", "yield", "volatility", "fixed"]
HistoryKey = tuple[str, bool, bool, bool]


class RiskFactor(NamedTuple):
    """A price, an exchange rate, a node of a curve, a spread or an implied volatility.

    A series is one factor as it is quoted, and another for each way in which contracts read it.
    """

    name: str
    kind: FactorKind
    series: int  # the row of the prices that it is checked as, or `NO_SERIES`

    # How it moves
    currency: str | None  # that of its P&L, if this is still to be converted
    is_absolute: bool  # by differences, and not by returns
    is_rate: bool  # whether contracts read it as an interest rate or a spread, which is a fraction

    # Under FRTB (MAR33.12)
    risk_class: str
    has_assumed_class: bool
    liquidity_horizon: int

    # In a stress test
    shock_name: str  # its series, or a currency's code
    shock_class: str
    point: float  # what a shock of one point, as its series is quoted, comes to in its own unit
    basis_point: float

    # On a curve
    curve: str | None = None
    months: int = 0
    tenor: str | None = None  # only of a zero rate, and not of the quote that it is drawn from

    @property
    def is_node(self) -> bool:
        """Whether it is the zero rate at a node of a curve."""
        return self.tenor is not None

    @property
    def may_be_named_like_a_node(self) -> bool:
        """Whether it is a curve's quote, read as a rate, under a name that the zero rate may have too."""
        return self.is_rate and not self.is_node and self.name.startswith(f"{self.curve} ")

    @property
    def name_of_fit(self) -> str:
        return f"{self.name} as quoted" if self.may_be_named_like_a_node else self.name

    @property
    def history_key(self) -> HistoryKey:
        """What it shares with any factor that has the same moves, as an option's underlying has a share's."""
        return self.name, self.is_rate, self.is_absolute, self.is_node


class FactorGroup(NamedTuple):
    """Factors whose figures are kept together: a row a factor, a column a business day."""

    factors: Sequence[RiskFactor]
    levels: Floats
    moves: Floats  # each in its own currency; NaN where one is not known


class FactorTable:
    """Every risk factor of the firm. Its place here is its *row*.

    `of_series`, `of_currencies` and `of_contracts` give the rows of the market's series, of its currencies
    (the first of which is the base currency), and of the factors that the pricers know.
    """

    def __init__(self, series: FactorGroup, currencies: FactorGroup, contracts: FactorGroup | None) -> None:
        self._groups = [series, currencies, *([contracts] if contracts else [])]
        self.factors = [factor for group in self._groups for factor in group.factors]
        sizes = [len(group.factors) for group in self._groups]
        self._group_of = np.repeat(np.arange(len(sizes)), sizes)
        self._place_in_group = np.concatenate([np.arange(size) for size in sizes])
        self.of_series = np.flatnonzero(self._group_of == 0)
        self.of_currencies = np.flatnonzero(self._group_of == 1)
        self.of_contracts = np.flatnonzero(self._group_of == 2)

        self.is_absolute = np.array([factor.is_absolute for factor in self.factors], bool)
        self.is_fixed = np.array([factor.kind == "fixed" for factor in self.factors], bool)
        self.series = np.array([factor.series for factor in self.factors], np.int64)
        # Each one's place among the currencies.
        places = {factor.shock_name: place for place, factor in enumerate(currencies.factors)}
        self.currency = np.array([places.get(factor.currency or "", 0) for factor in self.factors], np.int64)

    def __len__(self) -> int:
        return len(self.factors)

    def exchange_rates(self, rows: Integers) -> Integers:
        """The row of the currency that each of these factors is in."""
        return np.asarray(self.of_currencies[self.currency[rows]])

    def levels(self, day: int) -> Floats:
        """Every factor's level at a day's close."""
        return np.concatenate([group.levels[:, day] for group in self._groups])

    def moves(self, days: slice) -> Floats:
        """Every factor's daily moves: a row a factor, a column a day."""
        return np.vstack([group.moves[:, days] for group in self._groups])

    def moves_of(self, rows: Integers, days: slice) -> Floats:
        """The daily moves of some factors, which are in the order of their groups."""
        groups = self._group_of[rows]
        assert (np.diff(groups) >= 0).all()
        places = self._place_in_group[rows]
        parts = [group.moves[places[groups == number], days] for number, group in enumerate(self._groups)]
        # Most books have only series, whose moves are too many to copy twice.
        return parts[0] if len(parts[0]) == len(rows) else np.concatenate(parts)
