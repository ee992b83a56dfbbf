"""The exchange rates that take each currency into the base currency, day by day."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

from tasks.settings.currencies import CURRENCIES, rate_name

Rate = tuple[str, int]  # a price series, and the power (1 or -1) in which it enters


class Route(NamedTuple):
    """On these days, the price of a currency is the product of these rates."""

    days: slice
    rates: tuple[Rate, ...]


def routes(currency: str, base: str, first_priced: Mapping[str, int], length: int) -> list[Route]:
    """A currency's routes: each day has the best whose prices have begun, so no later file changes it.

    A direct rate is best, then its inverse, and then a cross. Until there is any, the direct rate is named,
    and is then found to have no prices.
    """
    candidates = [
        (max(first_priced[name] for name, _ in rates), rates)
        for rates in _candidates(currency, base, first_priced)
    ]
    begins = min((first for first, _ in candidates), default=length)
    found = []
    end = length
    for first, rates in candidates:
        # A route that takes over from another needs a day's move, and so two prices.
        usable_from = first + 1 if first > begins else first
        if usable_from < end:
            found.append(Route(slice(usable_from, end), rates))
            end = usable_from
    if end:
        found.append(Route(slice(0, end), ((currency + base, 1),)))
    return found


def _candidates(currency: str, base: str, priced: Mapping[str, int]) -> Iterator[tuple[Rate, ...]]:
    """The ways from a currency to the base through series that have prices, the best first."""
    named: dict[tuple[str, str], list[str]] = {}
    for name in sorted(priced):
        if pair := rate_name(name):
            named.setdefault(pair, []).append(name)

    def quotes(one: str, other: str) -> list[Rate]:
        direct = named.get((one, other), [])
        inverse = named.get((other, one), [])
        return [*((name, 1) for name in reversed(direct)), *((name, -1) for name in inverse)]

    yield from product(quotes(currency, base))
    others = sorted(CURRENCIES.intersection(code for pair in named for code in pair))
    for vehicle in dict.fromkeys(("USD", "EUR", *others)):
        yield from product(quotes(currency, vehicle), quotes(vehicle, base))
