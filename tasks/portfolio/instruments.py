"""What a book can hold: an instrument, and its terms."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from typing import Any, Literal

from tasks.portfolio.contract_terms import ContractTerms, QuotedAs
from tasks.portfolio.instrument_types.balance import BALANCE
from tasks.portfolio.instrument_types.cash import CASH
from tasks.portfolio.instrument_types.declaration import ContractType, InstrumentType, LinearType
from tasks.portfolio.instrument_types.future import FUTURE
from tasks.portfolio.instrument_types.share import SHARE
from tasks.settings.currencies import currency_pair

# What a series is to the contracts. A `curve` and a `currency` stand for other series, and are in no file.
Role = Literal["rate", "spread", "volatility", "curve", "currency"]

# The terms that `input_terms` has had from the first release, in its order.
_ALWAYS_RECORDED = (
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
_NOT_RECORDED_AS_THEY_ARE = ("type", "role", "nodes", "terms", "series", "label", "harmless_from")


@dataclass(frozen=True)
class Instrument:
    """Something that a book can hold, with its terms. A `currency` of None is the base currency."""

    name: str
    currency: str | None = None
    multiplier: float = 1.0
    type: InstrumentType = CASH
    is_absolute: bool = False
    proxy: str | None = None
    risk_class: str | None = None
    liquidity_horizon: int | None = None
    calendar: str | None = None
    quoted_as: QuotedAs | None = None  # as its own row states
    role: Role | None = None
    nodes: tuple[str, ...] = ()  # a curve's series

    @property
    def is_contract(self) -> bool:
        return isinstance(self.type, ContractType)

    @property
    def is_future(self) -> bool:
        return isinstance(self.type, LinearType) and self.type.is_future

    @property
    def is_balance(self) -> bool:
        return isinstance(self.type, LinearType) and self.type.is_balance

    @property
    def is_option(self) -> bool:
        """Whether it makes its book a book of options."""
        return False

    @cached_property
    def is_pair(self) -> bool:
        """Whether it is long one currency, and short another for the same value at each close."""
        pair = currency_pair(self.name)
        return pair is not None and pair[1] == self.currency

    @property
    def is_paid_for(self) -> bool:
        """Whether its value is an asset in its currency. A future's is never paid; a pair's legs cancel."""
        return not (self.is_future or self.is_pair)

    @property
    def needs_prices(self) -> bool:
        return self.type.needs_prices

    @property
    def has_market_value(self) -> bool:
        """Whether a holding of it is worth its quantity times its price."""
        return self.is_paid_for and self.needs_prices

    @property
    def published_name(self) -> str:
        """The name that a position in it has in the tables."""
        return self.name

    def recorded_terms(self) -> dict[str, object]:
        """The terms as `input_terms` keeps them.

        A term that came after the first release is left out while it has its default, so that adding one does
        not make every instrument look revised.
        """
        recorded = {name: getattr(self, name) for name in _ALWAYS_RECORDED}
        if self.is_balance:
            recorded["is_balance"] = True
        for term in fields(self):
            value = getattr(self, term.name)
            if term.name not in _NOT_RECORDED_AS_THEY_ARE and value != term.default:
                recorded[term.name] = value
        return recorded


@dataclass(frozen=True, kw_only=True)
class Contract(Instrument):
    """An instrument that is valued here, from its risk factors."""

    type: ContractType = field()  # `field()` takes away the default
    terms: ContractTerms
    # The series behind each factor in its pricer's terms. There are none where the terms cannot be used.
    series: Mapping[str, str] = field(default_factory=dict, compare=False)
    label: str | None = None  # for a sensitivity, the instrument that it is of
    # For each term that its row gives and its type ignores, the date from which that changes no value.
    harmless_from: Mapping[str, date] = field(default_factory=dict, compare=False)

    @property
    def is_option(self) -> bool:
        return self.type.is_option(self.terms)

    @property
    def driver(self) -> str:
        """The series that its volatility is of. An option on the base currency has only the other one."""
        return self.series.get("underlying") or self.series["currency"]

    @property
    def is_usable(self) -> bool:
        """Whether its terms let it be valued."""
        return bool(self.series)

    @property
    def published_name(self) -> str:
        return self.label or self.name

    def recorded_terms(self) -> dict[str, object]:
        return super().recorded_terms() | {"type": self.type.name} | self.terms.recorded()


def with_type_named(recorded: Mapping[str, Any]) -> dict[str, Any]:
    """Recorded terms with a `type` in place of the flags that `input_terms` keeps of a linear one."""
    terms = dict(recorded)
    is_future = terms.pop("is_future", False)
    is_balance = terms.pop("is_balance", False)
    linear = FUTURE if is_future else BALANCE if is_balance else SHARE
    return terms | {"type": terms.get("type") or linear.name}


def default_terms(name: str) -> Instrument:
    """An instrument that is not listed. It is in the base currency, unless it is itself an exchange rate."""
    pair = currency_pair(name)
    return Instrument(name, currency=pair[1], risk_class="fx") if pair else Instrument(name)


def balance(name: str, currency: str | None, multiplier: float = 1.0) -> Instrument:
    """Money in a currency."""
    return Instrument(name, currency, multiplier, BALANCE, risk_class="fx")
