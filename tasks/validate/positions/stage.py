"""The stages that judge the positions: first row by row, and then by their value, as a daily feed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tasks.portfolio.books import Book, Snapshots, nest
from tasks.portfolio.market import Market
from tasks.quality.findings import Finding
from tasks.runs.memory import release_memory
from tasks.validate.instruments.stage import CheckedInstruments
from tasks.validate.positions.contract_feed import doubts_on_contracts
from tasks.validate.positions.desk import Desk
from tasks.validate.positions.feed import check_position_feed
from tasks.validate.positions.snapshots import check_positions
from tasks.validate.positions.stated_values import doubts_from_stated_values
from tasks.validate.prices.overrides import Override
from tasks.validate.sensitivities.feed import doubts_on_sensitivities
from tasks.validate.validation import Validation


@dataclass(frozen=True)
class CheckedPositions:
    """The snapshots whose rows pass the checks."""

    desks: Mapping[str, Desk]  # by origin
    outline: Mapping[str, Book]  # which books there are, and when, before the feed is judged
    findings: Sequence[Finding]

    @property
    def holders(self) -> list[Snapshots]:
        """Each desk's snapshots, on the days on which they count."""
        by_origin = {name: part for book in self.outline.values() for name, part in book.own_parts.items()}
        return list(by_origin.values())


@dataclass(frozen=True)
class CheckedFeed:
    """The snapshots, with the doubts that their values raise."""

    snapshots: Mapping[str, Snapshots]  # by origin
    findings: Sequence[Finding]


def judge_positions(validation: Validation, instruments: CheckedInstruments) -> CheckedPositions:
    desks, findings = check_positions(
        tables=validation.tables,
        days=validation.days,
        terms=instruments.terms,
        contracts=instruments.contracts,
        first_priced=validation.first_priced,
        config=validation.config,
        gate=validation.gate,
        sensitivities=instruments.sensitivities,
    )
    release_memory()
    snapshots = {origin: desk.snapshots for origin, desk in desks.items()}
    return CheckedPositions(desks, nest(snapshots, validation.config.books, validation.days), findings)


def judge_feed(
    validation: Validation,
    instruments: CheckedInstruments,
    positions: CheckedPositions,
    overrides: Sequence[Override],
    market: Market,
    last_priced: int,
) -> CheckedFeed:
    config = validation.config
    days = validation.days
    desks = positions.desks
    doubts = []
    if market.contracts:
        doubts += list(doubts_on_contracts(desks, market.contracts, last_priced))
    if instruments.sensitivities:
        doubts += doubts_on_sensitivities(desks, instruments.sensitivities, days, last_priced, config)
    doubts += doubts_from_stated_values(desks, market, last_priced)
    doubts += validation.user_suites.on_positions(desks, market, config.books)
    snapshots, findings = check_position_feed(
        desks, market, days, last_priced, overrides, config, others=doubts
    )
    return CheckedFeed(snapshots, findings)
