"""Settling what each series is: a price, a rate or a volatility. That decides how it is checked and shocked.

What the instruments file or a curve states of a series stands. Failing that, its first use by a book settles
it, for good. So a later row changes no earlier day, and no book that came before it. Whatever reads a series
as something else has a *dispute*, which touches only the books that hold it.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tasks.portfolio.contract_positions import ContractList
from tasks.portfolio.contract_terms import QuotedAs, curve_series
from tasks.portfolio.instrument_types.declaration import LinearType
from tasks.portfolio.instruments import Contract, Instrument, Role
from tasks.portfolio.snapshots import Snapshots
from tasks.settings.calendars import Dates
from tasks.settings.curves import CurveSettings
from tasks.validate.instruments.readings import Reading, readings_of
from tasks.validate.instruments.terms import Terms
from tasks.validate.prices.needs import spells_of_desks

_ROLES: dict[QuotedAs, Role | None] = {"price": None, "rate": "spread", "volatility": "volatility"}


class Settled(NamedTuple):
    """What a series is, and why, as a message puts it."""

    quoted_as: QuotedAs
    cause: str


class Dispute(NamedTuple):
    """An instrument's reading of a series, which is settled as something else."""

    reading: Reading
    settled: Settled


@dataclass(frozen=True)
class Roles:
    """The terms with each series in its role, and the disputes, by the instrument that is held."""

    terms: Terms
    disputes: Mapping[str, Dispute]


class _Use(NamedTuple):
    """A reading by an instrument that some book holds from a day."""

    reading: Reading
    instrument: Instrument
    day: int

    @property
    def is_of_sensitivity(self) -> bool:
        return isinstance(self.instrument, Contract) and not self.instrument.type.can_be_listed

    @property
    def seniority(self) -> tuple[int, bool, bool, QuotedAs, str]:
        """The earliest first. On one day, positions come before sensitivities, and a price first of each."""
        quoted_as = self.reading.quoted_as
        return self.day, self.is_of_sensitivity, quoted_as != "price", quoted_as, self.instrument.name


def with_curves(terms: Terms, curves: Mapping[str, CurveSettings]) -> Terms:
    """The terms with a series for each whole curve, and with its nodes. One stated to be a share stays so."""
    for name, curve in curves.items():
        whole = Instrument(
            curve_series(name),
            multiplier=curve.as_fraction,
            is_absolute=True,
            calendar=curve.calendar,
            role="curve",
            nodes=tuple(curve.nodes.values()),
        )
        nodes = [
            replace(node, is_absolute=True, calendar=node.calendar or curve.calendar, role="rate")
            for node in map(terms.__getitem__, whole.nodes)
            if _may_be_a_node(node, terms)
        ]
        terms = terms.completed_by([whole, *nodes])
    return terms


def settle_roles(terms: Terms, contracts: ContractList, desks: Collection[Snapshots], days: Dates) -> Roles:
    uses = sorted(_uses(terms, contracts, desks, days), key=lambda use: use.seniority)
    named_by = _first_to_name(terms)
    settled = {name: stated for name in {*terms.listed, *terms.completed} if (stated := _stated(name, terms))}
    for use in uses:
        name = use.reading.series
        if name not in settled:
            first_use = Settled(use.reading.quoted_as, f"a book has used it so from {days[use.day]}")
            settled[name] = _stated(name, terms) or first_use

    # A series that no book uses can still be named by a scenario.
    kinds = {reading.series: reading.quoted_as for reading in reversed(named_by)}
    kinds |= {name: each.quoted_as for name, each in settled.items()}
    in_roles = [
        _in_role(terms[name], quoted_as, named_by.get(Reading(name, quoted_as)), terms)
        for name, quoted_as in kinds.items()
        if quoted_as != "price" and not terms[name].role
    ]
    disputes = {
        use.instrument.name: Dispute(use.reading, settled[use.reading.series])
        for use in reversed(uses)
        if not _agrees(use.reading, settled[use.reading.series], terms)
    }
    return Roles(terms.completed_by(in_roles), disputes)


def _uses(terms: Terms, contracts: ContractList, desks: Collection[Snapshots], days: Dates) -> Iterator[_Use]:
    first_held = _first_held_outright(desks)
    first_days, _ = spells_of_desks(desks, len(days)).extent(len(contracts.instruments), len(days))
    first_held |= zip(contracts.index, first_days.tolist(), strict=True)
    for name, day in first_held.items():
        if day < len(days):
            yield from (_Use(reading, terms[name], day) for reading in readings_of(terms[name], terms))


def _first_held_outright(desks: Collection[Snapshots]) -> dict[str, int]:
    first: dict[str, int] = {}
    for desk in desks:
        holds = desk.holds[:-1]
        first_days = desk.days[holds.argmax(axis=0)].tolist()
        for column in np.flatnonzero(holds.any(axis=0)).tolist():
            name = desk.instruments[column]
            day = first_days[column]
            first[name] = min(first.get(name, day), day)
    return first


def _first_to_name(terms: Terms) -> dict[Reading, Contract]:
    """The first contract in the instruments file that names each spread and each volatility."""
    first: dict[Reading, Contract] = {}
    for contract in map(terms.__getitem__, terms.listed):
        if isinstance(contract, Contract):
            if name := contract.series.get("spread"):
                first.setdefault(Reading(name, "rate"), contract)
            if name := contract.series.get("volatility"):
                first.setdefault(Reading(name, "volatility"), contract)
    return first


def _stated(name: str, terms: Terms) -> Settled | None:
    """What a series is whoever uses it, if its own row, a curve or its name says so."""
    series = terms[name]
    if series.role == "rate":
        return Settled("rate", "it is a node under [curves]")
    if series.quoted_as:
        return Settled(series.quoted_as, f"{terms.places[name]} says so")
    declared = terms.types.get(name)
    if isinstance(declared, LinearType) and not declared.may_be_money:
        return Settled("price", f"{terms.places[name]} has it as a {declared.name}")
    return Settled("price", "it is a currency pair") if series.is_pair else None


def _may_be_a_node(series: Instrument, terms: Terms) -> bool:
    if stated := _stated(series.name, terms):
        return stated.quoted_as == "rate"
    return series.risk_class in (None, "rates", "credit")


def _agrees(reading: Reading, settled: Settled, terms: Terms) -> bool:
    """Whether a reading fits. A book may hold a rate or a volatility, if that has a row which shows it."""
    if reading.quoted_as == settled.quoted_as:
        return True
    own_row = terms.listed.get(reading.series)
    if reading.quoted_as != "price" or own_row is None:
        return False
    return own_row.quoted_as is not None or (own_row.is_absolute and settled.quoted_as == "rate")


def _in_role(series: Instrument, quoted_as: QuotedAs, named_by: Contract | None, terms: Terms) -> Instrument:
    """A series as a rate or a volatility. Its class is for sensitivities, which have no terms to give one."""
    risk_class = series.risk_class
    if named_by and not risk_class:
        risk_class = "credit" if quoted_as == "rate" else terms[named_by.driver].risk_class
    return replace(series, role=_ROLES[quoted_as], is_absolute=quoted_as == "rate", risk_class=risk_class)
