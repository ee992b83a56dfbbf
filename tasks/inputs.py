"""The ingest step: every input file of a configuration, read."""

from dataclasses import dataclass

from tasks import ingest
from tasks.config import Config
from tasks.ingest import Table


@dataclass(frozen=True)
class Inputs:
    prices: Table
    positions: Table
    pnl: Table | None
    instruments: Table | None
    overrides: Table | None

    @property
    def tables(self) -> list[Table]:
        return [table for table in vars(self).values() if table is not None]

    @property
    def digests(self) -> dict[str, str]:
        return {file: digest for table in self.tables for file, digest in table.digests.items()}


def read_inputs(config: Config) -> Inputs:
    files, folder, calendar = config.inputs, config.folder, config.business_calendar
    calendar.check()
    instruments = ingest.read_instruments(files.instruments, folder) if files.instruments else None
    calendars = ingest.instrument_calendars(instruments) if instruments else None
    return Inputs(
        prices=ingest.read_prices(files.prices, folder, calendar, calendars=calendars),
        positions=ingest.read_positions(files.positions, folder),
        pnl=ingest.read_pnl(files.pnl, folder) if files.pnl else None,
        instruments=instruments,
        overrides=ingest.read_overrides(files.overrides, folder) if files.overrides else None,
    )
