"""`tailrun read`: a price file as it is understood."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tasks.errors import ConfigError, DataError

if TYPE_CHECKING:
    import pandas as pd

    from tasks.ingest import Source, Table
    from tasks.settings.calendars import Calendar

_MOST_MESSAGES = 20
_ROWS_AT_ONCE = 100_000
_AS_FLAGS = "Here each option is a flag, such as --date-format %d/%m/%Y or --columns price=NAME."


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def read(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A price file, or a glob in quotes.")],
    instrument: Annotated[str | None, _flag("NAME", "The name of the file's one instrument.")] = None,
    date_format: Annotated[str | None, _flag("FORMAT", "The form of the dates, such as %d/%m/%Y.")] = None,
    decimal: Annotated[str | None, _flag("MARK", "The decimal mark: a point or a comma.")] = None,
    columns: Annotated[
        list[str] | None,
        _flag("ROLE=NAME", "The column that holds date, time, instrument, price or close. Repeatable."),
    ] = None,
    ignore: Annotated[list[str] | None, _flag("NAME", "A column to leave out. Repeatable.")] = None,
    sheet: Annotated[str | None, _flag("NAME", "The sheet of a workbook.")] = None,
    header_row: Annotated[int | None, _flag("ROW", "The row that names the columns.")] = None,
    separator: Annotated[str | None, _flag("CHAR", "What separates cells; also tab or space.")] = None,
    encoding: Annotated[str | None, _flag("NAME", "The text encoding, such as cp1250.")] = None,
    timezone: Annotated[str | None, _flag("ZONE", "The zone of the times, such as Europe/Berlin.")] = None,
    rates: Annotated[str | None, _flag("WAY", "For columns named like USD: 'per EUR' or 'in USD'.")] = None,
    calendar: Annotated[str | None, _flag("NAME", "Whose close ends a day. Default: XNYS.")] = None,
    config: Annotated[Path | None, _flag("PATH", "Take FILE's options and the calendar from here.")] = None,
) -> None:
    """Print a price file as it is understood: date,instrument,price, oldest first."""
    from tasks.ingest import MissingFile, read_prices
    from tasks.settings.calendars import Calendar
    from tasks.settings.sources import source_from_flags

    flags = {
        "instrument": instrument,
        "date_format": date_format,
        "decimal": decimal,
        "columns": _roles(columns) if columns else None,
        "ignore": ignore or None,
        "sheet": sheet,
        "header_row": header_row,
        "separator": separator,
        "encoding": encoding,
        "timezone": timezone,
        "rates": rates,
    }
    known, business, calendars = _configured(config, file) if config else ([], Calendar(), {})
    if calendar:
        business, calendars = Calendar(calendar), {}
        business.check()
    options = [source.model_dump() for source in known] or [{}]
    sources = [source_from_flags(file, each | _given(flags)) for each in options]
    try:
        table = read_prices(sources, Path.cwd(), business, calendars=calendars)
    except DataError as error:
        if isinstance(error, MissingFile) or "`" not in str(error):
            raise
        raise DataError(f"{error}\n{_AS_FLAGS}") from None
    _show(table)


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def _roles(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise ConfigError(f"--columns takes ROLE=NAME, such as price=Settle, not {pair!r}.")
    return {role.strip(): name for role, _, name in (pair.partition("=") for pair in pairs)}


def _configured(path: Path, file: str) -> tuple[list["Source"], "Calendar", dict[str, "Calendar"]]:
    from tasks.ingest import instrument_calendars, read_instruments
    from tasks.ingest.files import sources_of
    from tasks.settings.loading import load_config

    config = load_config(path)
    config.business_calendar.check()
    listed = config.inputs.instruments
    calendars = (
        instrument_calendars(read_instruments(listed, config.folder), config.calendar_named) if listed else {}
    )
    return sources_of(Path(file), config.inputs.prices, config.folder), config.business_calendar, calendars


def _show(table: "Table") -> None:
    from dataclasses import replace

    from flows.cli.terminal import complain
    from tasks.ingest.frequency import not_daily
    from tasks.validate import suspect_prices

    rows = table.rows
    sparse = not_daily(rows)
    faults = [note.message for note in table.notes if note.kind == "unreadable_file"]
    files = rows.drop_duplicates("instrument").set_index("instrument")["file"]
    faults += [
        f"{files[name]}: the prices of {name} are about {days:g} days apart, so the data is not daily. "
        "Export daily data."
        for name, days in sparse.items()
    ]
    unread = (
        rows[rows["problem"].notna()].drop_duplicates(["file", "row", "problem"]).sort_values(["file", "row"])
    )
    faults += [f"{row.file}, row {row.row}: {row.problem}" for row in unread.itertuples()]
    sound = rows[rows["problem"].isna() & ~rows["instrument"].isin(list(sparse))]
    if len(sound) or not faults:
        _print_prices(sound)
    notes = [f"Note: {note.message}" for note in table.notes if note.kind != "unreadable_file"]
    warnings = [f"Warning: {message}" for message in suspect_prices(replace(table, rows=sound))]
    for messages in (notes, warnings):
        if messages:
            complain(_shortened(messages), "")
    if faults:
        raise DataError(_shortened(faults))


def _print_prices(rows: "pd.DataFrame") -> None:
    prices = rows[["date", "instrument", "price"]].sort_values(["date", "instrument"])
    for start in range(0, max(len(prices), 1), _ROWS_AT_ONCE):
        text = prices.iloc[start : start + _ROWS_AT_ONCE].to_csv(
            index=False, header=not start, lineterminator="\n"
        )
        # Bytes, so that the output is UTF-8 whatever the locale.
        typer.echo(text.encode(), nl=False)


def _shortened(messages: list[str]) -> str:
    more = len(messages) - _MOST_MESSAGES
    return "\n".join(messages[:_MOST_MESSAGES] + ([f"... and {more:,} more."] if more > 0 else []))
