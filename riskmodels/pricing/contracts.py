"""What every pricer is given, and what it gives back.

A contract's terms name its risk factors by their rows in a `PricerMarket`. Scenarios come as `moves`, with a
row a factor and a column a scenario. Their last row is of zeros, for the factor `NONE`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from riskmodels.numerics.lazy import lazy
from riskmodels.pricing.curves import node_times

NONE = -1
# The terms that name a factor, and those that name a curve. `currency` is the exchange rate into the base
# currency, and `income_curve` is what the underlying earns.
FACTOR_TERMS = ("spread", "currency", "underlying", "volatility", "rate")
CURVE_TERMS = ("curve", "income_curve")

TERMS = np.dtype(
    [
        ("kind", np.int64),  # its pricer's place among those of its `Portfolio`
        ("start", np.int64),
        ("maturity", np.int64),
        ("frequency", np.int64),
        ("day_count", np.int64),
        ("coupon", np.float64),
        ("strike", np.float64),
        ("side", np.float64),  # 1 for a call, −1 for a put
        ("dividend_yield", np.float64),
        ("multiplier", np.float64),
        ("is_american", np.bool_),
        ("is_on_pair", np.bool_),  # the underlying is a currency, and its price is in the contract's own
        # A sensitivity's own.
        *((name, np.float64) for name in ("near", "far", "least", "most")),
        *((name, np.int64) for name in ("power", "node")),
        *((name, np.int64) for name in (*FACTOR_TERMS, *CURVE_TERMS)),
    ],
    align=True,
)
PricerTerms = NDArray[Any]  # a row of `TERMS` for each contract


def blank_terms(count: int) -> PricerTerms:
    """The terms of contracts that have no kind and no factors yet."""
    terms = np.zeros(count, TERMS)
    terms["frequency"] = terms["multiplier"] = 1
    for name in ("kind", *FACTOR_TERMS, *CURVE_TERMS):
        terms[name] = NONE
    return terms


class FactorLayout(NamedTuple):
    """What each row of a market is."""

    is_absolute: Booleans  # whether it moves by differences, and not by returns
    months: Integers  # a node's tenor, and 0 for any other factor
    curves: Integers  # the nodes of curve `c` are the rows from `curves[c, 0]` to before `[c, 1]`


@dataclass(frozen=True)
class PricerMarket:
    """The level of each factor on a date, with rates, spreads and volatilities as fractions.

    `past_levels` has a row for each of the `past_dates`, from which a swap's running coupon is read.
    """

    date: int
    levels: Floats
    factors: FactorLayout
    past_dates: Integers
    past_levels: Floats

    @lazy
    def times(self) -> Floats:
        """The years to each node."""
        return node_times(self.date, self.factors.months)

    def level_of(self, rows: Integers) -> Floats:
        """The levels of some factors. `NONE` stands at 1, as the base currency does."""
        return self._with_none[rows]

    @lazy
    def _with_none(self) -> Floats:
        return np.append(self.levels, 1.0)


class Greeks(NamedTuple):
    """Each contract's greeks, in the base currency. NaN is one that it does not have."""

    delta: Floats  # the holding of the underlying that gains as much
    gamma: Floats  # what a rise of 1% in the underlying adds to that, beyond the rise itself
    vega: Floats  # the gain from one more point of volatility


_FOR_QUOTES = ("quotes", "quote_bounds", "implied_marks")


class Priced(ABC):
    """Contracts of one type in one market. Amounts are for a quantity of 1, in the base currency.

    A *mark* is what makes a contract's value meet its quoted price. It is 0 for one that has none.
    """

    values: Floats
    sizes: Floats  # what each counts for in gross exposure

    def __init_subclass__(cls) -> None:
        """A pricer with only some of the methods for quotes would skip the checks that use the others."""
        lacking = [name for name in _FOR_QUOTES if getattr(cls, name) is getattr(Priced, name)]
        if 0 < len(lacking) < len(_FOR_QUOTES):
            raise TypeError(f"{cls.__name__} can be quoted, so it needs {' and '.join(lacking)} too.")

    @abstractmethod
    def pnl_by_contract(self, moves: Floats) -> Floats:
        """The P&L of each: a row a contract, a column a scenario. The date stands still."""

    @abstractmethod
    def pnl(self, quantity: Floats, moves: Floats) -> Floats:
        """The P&L of all together, in these quantities, in each scenario."""

    @abstractmethod
    def paid_by(self, date: int) -> Floats:
        """The cash that each pays after the market's date and up to this one."""

    def greeks(self) -> Greeks:
        return Greeks(*np.full((3, len(self.values)), np.nan))

    def quotes(self) -> Floats:
        """The values as the market quotes them. NaN is a contract that has no such price."""
        return np.full(len(self.values), np.nan)

    def quote_bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest price that could be right."""
        return self.quotes(), self.quotes()

    def implied_marks(self, quotes: Floats) -> Floats:
        """The marks that give these prices. NaN where none does, or where a price says nothing of it."""
        return np.full(len(self.values), np.nan)


class Pricer(Protocol):
    """A subclass of `Priced`, which prices contracts of one type."""

    def __call__(self, terms: PricerTerms, market: PricerMarket, marks: Floats) -> Priced: ...
