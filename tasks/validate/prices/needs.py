"""Which price series the books need, and on which days."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.portfolio.contract_positions import ContractList, Spells, spells_of
from tasks.portfolio.conversion import Route, routes
from tasks.portfolio.instruments import Instrument
from tasks.portfolio.snapshots import Snapshots
from tasks.validate.instruments.terms import Terms


@dataclass(frozen=True)
class Needs:
    """The series that the books need. The arrays have a row an instrument, and a column a business day."""

    instruments: Sequence[Instrument]
    conversions: Mapping[str, Sequence[Route]]
    held: Booleans  # itself or through a contract, and on the day of a sale too, which still has P&L
    needed: Booleans  # held, or an exchange rate of what is
    relevant: Booleans  # needed, or named by a scenario, or the proxy or a node of what is held
    contracts: ContractList
    spells: Spells

    def first_held(self) -> dict[str, int]:
        """The first day on which each instrument is held. The factors of contracts are left out."""
        pairs = zip(self.instruments, self.held, strict=True)
        return {
            instrument.name: int(days.argmax())
            for instrument, days in pairs
            if days.any() and not instrument.role
        }

    def days_of(self, name: str) -> Integers | None:
        """The days on which a series is relevant or a contract is held. None if no book knows the name."""
        if name in self.contracts.index:
            return self.spells.days_of(self.contracts.index[name], self.held.shape[1])
        return np.flatnonzero(self.relevant[self._index[name]]) if name in self._index else None

    @cached_property
    def _index(self) -> dict[str, int]:
        return {instrument.name: series for series, instrument in enumerate(self.instruments)}


def needs_of(
    desks: Collection[Snapshots],
    terms: Terms,
    contracts: ContractList,
    shocked: Collection[str],
    base: str,
    first_priced: Mapping[str, int],
    length: int,
) -> Needs:
    names = _named_series(desks, terms, contracts, shocked)
    currencies = {terms[name].currency or base for name in names} - {base}
    conversions = {currency: routes(currency, base, first_priced, length) for currency in currencies}
    proxies = {proxy for name in names if (proxy := terms[name].proxy)}
    rates = {name for each in conversions.values() for route in each for name, _ in route.rates}
    instruments = [terms[name] for name in sorted(names | proxies | rates)]

    index = {instrument.name: series for series, instrument in enumerate(instruments)}
    spells = spells_of_desks(desks, length)
    held = _held(desks, contracts, spells, index, length)
    needed = _with_exchange_rates(held, instruments, conversions, index)
    relevant = needed | _proxies_and_nodes(held, instruments, index)
    for name in shocked:
        relevant[index[name], first_priced.get(name, length) :] = True
    return Needs(
        instruments=instruments,
        conversions=conversions,
        held=held,
        needed=needed,
        relevant=relevant,
        contracts=contracts,
        spells=spells,
    )


def _named_series(
    desks: Collection[Snapshots], terms: Terms, contracts: ContractList, shocked: Collection[str]
) -> set[str]:
    """The series that positions, contracts and scenarios name, with the nodes of the curves among them."""
    names = {name for desk in desks for name in desk.instruments}.union(shocked)
    names.update(name for contract in contracts.instruments for name in contract.series.values())
    return names | {node for name in names for node in terms[name].nodes}


def _held(
    desks: Collection[Snapshots],
    contracts: ContractList,
    spells: Spells,
    index: Mapping[str, int],
    length: int,
) -> Booleans:
    held = np.zeros((len(index), length), bool)
    for desk in desks:
        held[[index[name] for name in desk.instruments]] |= desk.held(np.arange(length))
    for number, first, end in zip(*(each.tolist() for each in spells), strict=True):
        for name in contracts.instruments[number].series.values():
            held[index[name], first:end] = True
    # The day of a sale still has P&L.
    held[:, 1:] |= held[:, :-1].copy()
    return held


def _with_exchange_rates(
    held: Booleans,
    instruments: Sequence[Instrument],
    conversions: Mapping[str, Sequence[Route]],
    index: Mapping[str, int],
) -> Booleans:
    """What is held, and each rate on the days when it converts something that is."""
    needed = held.copy()
    for series, instrument in enumerate(instruments):
        for route in conversions.get(instrument.currency or "", ()):
            for name, _ in route.rates:
                needed[index[name], route.days] |= held[series, route.days]
    return needed


def _proxies_and_nodes(
    held: Booleans, instruments: Sequence[Instrument], index: Mapping[str, int]
) -> Booleans:
    """The days on which each series is the proxy or a node of one that is held."""
    serves = np.zeros_like(held)
    for series, instrument in enumerate(instruments):
        if instrument.proxy and instrument.proxy in index:
            serves[index[instrument.proxy]] |= held[series]
        for node in instrument.nodes:
            serves[index[node]] |= held[series]
    return serves


def spells_of_desks(desks: Collection[Snapshots], length: int) -> Spells:
    """The runs of days on which any desk holds each contract."""
    parts = [Spells(*np.empty((3, 0), np.int64))]
    for desk in desks:
        if desk.contracts:
            closed_from = length if desk.counts is None else int(np.append(desk.counts, False).argmin())
            parts.append(spells_of(desk.contracts, desk.days, closed_from))
    return Spells(*map(np.concatenate, zip(*parts, strict=True)))


def first_held_by_quantity(desks: Collection[Snapshots]) -> dict[str, int]:
    """The first day on which any desk gives a quantity of each instrument, and not a value."""
    first: dict[str, int] = {}
    for desk in desks:
        is_held = desk.quantity != 0
        first_days = zip(desk.instruments, desk.days[is_held.argmax(axis=0)].tolist(), strict=True)
        for name, day in compress(first_days, is_held.any(axis=0)):
            first[name] = min(first.get(name, day), day)
    return first
