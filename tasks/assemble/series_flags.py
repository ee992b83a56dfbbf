"""Passing what is wrong with a series on to those that depend on it: by currency, as a node or as a proxy."""

from collections.abc import Mapping, Sequence

import numpy as np

from riskmodels.numerics.arrays import Integers, narrowest_integer
from tasks.portfolio.conversion import Route
from tasks.portfolio.market import CheckedPrices
from tasks.quality.findings import Finding
from tasks.quality.price_flags import PriceFlags, PriceState
from tasks.settings.tables import QualitySettings


def series_flags(
    prices: CheckedPrices,
    index: Mapping[str, int],
    conversions: Mapping[str, Sequence[Route]],
    quality: QualitySettings,
) -> PriceFlags:
    """Each series' state by day, and the marks that touch it."""
    marks = sorted(prices.marks, key=lambda mark: (mark.span.price_day, mark.instrument, mark.check))
    severities = [quality.severity_for(mark) for mark in marks]
    suspect: dict[int, Integers] = {}
    rejected: dict[int, Integers] = {}
    for series, numbers in _marks_touching(prices, marks, conversions).items():
        for severity, by_series in (("warning", suspect), ("critical", rejected)):
            if chosen := [number for number in numbers if severities[number] == severity]:
                by_series[series] = np.array(chosen, np.int64)
    return PriceFlags(list(index), marks, _worst_states(prices, index, conversions), suspect, rejected)


def _worst_states(
    prices: CheckedPrices, index: Mapping[str, int], conversions: Mapping[str, Sequence[Route]]
) -> Integers:
    """By series and day, the worst state of its price and its exchange rates, and which series has it.

    The two are one number, state × the count of series + series, so that the greatest is the worst.
    """
    count = len(index)
    width = narrowest_integer(len(PriceState) * count)
    own = prices.state.astype(width) * count + np.arange(count, dtype=width)[:, None]
    worst: Integers = own.copy() if conversions else own
    for series, instrument in enumerate(prices.instruments):
        for days, route in conversions.get(instrument.currency or "", ()):
            for name, _ in route:
                worst[series, days] = np.maximum(worst[series, days], own[index[name], days])
    return worst


def _marks_touching(
    prices: CheckedPrices, marks: Sequence[Finding], conversions: Mapping[str, Sequence[Route]]
) -> dict[int, list[int]]:
    """For each series that any touches, their places among the `marks`, in order."""
    own: dict[str | None, list[int]] = {}
    for number, mark in enumerate(marks):
        own.setdefault(mark.instrument, []).append(number)
    length = prices.state.shape[1]
    of_currency = {code: _marks_on_routes(routes, marks, own, length) for code, routes in conversions.items()}

    touching = {}
    for series, instrument in enumerate(prices.instruments):
        numbers = {*own.get(instrument.name, ()), *of_currency.get(instrument.currency or "", ())}
        for node in instrument.nodes:
            numbers.update(own.get(node, ()))
        if instrument.proxy:
            borrowed_until = prices.first_priced(series)
            of_proxy = own.get(instrument.proxy, ())
            numbers.update(number for number in of_proxy if marks[number].span.price_day <= borrowed_until)
        if numbers:
            touching[series] = sorted(numbers)
    return touching


def _marks_on_routes(
    routes: Sequence[Route], marks: Sequence[Finding], own: Mapping[str | None, Sequence[int]], length: int
) -> list[int]:
    """Those on a currency's exchange rates, while each is in use."""
    numbers = []
    for days, rates in routes:
        for number in (number for name, _ in rates for number in own.get(name, ())):
            day = marks[number].span.price_day
            is_on_terms = day >= length
            # The day before a route's first is the start of its first move.
            if is_on_terms or days.start - 1 <= day < days.stop:
                numbers.append(number)
    return numbers
