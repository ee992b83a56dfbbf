"""Every input of a configuration, read."""

from dataclasses import dataclass

from tasks.ingest import readers
from tasks.ingest.table import Table
from tasks.settings.config import Config


@dataclass(frozen=True)
class InputTables:
    """The five inputs as they were read, before any check."""

    prices: Table
    positions: Table
    pnl: Table | None
    instruments: Table | None
    overrides: Table | None

    @property
    def present(self) -> list[Table]:
        return [table for table in vars(self).values() if table is not None]

    @property
    def digests(self) -> dict[str, str]:
        return {file: digest for table in self.present for file, digest in table.digests.items()}


def read_inputs(config: Config) -> InputTables:
    files, folder, calendar = config.inputs, config.folder, config.business_calendar
    for each in (calendar, *map(config.calendar_named, config.calendars)):
        each.check()
    instruments = readers.read_instruments(files.instruments, folder) if files.instruments else None
    calendars = readers.instrument_calendars(instruments, config.calendar_named) if instruments else None
    return InputTables(
        prices=readers.read_prices(files.prices, folder, calendar, calendars=calendars),
        positions=readers.read_positions(files.positions, folder),
        pnl=readers.read_pnl(files.pnl, folder) if files.pnl else None,
        instruments=instruments,
        overrides=readers.read_overrides(files.overrides, folder) if files.overrides else None,
    )
