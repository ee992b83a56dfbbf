"""All that must be decided about a type of instrument. Nothing here has a default.

A declaration travels to the workers with its instruments, so its functions cannot be lambdas.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from riskmodels.pricing.contracts import Priced, Pricer
from tasks.portfolio.contract_terms import CONTRACT_TERMS, ContractTerms
from tasks.portfolio.instrument_types.market_data import MarketData, Surroundings


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class InstrumentType(ABC):
    """What every type states."""

    # In the `type` column of the instruments file.
    name: str
    # Its place among the types. Figures are summed in this order, so a released type keeps its own.
    order: int
    # For the manual: what it is, and what a position's `quantity` counts.
    meaning: str
    quantity: str
    # What is wrong with a row of the instruments file beyond the checks that all rows get, with the remedy.
    contradiction: Callable[[Any], str | None]

    @property
    @abstractmethod
    def needs_prices(self) -> bool:
        """Whether an instrument cannot be valued without prices of its own."""

    @property
    @abstractmethod
    def terms(self) -> tuple[str, ...]:
        """The fields of `ContractTerms` that it is valued from."""

    @property
    @abstractmethod
    def unused_columns(self) -> tuple[str, ...]:
        """The columns that every row of the instruments file has, and that it has no use for."""

    def __repr__(self) -> str:
        return f"<the type {self.name}>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LinearType(InstrumentType):
    """A type whose P&L is its size times the move of its own price, or of its currency."""

    # Whether its price is never paid, so that only its gains are at risk from its currency.
    is_future: bool
    # Whether it is money in its currency, and so has no prices.
    is_balance: bool
    # Whether one that is named after a currency may be that currency, and no ticker.
    may_be_money: bool

    @property
    def needs_prices(self) -> bool:
        return not self.is_balance

    @property
    def terms(self) -> tuple[str, ...]:
        # Its price has them all in it, so none can make a figure wrong.
        return ()

    @property
    def unused_columns(self) -> tuple[str, ...]:
        return ("liquidity_horizon", "calendar", "quoted_as") if self.is_balance else ()


@dataclass(frozen=True, kw_only=True)
class Quoting:
    """How a type's own prices are used. Its pricer says what they imply."""

    # For the manual.
    meaning: str
    # What a surprise in the price is measured against: the price that was expected, or the strike.
    scale: Literal["price", "strike"]
    # Whether a price sets a spread over the curve, so that a wide one is credit risk.
    sets_spread: bool
    # What to do when its prices are right, and its factors do not explain them.
    remedy: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ContractType(InstrumentType):
    """A type that is priced again in each scenario."""

    # Fields of `ContractTerms`. An optional one comes with its default, or None.
    required_terms: tuple[str, ...]
    optional_terms: Mapping[str, object]
    # Those that a row may give though they are not used, each with the date from which it changes no value.
    # Until then the contract is refused, as it always is with any other term.
    ignored_terms: Mapping[str, Callable[[ContractTerms], date]]
    # Whether a `multiplier` in the price or positions file is the contract's size.
    takes_stated_multiplier: bool
    # How many times above or below the spot a strike may be, before it seems to be in another unit.
    furthest_strike: float | None
    # The curves and series that it is valued from. None if the instruments file cannot list it.
    market_data: Callable[[ContractTerms, Surroundings], MarketData] | None
    pricer: Pricer
    # None if prices under its own name are ignored.
    quoting: Quoting | None
    # Whether it has a value to publish, and a size by which a doubt can be too small to matter.
    has_value: bool
    # Whether its size is its value, so that a book's returns compound over days. Otherwise they add up.
    days_compound: bool
    # Whether it gives its book the model and the rules for options.
    is_option: Callable[[ContractTerms], bool]

    def __post_init__(self) -> None:
        if unknown := [name for name in (*self.terms, *self.ignored_terms) if name not in CONTRACT_TERMS]:
            raise TypeError(f"The type {self.name} takes {unknown}. Declare each in ContractTerms.")
        if ("strike" in self.terms) != (self.furthest_strike is not None):
            raise TypeError(
                f"The type {self.name} needs a `furthest_strike` if, and only if, it has a strike."
            )
        if self.quoting and getattr(self.pricer, "implied_marks", None) is Priced.implied_marks:
            raise TypeError(f"The type {self.name} is quoted, so its pricer needs `implied_marks`.")

    @property
    def terms(self) -> tuple[str, ...]:
        return (*self.required_terms, *self.optional_terms)

    @property
    def needs_prices(self) -> bool:
        return False

    @property
    def unused_columns(self) -> tuple[str, ...]:
        # Its factors have their own classes, and only a spread or a volatility takes its horizon.
        takes_horizon = "spread" in self.terms or "volatility" in self.terms
        return ("risk_class", "quoted_as", *([] if takes_horizon else ["liquidity_horizon"]))

    @property
    def can_be_listed(self) -> bool:
        """Whether the instruments file may name it."""
        return self.market_data is not None


def no_contradiction(_row: Any) -> None:
    """For a type whose rows need only the checks that all get."""


def once_started(terms: ContractTerms) -> date:
    """A `start` that has passed is only a trade date."""
    assert terms.start
    return terms.start


def always(_terms: ContractTerms) -> bool:
    return True


def never(_terms: ContractTerms) -> bool:
    return False
