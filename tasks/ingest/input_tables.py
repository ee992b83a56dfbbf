"""Every input of a configuration, read."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from tasks.ingest import readers
from tasks.ingest.archived import Archive, archives_of, with_archived_positions, with_archived_sensitivities
from tasks.ingest.archived_terms import ArchivedTerms
from tasks.ingest.cache import Cache
from tasks.ingest.contract_lines.merging import CarriedTerms, unvalued, with_quotes, with_terms
from tasks.ingest.holdings.batches import PositionBatches
from tasks.ingest.holdings.events import events_in
from tasks.ingest.holdings.file import FirmDefaults
from tasks.ingest.holdings.ledger import Events
from tasks.ingest.layouts import FileLayout
from tasks.ingest.prices.daily_closes import read_prices
from tasks.ingest.suites import UserSuite, read_suites
from tasks.ingest.table import Table
from tasks.inputs import INPUTS, INSTRUMENTS, OVERRIDES, POSITIONS, PRICES, SENSITIVITIES, InputKind
from tasks.settings.calendars import Calendar
from tasks.settings.config import Config
from tasks.settings.sources import Source


@dataclass
class InputTables:
    """The inputs as they were read, before any check, and the user's own suites."""

    prices: Table
    positions: PositionBatches
    others: Mapping[InputKind, Table]  # those that the configuration names, in the order of `INPUTS`
    suites: tuple[UserSuite, ...] = ()
    cache: Cache = field(default_factory=Cache)
    carried: CarriedTerms = field(default_factory=CarriedTerms)
    archives: Mapping[InputKind, Archive] = field(default_factory=dict)  # their rows are among the others

    def of(self, kind: InputKind) -> Table | None:
        """The rows of any input but the positions. None if the configuration does not name it."""
        return self.prices if kind is PRICES else self.others.get(kind)

    def layouts_of(self, kind: InputKind) -> Sequence[FileLayout]:
        """How each file of an input was read, source by source."""
        table = self.positions if kind is POSITIONS else self.of(kind)
        return table.layouts if table else ()

    def keep_only_prices_of(self, instruments: Collection[str]) -> None:
        """Drop the other instruments' prices. It is done in place, since Prefect holds on to a step's result.

        The rows that name no instrument stay.
        """
        names = self.prices.rows["instrument"].cat
        # The code of a missing name is -1, which picks the last.
        is_kept = np.append(names.categories.isin(list(instruments)), True)[names.codes.to_numpy()]
        self.prices = replace(self.prices, rows=self.prices.rows[is_kept])

    @property
    def present(self) -> list[Table | PositionBatches]:
        return [self.prices, self.positions, *self.others.values()]

    @property
    def digests(self) -> dict[str, str]:
        """The SHA-256 of each file or query, by its name."""
        of_tables = {file: digest for table in self.present for file, digest in table.digests.items()}
        return of_tables | {suite.file: suite.digest for suite in self.suites}


def read_inputs(config: Config, cache: Cache | None = None) -> InputTables:
    """Read all that a configuration names. By default the cache is read, and not written."""
    cache = cache or Cache.of(config)
    _check_calendars(config)
    sources_of = config.inputs.sources_of
    # The instruments come first, since they say whose close ends a day.
    instruments = _configured_instruments(config, cache)
    prices = _read_prices(sources_of(PRICES), config.folder, config, instruments, cache)
    others = {}
    for kind in INPUTS.values():
        if kind is INSTRUMENTS and instruments:
            others[kind] = instruments
        elif kind not in (PRICES, POSITIONS) and (sources := sources_of(kind)):
            others[kind] = readers.read_rows(kind, sources, config.folder, cache)
    positions = PositionBatches()
    if sources := sources_of(POSITIONS):
        events = events_in(others.get(OVERRIDES), instruments, config.business_calendar)
        positions = readers.read_position_batches(sources, config.folder, _defaults(config), events, cache)
    archives = archives_of(positions, others.get(SENSITIVITIES), config)
    recorded = CarriedTerms()
    if archive := archives.get(POSITIONS):
        positions = with_archived_positions(positions, archive, prices, cache)
        terms = ArchivedTerms(archive, positions, prices, instruments)
        statements = (*positions.statements, *terms.statements())
        positions = replace(positions, statements=statements, contracts=terms.lines())
        recorded = CarriedTerms(doubts=terms.doubts(others.get(OVERRIDES)), multipliers=terms.multipliers())
    if SENSITIVITIES in archives:
        others[SENSITIVITIES] = with_archived_sensitivities(others[SENSITIVITIES], archives[SENSITIVITIES])
    suites = read_suites(config.quality.suites, config.folder)
    tables = InputTables(prices, positions, others, suites, cache, recorded, archives)
    return _with_contract_lines(tables, config.business_calendar)


def _with_contract_lines(tables: InputTables, calendar: Calendar) -> InputTables:
    """The tables, with the terms and the prices that the positions carry among the instruments and prices."""
    if (lines := tables.positions.contracts) is None:
        return tables
    instruments, carried = with_terms(tables.of(INSTRUMENTS), lines, tables.carried)
    others = {**tables.others, INSTRUMENTS: instruments}
    notes = (*tables.positions.notes, *unvalued(lines, tables.prices, instruments))
    return replace(
        tables,
        prices=with_quotes(tables.prices, lines, instruments, calendar),
        positions=replace(tables.positions, notes=notes, contracts=None),
        others={kind: table for kind in INPUTS.values() if (table := others.get(kind))},
        carried=carried,
    )


def read_input(
    kind: InputKind, sources: Sequence[Source], base: Path, config: Config, own_calendars: bool = True
) -> Table:
    """Read one input, from any sources, under a configuration's calendars and base currency."""
    if kind is PRICES:
        instruments = _configured_instruments(config, Cache()) if own_calendars else None
        return _read_prices(sources, base, config, instruments, cache=None)
    if kind is POSITIONS:
        return readers.read_positions(sources, base, _defaults(config), _events(sources, config))
    if kind is INSTRUMENTS:
        return readers.read_instruments(sources, base)
    return readers.read_rows(kind, sources, base)


def _check_calendars(config: Config) -> None:
    of_curves = [curve.calendar for curve in config.curves.values() if curve.calendar]
    config.business_calendar.check()
    for name in (*config.calendars, *of_curves):
        config.calendar_named(name).check()


def _configured_instruments(config: Config, cache: Cache) -> Table | None:
    sources = config.inputs.sources_of(INSTRUMENTS)
    return readers.read_instruments(sources, config.folder, cache) if sources else None


def _read_prices(
    sources: Sequence[Source], base: Path, config: Config, instruments: Table | None, cache: Cache | None
) -> Table:
    calendars = readers.instrument_calendars(instruments, config.calendar_named) if instruments else None
    return read_prices(sources, base, config.business_calendar, calendars=calendars, cache=cache)


def _events(positions: Sequence[Source], config: Config) -> Events:
    """The splits and the maturities, if there are trades to add up."""
    if all(source.kind != "trades" for source in positions):
        return Events()
    sources = config.inputs.sources_of(OVERRIDES)
    overrides = readers.read_rows(OVERRIDES, sources, config.folder) if sources else None
    return events_in(overrides, _configured_instruments(config, Cache()), config.business_calendar)


def _defaults(config: Config) -> FirmDefaults:
    return FirmDefaults(config.base_currency, config.business_calendar, config.books)
