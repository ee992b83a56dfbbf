"""Checks on the terms of bonds, swaps, forwards and options, and the series that each is valued from."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from tasks.portfolio.contract_positions import ContractList
from tasks.portfolio.contract_terms import ContractTerms, currency_series, curve_series
from tasks.portfolio.instruments import Instrument, Role, balance
from tasks.quality.checks import TermCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.settings.currencies import currency_pair, major_unit
from tasks.settings.section import suggestion
from tasks.validate.instruments.listing import Terms


class _Unusable(Exception):
    """What is wrong with a contract's terms, and the remedy."""


def complete_contracts(terms: Terms, config: Config, held: Collection[str]) -> None:
    """Give each contract its currency and its series, and each of those series its role.

    One that a book holds itself, and so is among the `held`, keeps its own kind of returns.
    """
    refused = {finding.instrument for finding in terms.findings if not finding.day}
    for name in sorted(name for name, each in terms.listed.items() if each.contract and name not in refused):
        try:
            instrument = terms.completed[name] = _completed(terms[name], terms, config)
        except _Unusable as fault:
            terms.findings.append(
                Finding(
                    TermCheck.INVALID_INSTRUMENT,
                    f"{terms.places[name]}: {name}: {fault}",
                    Subject.of_instrument(name),
                    Span(0),
                )
            )
            continue
        series = instrument.factor_series
        horizon = instrument.liquidity_horizon
        if "spread" in series:
            give_role(terms, series["spread"], "spread", held, "credit", horizon)
        if "volatility" in series:
            risk_class = terms[series.get("underlying") or series["currency"]].risk_class
            give_role(terms, series["volatility"], "volatility", held, risk_class, horizon)
    for name, curve in config.curves.items():
        nodes = tuple(curve.nodes.values())
        terms.completed[curve_series(name)] = Instrument(
            curve_series(name),
            multiplier=curve.as_fraction,
            is_absolute=True,
            calendar=curve.calendar,
            role="curve",
            nodes=nodes,
        )
        for node in nodes:
            is_absolute = node not in held or node not in terms.listed or terms[node].is_absolute
            calendar = terms[node].calendar or curve.calendar
            terms.completed[node] = replace(
                terms[node], is_absolute=is_absolute, calendar=calendar, role="rate"
            )


def list_contracts(terms: Terms, held: Collection[str], days: Dates) -> ContractList:
    instruments = [terms[name] for name in sorted(held) if terms[name].contract]
    maturities = np.array([each.contract and each.contract.maturity for each in instruments], "datetime64[D]")
    return ContractList(instruments, np.searchsorted(days, maturities))


def _completed(instrument: Instrument, terms: Terms, config: Config) -> Instrument:
    given = instrument.contract
    base = config.base_currency
    assert given
    if given.curve and given.curve not in config.curves:
        hint = f" {suggestion(given.curve, list(config.curves))}" if config.curves else ""
        raise _Unusable(
            f"there is no curve {given.curve!r}. Add [curves.{given.curve}] to {config.path.name}.{hint}"
        )
    for name in filter(None, (given.spread, given.underlying, given.volatility)):
        if not terms[name].needs_prices:
            raise _Unusable(f"{name} has no prices to value it from. Name a series in the price files.")
    underlying = terms[given.underlying] if given.underlying else None
    pair = (
        currency_pair(underlying.name)
        if underlying and not (underlying.is_future and given.type == "option")
        else None
    )
    if given.type == "fx_forward" and not pair:
        raise _Unusable(f"the underlying is {given.underlying!r}. Name a currency pair, such as EURUSD.")
    currency, unit = _currency(instrument, pair, terms, config)
    curves = {"curve": _curve_of(currency, given, config)}
    series = {
        "spread": given.spread,
        "volatility": given.volatility,
        "currency": None if currency == base else currency_factor(currency, terms),
    }
    if pair:
        series["underlying"] = None if pair[0] == base else currency_factor(pair[0], terms)
        curves["income_curve"] = None if given.dividend_yield else _curve_of(pair[0], given, config)
    elif underlying:
        series["underlying"] = underlying.name
        curves["income_curve"] = curves["curve"] if underlying.is_future else None
    series |= {term: curve and curve_series(curve) for term, curve in curves.items()}
    contract = replace(
        given, curve=curves["curve"], series={term: name for term, name in series.items() if name}
    )
    multiplier = terms.multipliers.get(instrument.name, 1.0) * unit
    return replace(instrument, currency=currency, multiplier=multiplier, contract=contract)


def _currency(
    instrument: Instrument, pair: tuple[str, str] | None, terms: Terms, config: Config
) -> tuple[str, float]:
    """The currency that a contract pays in, and the unit of its strike and its price."""
    given = instrument.contract
    own = terms.currencies.get(instrument.name)
    assert given
    fitting: tuple[str, ...]
    if pair:
        fitting = pair[::-1]
        cause = f"{given.underlying} is a rate between {' and '.join(pair)}"
    elif given.underlying:
        quoted = terms.currencies.get(given.underlying) or own or config.base_currency
        fitting = (quoted,)
        cause = f"{given.underlying} is quoted in {quoted}"
    else:
        fitting = (config.curves[str(given.curve)].currency,)
        cause = f"the curve {given.curve} is of {fitting[0]}"
    if own and major_unit(own)[0] not in [major_unit(code)[0] for code in fitting]:
        raise _Unusable(f"the currency is {own}, and {cause}. Correct the one that is wrong.")
    currency, unit = major_unit(fitting[0])
    if given.curve and config.curves[given.curve].currency not in (pair or (currency,)):
        raise _Unusable(
            f"the curve {given.curve} is of {config.curves[given.curve].currency}, and {cause}. Name another "
            "curve."
        )
    return currency, unit


def _curve_of(currency: str, given: ContractTerms, config: Config) -> str | None:
    """The one that the contract names, or else the currency's first."""
    own = [name for name, curve in config.curves.items() if curve.currency == currency]
    if not own and given.type == "fx_forward":
        raise _Unusable(f"there is no curve of {currency}. Add one under [curves] in {config.path.name}.")
    return given.curve if given.curve in own else next(iter(own), None)


def currency_factor(currency: str, terms: Terms) -> str:
    """The series of a currency's rate into the base currency."""
    name = currency_series(currency)
    terms.completed.setdefault(name, replace(balance(name, currency), role="currency"))
    return name


def give_role(
    terms: Terms,
    name: str,
    role: Role,
    held: Collection[str],
    risk_class: str | None = None,
    horizon: int | None = None,
) -> None:
    """Make a series a spread or a volatility.

    The risk class counts if it has none, and the longer horizon does.
    """
    series = replace(terms[name], role=role)
    if terms[name].role == "rate":
        return
    if name not in held:
        horizon = max(series.liquidity_horizon or 0, horizon or 0) or None
        series = replace(
            series,
            is_absolute=role == "spread",
            risk_class=series.risk_class or risk_class,
            liquidity_horizon=horizon,
        )
    terms.completed[name] = series
