"""Which price series the books need, and on which days."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Booleans
from tasks.portfolio.books import Snapshots
from tasks.portfolio.conversion import Route, routes
from tasks.portfolio.instruments import Instrument
from tasks.validate.terms import Terms


@dataclass(frozen=True)
class Needs:
    """The arrays have a row for each of the `instruments`, and a column a business day."""

    instruments: Sequence[Instrument]
    conversions: Mapping[str, Sequence[Route]]
    held: Booleans  # on the day of a sale too, which still has P&L
    needed: Booleans  # held, or an exchange rate of what is
    relevant: Booleans  # needed, or the proxy of what is held

    def first_held(self) -> dict[str, int]:
        pairs = zip(self.instruments, self.held, strict=True)
        return {instrument.name: int(days.argmax()) for instrument, days in pairs if days.any()}


def needs_of(
    desks: Collection[Snapshots], terms: Terms, base: str, first_priced: Mapping[str, int], length: int
) -> Needs:
    names = {name for desk in desks for name in desk.instruments}
    currencies = {terms[name].currency or base for name in names} - {base}
    conversions = {currency: routes(currency, base, first_priced, length) for currency in currencies}
    proxies = {proxy for name in names if (proxy := terms[name].proxy)}
    rates = {name for each in conversions.values() for route in each for name, _ in route.rates}
    instruments = [terms[name] for name in sorted(names | proxies | rates)]

    index = {instrument.name: position for position, instrument in enumerate(instruments)}
    held = np.zeros((len(instruments), length), bool)
    for desk in desks:
        held[[index[name] for name in desk.instruments]] |= desk.held(np.arange(length))
    held[:, 1:] |= held[:, :-1].copy()
    needed, relevant = held.copy(), held.copy()
    for series, instrument in enumerate(instruments):
        for days, route in conversions.get(instrument.currency or "", ()):
            for name, _ in route:
                needed[index[name], days] |= held[series, days]
        if instrument.proxy in index:
            relevant[index[instrument.proxy]] |= held[series]
    return Needs(instruments, conversions, held, needed, relevant | needed)


def first_held_by_quantity(desks: Collection[Snapshots]) -> dict[str, int]:
    first: dict[str, int] = {}
    for desk in desks:
        is_held = desk.quantity != 0
        for column in np.flatnonzero(is_held.any(axis=0)):
            name, day = desk.instruments[column], int(desk.days[is_held[:, column].argmax()])
            first[name] = min(first.get(name, day), day)
    return first
