"""How an instrument reads each series that it is valued from: as a price, a rate or a volatility."""

from collections.abc import Iterator
from typing import NamedTuple

from tasks.portfolio.contract_terms import READ_AS, QuotedAs
from tasks.portfolio.instruments import Contract, Instrument
from tasks.validate.instruments.terms import Terms


class Reading(NamedTuple):
    """A series in the price files, and what an instrument takes it for."""

    series: str
    quoted_as: QuotedAs


def readings_of(instrument: Instrument, terms: Terms) -> Iterator[Reading]:
    """Those of a contract's factors, with each node of its curves, or that of a linear instrument's price."""
    if not isinstance(instrument, Contract):
        yield from _with_proxy(instrument, "price")
        return
    for term, name in instrument.series.items():
        for series in terms[name].nodes or (name,):
            yield from _with_proxy(terms[series], READ_AS[term])


def _with_proxy(series: Instrument, quoted_as: QuotedAs) -> Iterator[Reading]:
    if series.needs_prices:
        yield Reading(series.name, quoted_as)
    # A rate or a volatility may borrow from any series that moves as it does, and so says nothing of it.
    if series.proxy and quoted_as == "price" and not series.quoted_as:
        yield Reading(series.proxy, quoted_as)
