"""Names that one input uses and another lacks."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from functools import cache

import numpy as np

from tasks.portfolio.books import Book
from tasks.portfolio.instruments import Instrument
from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import FileCheck, PriceCheck
from tasks.quality.findings import EACH_RUN, Finding, Span, Subject
from tasks.settings.books import tidy_book
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.settings.currencies import CURRENCIES, RARELY_TICKERS, rate_name
from tasks.validate.gate.input_rows import did_you_mean, nearest
from tasks.validate.instruments.terms import Terms
from tasks.validate.prices.needs import Needs
from tasks.validate.prices.overrides import Override


def unpriced_names(
    prices: CheckedPrices, needs: Needs, terms: Terms, priced_from: Mapping[str, date], days: Dates
) -> Iterator[Finding]:
    """A finding on each needed series that has no prices, or that seems to be listed under another name."""
    listed_from = {name: priced_from.get(name, date.max) for name in terms.listed if terms[name].needs_prices}

    @cache
    def listed_without_prices(day: int) -> set[str]:
        when = days[day].item()
        return {name for name, first in listed_from.items() if first > when}

    for series, instrument in enumerate(prices.instruments):
        if not _must_have_prices(instrument, needs, series):
            continue
        name = instrument.name
        day = int(needs.relevant[series].argmax())
        takes_default_terms = bool(terms.listed) and name not in terms.listed and not instrument.role
        if prices.latest[series, day] < 0:
            unpriced_days = np.flatnonzero(needs.relevant[series] & (prices.latest[series] < 0))
            when = days[day].item()
            converts = bool(needs.needed[series, day] and not needs.held[series, day])
            message = f"{name} is needed on {when}, but the price files have no prices for it by then."
            message += _remedy(instrument, converts, _priced_by(when, priced_from), terms)
            span = Span(day, int(unpriced_days[-1]))
            yield Finding(PriceCheck.NO_PRICES, message, Subject.of_instrument(name), span, when)
        elif takes_default_terms and (listed := nearest(name, listed_without_prices(day))):
            message = (
                f"{terms.places[listed]}: {listed!r} has no prices, while {name!r} is held and "
                f"not listed, so it takes the default terms. Did you mean {name!r}? Otherwise list it too."
            )
            yield Finding(
                FileCheck.UNKNOWN_INSTRUMENT, message, Subject.of_instrument(name), Span(day, len(days))
            )


def _must_have_prices(instrument: Instrument, needs: Needs, series: int) -> bool:
    # A curve goes on without a node that no book holds itself.
    is_optional = instrument.role == "rate" and not needs.needed[series].any()
    return bool(needs.relevant[series].any()) and not (instrument.is_balance or is_optional)


def _priced_by(when: date, priced_from: Mapping[str, date]) -> set[str]:
    return {name for name, first in priced_from.items() if first <= when}


def _remedy(instrument: Instrument, converts: bool, priced: set[str], terms: Terms) -> str:
    """What to do about a series without prices. It `converts` if it is needed and not held."""
    name = instrument.name
    if instrument.nodes:
        first = instrument.nodes[0]
        return (
            f" Its `nodes` name {first!r} and so on.{did_you_mean(first, priced)} Add them, or correct the "
            "names."
        )
    if converts and rate_name(name):
        return _rate_remedy(name, priced, terms)
    if "cash" in name.casefold():
        return " If it is money, name it by its currency's code, or list it with `type` = balance."
    # Another pair is another instrument, however alike the two names are.
    pair = rate_name(name)
    is_pair = pair and CURRENCIES.issuperset(pair)
    alike = {other for other in priced if rate_name(other) == pair} if is_pair else priced
    return f"{did_you_mean(name, alike)} Add them, or correct the name."


def _rate_remedy(name: str, priced: set[str], terms: Terms) -> str:
    currency = name[:3]
    base = name[3:]
    remedy = (
        f" It converts {currency} to {base}. Add it, or {base}{currency}, or both currencies' rates against "
        "a third."
    )
    if currency in priced:
        return (
            f'{remedy} If the series {currency} is that rate, give its file the option `rates = "per '
            f'{base}"` or `"in {base}"`.'
        )
    if terms[currency].is_balance and currency not in RARELY_TICKERS:
        return f"{remedy} If {currency} is a share and not cash, add its prices instead."
    return remedy


def stray_names(
    config: Config,
    books: Mapping[str, Book],
    overrides: Sequence[Override],
    priced_from: Mapping[str, date],
    terms: Terms,
) -> Iterator[Finding]:
    """A finding on each name in the configuration or the overrides that is no book, or has no prices."""
    by_book = {"[limits]": config.limits.keys(), "risk.book_models": config.risk.book_models.keys()}
    for setting, names in by_book.items():
        for name in sorted(names - books.keys()):
            cause = f"{setting} names {name!r}, which has no positions.{did_you_mean(name, books)}"
            message = f"{config.path.name}: {cause}"
            yield Finding(FileCheck.UNKNOWN_BOOK, message, Subject.of_book(name), EACH_RUN)
    for override in overrides:
        name = override.instrument
        if override.action == "confirm":
            yield from _unknown_book(override, books)
        elif not (terms[name].is_contract or terms[name].nodes):
            yield from _unknown_instrument(override, priced_from)


def _unknown_book(override: Override, books: Mapping[str, Book]) -> Iterator[Finding]:
    name = override.instrument
    if tidy_book(name) not in books:
        message = (
            f"{override.place}: `confirm` takes a book, and there is no {name!r}.{did_you_mean(name, books)}"
        )
        yield Finding(
            FileCheck.UNKNOWN_BOOK, message, Subject.of_book(name), Span(override.day), override.date
        )


def _unknown_instrument(override: Override, priced_from: Mapping[str, date]) -> Iterator[Finding]:
    name = override.instrument
    # A replacement may give a series its first price.
    if name in priced_from and (override.action == "replace" or priced_from[name] <= override.date):
        return
    priced = _priced_by(override.date, priced_from)
    message = f"{override.place}: {name!r} has no prices by {override.date}.{did_you_mean(name, priced)}"
    subject = Subject.of_instrument(name)
    yield Finding(FileCheck.UNKNOWN_INSTRUMENT, message, subject, Span(override.day), override.date)
