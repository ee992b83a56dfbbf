"""The curves and series that a contract is valued from, and the usual ways for a type to find them."""

from dataclasses import dataclass

from tasks.portfolio.contract_terms import ContractTerms
from tasks.settings.config import Config
from tasks.settings.currencies import major_unit


class UnusableTerms(Exception):
    """What is wrong with a contract's terms, and the remedy."""


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """What the other inputs say of a contract. A currency of None is one that no file states."""

    config: Config
    currency: str | None
    underlying_currency: str | None
    underlying_is_future: bool


@dataclass(frozen=True, kw_only=True)
class MarketData:
    """What a contract is valued from, beside any `spread` and `volatility` that its terms name."""

    quoted_in: str  # the currency of its strike, its price and what it pays; a minor unit will do
    curve: str | None  # discounts what it pays
    underlying_series: str | None = None
    underlying_currency: str | None = None  # what it delivers, if that is a currency
    income_curve: str | None = None  # what the underlying earns


def on_named_curve(terms: ContractTerms, around: Surroundings) -> MarketData:
    """For a contract that has no underlying, and pays in the currency of its `curve`."""
    currency = around.config.curves[str(terms.curve)].currency
    _check_currency(around, (currency,), cause=f"the curve {terms.curve} is of {currency}")
    return MarketData(quoted_in=currency, curve=terms.curve)


def on_priced_underlying(terms: ContractTerms, around: Surroundings) -> MarketData:
    """For a contract on a share, an index or a future. It is in its underlying's currency."""
    quoted_in = around.underlying_currency or around.currency or around.config.base_currency
    currency, _ = major_unit(quoted_in)
    cause = f"{terms.underlying} is quoted in {quoted_in}"
    _check_currency(around, (currency,), cause)
    _check_curve(terms, around.config, (currency,), cause)
    curve = _curve_of(currency, terms, around.config)
    return MarketData(
        quoted_in=quoted_in,
        curve=curve,
        underlying_series=terms.underlying,
        # A future costs nothing to carry, as if it earned the interest rate.
        income_curve=curve if around.underlying_is_future else None,
    )


def on_currency_pair(terms: ContractTerms, around: Surroundings, pair: tuple[str, str]) -> MarketData:
    """For a contract on the first currency of a pair, which is paid for in the second."""
    delivered, paid = pair
    cause = f"{terms.underlying} is a rate between {delivered} and {paid}"
    _check_currency(around, pair, cause)
    _check_curve(terms, around.config, pair, cause)
    return MarketData(
        quoted_in=paid,
        curve=_curve_of(paid, terms, around.config),
        underlying_currency=delivered,
        income_curve=None if terms.dividend_yield else _curve_of(delivered, terms, around.config),
    )


def lacking_curve(found: MarketData, config: Config) -> UnusableTerms:
    """The fault of a contract on a currency pair that has no curve for one of the two."""
    currency = found.underlying_currency if found.curve else found.quoted_in
    return UnusableTerms(f"there is no curve of {currency}. Add one under [curves] in {config.path.name}.")


def _check_currency(around: Surroundings, fitting: tuple[str, ...], cause: str) -> None:
    if around.currency and major_unit(around.currency)[0] not in [major_unit(code)[0] for code in fitting]:
        raise UnusableTerms(f"the currency is {around.currency}, and {cause}. Correct the one that is wrong.")


def _check_curve(terms: ContractTerms, config: Config, fitting: tuple[str, ...], cause: str) -> None:
    if terms.curve and (currency := config.curves[terms.curve].currency) not in fitting:
        raise UnusableTerms(f"the curve {terms.curve} is of {currency}, and {cause}. Name another curve.")


def _curve_of(currency: str, terms: ContractTerms, config: Config) -> str | None:
    """A currency's curve: the one that the contract names, or else its first."""
    own = [name for name, curve in config.curves.items() if curve.currency == currency]
    return terms.curve if terms.curve in own else next(iter(own), None)
