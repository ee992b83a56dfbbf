"""Reading the user's files, and writing a first project around them."""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from flows.cli.commands.source_flags import SourceOptions, options_as_flags
from flows.cli.csv_text import as_text
from flows.cli.scaffold.configuration import INSTRUMENTS, POSITIONS, configuration_text
from flows.cli.scaffold.draft import Draft
from flows.cli.scaffold.example_positions import draft_from_prices, example_rows
from flows.cli.scaffold.given_files import IN_A_TABLE, given_sources, shared_out
from flows.cli.scaffold.own_holdings import with_holdings
from flows.cli.scaffold.rate_files import HOW_TO_SAY, with_rates_as_cash, with_rates_told, without_ambiguous
from tasks import inputs
from tasks.errors import ConfigError, DataError, TailrunError
from tasks.formats import a_few
from tasks.ingest import Source, Table, read_prices
from tasks.ingest.pins import pins_of, with_pins
from tasks.quality.checks import FileCheck
from tasks.settings.calendars import Calendar
from tasks.settings.sources import source_from_flags

PRICES = "prices"


def scaffold(
    config_path: Path,
    *,
    prices: Sequence[str],
    positions: Sequence[str],
    calendar: str | None,
    options: SourceOptions,
) -> list[str]:
    """Write the project, only after its inputs have been read, and return what to tell the user."""
    if config_path.exists():
        raise ConfigError(
            f"{config_path} already exists, and is left as it is. Edit it, or choose another folder."
        )
    if calendar:
        Calendar(calendar).check()
    folder = config_path.parent
    of_prices, of_positions = shared_out(options, has_positions=bool(positions))
    holdings = given_sources(positions, of_positions, folder, own_files=())
    own_files = (POSITIONS, INSTRUMENTS, *(source.path for source in holdings))
    sources = given_sources(prices, of_prices, folder, own_files) or _found_prices(folder, of_prices)

    if sources:
        with options_as_flags(IN_A_TABLE) if holdings else options_as_flags():
            draft, table = _around_prices(sources, folder, calendar)
    else:
        draft = _awaiting_prices(folder, of_prices, calendar, has_holdings=bool(holdings))
        table = None
    if holdings:
        with options_as_flags():
            draft = with_holdings(draft, holdings, folder, table)
    else:
        draft = draft.remarking(*draft.example.remarks)
    return [*_write(draft, config_path, table), *draft.remarks]


def _found_prices(folder: Path, options: SourceOptions) -> list[Source]:
    """The project's own folder of prices, if it has any files."""
    has_files = any(path.is_file() and not path.name.startswith(".") for path in (folder / PRICES).glob("*"))
    return [source_from_flags(f"{PRICES}/*", options)] if has_files else []


def _awaiting_prices(
    folder: Path, options: SourceOptions, calendar: str | None, *, has_holdings: bool
) -> Draft:
    advice = "" if has_holdings else f", and your positions in {folder / POSITIONS}"
    return Draft(
        calendar=calendar or "XNYS",
        prices=(source_from_flags(f"{PRICES}/*", options),),
        remarks=(f"Put your price files in {folder / PRICES}{advice}.",),
    )


def _around_prices(sources: list[Source], folder: Path, calendar: str | None) -> tuple[Draft, Table]:
    """A draft that suits these prices, and the prices as a run will read them."""
    table = _read(sources, folder, calendar)
    told, ambiguous = with_rates_told(sources, table, folder.absolute())
    if told != sources:
        table = _read(told, folder, calendar)
    pins = [
        pins_of(inputs.PRICES, each, table, lambda source: _read([source], folder, calendar)) for each in told
    ]
    draft = draft_from_prices(without_ambiguous(table, ambiguous), calendar)
    if ambiguous:
        draft = draft.remarking(
            f"Not held, because they may be exchange rates: {a_few(ambiguous)}. {HOW_TO_SAY}"
        )
    return with_rates_as_cash(replace(draft, prices=tuple(map(with_pins, told, pins)))), table


def _read(sources: list[Source], folder: Path, calendar: str | None) -> Table:
    table = read_prices(sources, folder.absolute(), Calendar(calendar or "weekdays"))
    if refusals := [note.message for note in table.notes if note.kind == FileCheck.UNREADABLE_FILE]:
        raise DataError("\n".join(refusals[:5]))
    return table


def _write(draft: Draft, config_path: Path, prices: Table | None) -> list[str]:
    """Write the project's files, and return a sentence on each."""
    folder = config_path.parent
    texts = {}
    if not draft.positions:
        texts[folder / POSITIONS] = _csv(example_rows(draft))
    if draft.absolute:
        terms = [(name, "absolute") for name in draft.absolute]
        texts[folder / INSTRUMENTS] = _csv([("instrument", "returns"), *terms])
    texts[config_path] = configuration_text(draft, prices)
    try:
        deepest_folder = folder / PRICES if prices is None else folder
        deepest_folder.mkdir(parents=True, exist_ok=True)
        return [_write_new(path, text) for path, text in texts.items()]
    except OSError as error:
        raise TailrunError(
            f"Cannot write {error.filename}: {error.strerror}. Choose another folder."
        ) from None


def _write_new(path: Path, text: str) -> str:
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    except FileExistsError:
        return f"Kept your {path}."
    return f"Wrote {path}."


def _csv(rows: Sequence[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_text, row) for row in rows)
    return text.getvalue()
