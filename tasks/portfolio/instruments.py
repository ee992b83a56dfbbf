"""An instrument's terms, and the exchange rates that take it into the base currency."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, fields

_MINOR_UNITS = {
    "GBp": "GBP",
    "GBX": "GBP",
    "ZAc": "ZAR",
    "ZAC": "ZAR",
    "ILA": "ILS",
    "ILa": "ILS",
    "USX": "USD",
}
_CURRENCY = (
    "AED|ARS|AUD|BGN|BRL|CAD|CHF|CLP|CNH|CNY|COP|CZK|DKK|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KRW|MXN|MYR|NOK|"
    "NZD|PHP|PLN|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|USD|ZAR"
)
_PAIR = re.compile(r"([A-Z]{3})[/_ -]?([A-Z]{3})(?:=X|=| CURNCY)?")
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

Rate = tuple[str, int]  # a price series, and the power (1 or -1) in which it enters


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

    def recorded_terms(self) -> dict[str, object]:
        """The terms as `input_terms` keeps them.

        A term that came after the first release is left out while it has its default, so that adding one does
        not make every instrument look revised.
        """
        return {
            term.name: getattr(self, term.name)
            for term in fields(self)
            if term.name in _FIRST_TERMS or getattr(self, term.name) != term.default
        }


def default_terms(name: str) -> Instrument:
    """An instrument that is not listed is in the base currency, unless it is itself an exchange rate."""
    pair = currency_pair(name)
    if pair and all(re.fullmatch(_CURRENCY, currency) for currency in pair):
        return Instrument(name, currency=pair[1], risk_class="fx")
    return Instrument(name)


def major_unit(currency: str) -> tuple[str, float]:
    """The currency, and the size of the quoted unit in it: pence are 0.01 GBP."""
    return (_MINOR_UNITS[currency], 0.01) if currency in _MINOR_UNITS else (currency.upper(), 1.0)


def currency_pair(name: str) -> tuple[str, str] | None:
    match = _PAIR.fullmatch(name.upper())
    return (match[1], match[2]) if match else None


def conversion(currency: str, base: str, priced: Iterable[str]) -> tuple[Rate, ...]:
    """The rates whose product is the price of `currency` in `base`: direct, inverse, or a cross.

    Where no route exists the direct rate is named, and is then found to have no prices.
    """
    rates: dict[tuple[str, str], Rate] = {}
    for name in sorted(priced):
        if pair := currency_pair(name):
            rates[pair] = (name, 1)
            rates.setdefault((pair[1], pair[0]), (name, -1))
    if (currency, base) in rates:
        return (rates[currency, base],)
    for vehicle in ("USD", "EUR"):
        if (currency, vehicle) in rates and (vehicle, base) in rates:
            return rates[currency, vehicle], rates[vehicle, base]
    return ((currency + base, 1),)
