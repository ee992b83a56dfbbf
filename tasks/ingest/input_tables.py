"""Every input of a configuration, read."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tasks.ingest import readers
from tasks.ingest.cache import Cache
from tasks.ingest.holdings.batches import PositionBatches
from tasks.ingest.holdings.file import FirmDefaults
from tasks.ingest.prices.daily_closes import read_prices
from tasks.ingest.suites import UserSuite, read_suites
from tasks.ingest.table import Table
from tasks.settings.config import Config
from tasks.settings.sources import Source
from tasks.settings.tables import InputSettings


@dataclass
class InputTables:
    """The inputs as they were read, before any check, and the user's own suites."""

    prices: Table
    positions: PositionBatches
    pnl: Table | None
    instruments: Table | None
    overrides: Table | None
    suites: tuple[UserSuite, ...] = ()
    limits: Table | None = None
    sensitivities: Table | None = None
    cache: Cache = field(default_factory=Cache)

    def keep_only_prices_of(self, instruments: Collection[str]) -> None:
        """And the rows that name none. It is done in place, since Prefect holds on to a step's result."""
        names = self.prices.rows["instrument"]
        is_kept = np.append(names.cat.categories.isin(list(instruments)), True)[names.cat.codes.to_numpy()]
        self.prices = replace(self.prices, rows=self.prices.rows[is_kept])

    @property
    def present(self) -> list[Table | PositionBatches]:
        return [table for table in vars(self).values() if isinstance(table, Table | PositionBatches)]

    @property
    def digests(self) -> dict[str, str]:
        of_tables = {file: digest for table in self.present for file, digest in table.digests.items()}
        return of_tables | {suite.file: suite.digest for suite in self.suites}


def read_inputs(config: Config, cache: Cache | None = None) -> InputTables:
    """By default the cache is read, and not written."""
    cache = cache or Cache.of(config)
    named = [*config.calendars, *(curve.calendar for curve in config.curves.values() if curve.calendar)]
    for each in (config.business_calendar, *map(config.calendar_named, named)):
        each.check()
    tables: dict[str, Any] = dict.fromkeys(InputSettings.model_fields) | {"positions": PositionBatches()}
    # The instruments come first, since they say whose close ends a day.
    for name in sorted(tables, key=lambda name: name != "instruments"):
        sources = getattr(config.inputs, name)
        if sources and name == "positions":
            tables[name] = readers.read_position_batches(sources, config.folder, _defaults(config), cache)
        elif sources:
            tables[name] = _read(name, sources, config.folder, config, tables["instruments"], cache)
    return InputTables(**tables, suites=read_suites(config.quality.suites, config.folder), cache=cache)


def read_input(
    name: str, sources: Sequence[Source], base: Path, config: Config, own_calendars: bool = True
) -> Table:
    """One input, from any sources, under a configuration's calendars and base currency."""
    listed = config.inputs.instruments if name == "prices" and own_calendars else None
    return _read(
        name, sources, base, config, readers.read_instruments(listed, config.folder) if listed else None
    )


def _read(
    name: str,
    sources: Sequence[Source],
    base: Path,
    config: Config,
    instruments: Table | None,
    cache: Cache | None = None,
) -> Table:
    if name == "prices":
        calendars = readers.instrument_calendars(instruments, config.calendar_named) if instruments else None
        return read_prices(sources, base, config.business_calendar, calendars=calendars, cache=cache)
    if name == "positions":
        return readers.read_positions(sources, base, _defaults(config))
    plain = {
        "pnl": readers.read_pnl,
        "instruments": readers.read_instruments,
        "overrides": readers.read_overrides,
        "limits": readers.read_limits,
        "sensitivities": readers.read_sensitivities,
    }
    return plain[name](sources, base, cache)


def _defaults(config: Config) -> FirmDefaults:
    return FirmDefaults(config.base_currency, config.business_calendar, config.books)
