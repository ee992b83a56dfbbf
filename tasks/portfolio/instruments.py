"""What a book can hold: an instrument, and its terms."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal

from tasks.portfolio.contract_terms import ContractTerms
from tasks.settings.currencies import currency_pair

# What a series is to the contracts. A `curve` and a `currency` stand for other series, and are in no file.
Role = Literal["rate", "spread", "volatility", "curve", "currency"]

_NO_TERMS = ("contract", "role", "nodes")
_FIRST_TERMS = (
    "name",
    "currency",
    "multiplier",
    "is_future",
    "is_absolute",
    "proxy",
    "risk_class",
    "liquidity_horizon",
    "calendar",
)


@dataclass(frozen=True)
class Instrument:
    """Something that a book can hold, with its terms. A `currency` of None is the base currency."""

    name: str
    currency: str | None = None
    multiplier: float = 1.0
    is_future: bool = False
    is_absolute: bool = False
    proxy: str | None = None
    risk_class: str | None = None
    liquidity_horizon: int | None = None
    calendar: str | None = None
    is_balance: bool = False  # money in its currency, which has no prices of its own
    contract: ContractTerms | None = None
    role: Role | None = None
    nodes: tuple[str, ...] = ()  # a curve's series

    @cached_property
    def is_pair(self) -> bool:
        """Long the first currency, and short the second for the same value at each close."""
        pair = currency_pair(self.name)
        return pair is not None and pair[1] == self.currency

    @property
    def is_paid_for(self) -> bool:
        """Whether its value is an asset in its currency. A future's is never paid; a pair's legs cancel."""
        return not (self.is_future or self.is_pair)

    @property
    def needs_prices(self) -> bool:
        return not (self.is_balance or self.contract)

    @property
    def factor_series(self) -> dict[str, str]:
        """The series that a contract is valued from, by what each is to it."""
        return self.contract.series if self.contract else {}

    @property
    def has_market_value(self) -> bool:
        """Whether a holding of it is worth its quantity times its price."""
        return self.is_paid_for and self.needs_prices

    def recorded_terms(self) -> dict[str, object]:
        """The terms as `input_terms` keeps them.

        A term that came after the first release is left out while it has its default, so that adding one does
        not make every instrument look revised.
        """
        recorded = {
            term.name: getattr(self, term.name)
            for term in fields(self)
            if term.name in _FIRST_TERMS
            or (getattr(self, term.name) != term.default and term.name not in _NO_TERMS)
        }
        return recorded | (self.contract.recorded() if self.contract else {})


def default_terms(name: str) -> Instrument:
    """An instrument that is not listed is in the base currency, unless it is itself an exchange rate."""
    pair = currency_pair(name)
    return Instrument(name, currency=pair[1], risk_class="fx") if pair else Instrument(name)


def balance(name: str, currency: str | None, multiplier: float = 1.0) -> Instrument:
    return Instrument(name, currency, multiplier, risk_class="fx", is_balance=True)
