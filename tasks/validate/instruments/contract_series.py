"""Finding the series that each listed contract is valued from, or why it has none."""

from collections.abc import Collection
from dataclasses import replace

from tasks.portfolio.contract_terms import currency_series, curve_series, terms_of_form
from tasks.portfolio.instrument_types.market_data import MarketData, Surroundings, UnusableTerms
from tasks.portfolio.instruments import Contract
from tasks.portfolio.option_symbols import usual_multiplier
from tasks.quality.findings import Finding
from tasks.settings.config import Config
from tasks.settings.currencies import major_unit
from tasks.settings.section import suggestion
from tasks.validate.instruments.terms import Terms, invalid_terms

# The underlying is left to the type, for which it may be a currency.
_TAKEN_AS_NAMED = tuple(name for name in terms_of_form("series") if name != "underlying")


def complete_contracts(
    terms: Terms, config: Config, refused: Collection[str | None]
) -> tuple[Terms, list[Finding]]:
    """The terms with each contract's currency and series, but for those that are `refused` already."""
    completed = []
    currencies = set[str]()
    findings = []
    for name in sorted(terms.listed):
        contract = terms[name]
        if not isinstance(contract, Contract) or name in refused:
            continue
        try:
            found = _market_data(contract, terms, config)
        except UnusableTerms as fault:
            message = f"{terms.places[name]}: {name}: {fault}"
            findings.append(invalid_terms(name, message))
            continue
        completed.append(_completed(contract, found, terms, config.base_currency))
        currencies.update(_foreign_currencies(found, config.base_currency).values())
    return terms.completed_by(completed).with_currency_series(currencies), findings


def _market_data(contract: Contract, terms: Terms, config: Config) -> MarketData:
    """What its type asks for, once all that its terms name is known to exist."""
    given = contract.terms
    if given.curve and given.curve not in config.curves:
        hint = f" {suggestion(given.curve, list(config.curves))}" if config.curves else ""
        raise UnusableTerms(
            f"there is no curve {given.curve!r}. Add [curves.{given.curve}] to {config.path.name}.{hint}"
        )
    for term in terms_of_form("series"):
        if (name := getattr(given, term)) and not terms[name].needs_prices:
            raise UnusableTerms(f"{name} has no prices to value it from. Name a series in the price files.")
    surroundings = Surroundings(
        config=config,
        currency=terms.currencies.get(contract.name),
        underlying_currency=terms.currencies.get(given.underlying) if given.underlying else None,
        underlying_is_future=terms[given.underlying].is_future if given.underlying else False,
    )
    assert contract.type.market_data, "only a type that has one can be listed"
    return contract.type.market_data(given, surroundings)


def _completed(contract: Contract, found: MarketData, terms: Terms, base: str) -> Contract:
    series = {term: getattr(contract.terms, term) for term in _TAKEN_AS_NAMED}
    series["underlying"] = found.underlying_series
    series |= {term: currency_series(code) for term, code in _foreign_currencies(found, base).items()}
    series["curve"] = found.curve and curve_series(found.curve)
    series["income_curve"] = found.income_curve and curve_series(found.income_curve)
    currency, unit = major_unit(found.quoted_in)
    return replace(
        contract,
        currency=currency,
        multiplier=terms.multipliers.get(contract.name, usual_multiplier(contract.name)) * unit,
        terms=replace(contract.terms, curve=found.curve),
        series={term: name for term, name in series.items() if name},
    )


def _foreign_currencies(found: MarketData, base: str) -> dict[str, str]:
    """Those that a contract pays in and delivers, by the pricer's term. The base currency is no factor."""
    codes = {"currency": major_unit(found.quoted_in)[0], "underlying": found.underlying_currency}
    return {term: code for term, code in codes.items() if code and code != base}
