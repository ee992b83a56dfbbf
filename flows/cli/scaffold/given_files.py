"""For `tailrun init`: the files that the user names, and what their own holdings say about the project."""

import tomllib
from collections.abc import Sequence
from pathlib import Path

from flows.cli.commands.source_flags import OF_ANY_FILE, OF_POSITIONS, OF_PRICES, Options
from flows.cli.scaffold.example_positions import Example
from tasks.errors import ConfigError, DataError
from tasks.formats import a_few, counted
from tasks.ingest import Source, Table, read_positions
from tasks.ingest.holdings.file import FirmDefaults, UndatedHoldings
from tasks.ingest.origins.local import display_name, local_files
from tasks.settings.calendars import Calendar
from tasks.settings.currencies import CURRENCIES, code_of
from tasks.settings.sources import source_from_flags

IN_A_TABLE = (
    "Beside --positions, give a price file's options with its name, as the configuration would: "
    '--prices \'{ path = "prices.xlsx", sheet = "Daily" }\'.'
)
_OF_BOTH = ("date_format", "decimal", "timeout")


def shared_out(options: Options, has_positions: bool) -> tuple[Options, Options]:
    """The flags for the prices, and those for the positions, which have those on a file's layout if given."""
    of_prices = {}
    of_positions = {}
    for name, value in options.items():
        is_of_positions = name in OF_POSITIONS or (name == "kind" and value in ("holdings", "trades"))
        if is_of_positions and not has_positions:
            raise ConfigError(f"--{name} is about your own positions. Name their file with --positions.")
        if is_of_positions or (has_positions and name in OF_ANY_FILE):
            of_positions[name] = value
        if name in (*OF_PRICES, *_OF_BOTH) or name not in of_positions:
            of_prices[name] = value
    return of_prices, of_positions


def given_sources(
    given: Sequence[str], options: Options, folder: Path, own_files: Sequence[str]
) -> list[Source]:
    """As the configuration will name them. A glob stays one, unless it matches the project's `own_files`."""
    sources = []
    for text in given:
        source = _as_source(text, options)
        paths = [source.path]
        if not source.is_in_bucket:
            files, is_glob = local_files(source, Path.cwd())
            paths = [display_name(Path(source.path).expanduser(), folder)]
            if is_glob and any(Path(name).match(paths[0].removeprefix("**/")) for name in own_files):
                paths = [name for file in files if (name := display_name(file.path, folder)) not in own_files]
        sources += [source.model_copy(update={"path": path}) for path in paths]
    return list(dict.fromkeys(sources))


def around_holdings(
    sources: list[Source], folder: Path, prices: Table | None, example: Example
) -> list[Source]:
    """Reads the holdings, and takes the base currency from them. Returns the sources, each with a date."""
    calendar = Calendar(example.calendar)
    base = folder.absolute()
    newest = prices.rows["date"].max().date() if prices else None
    dated = []
    for source in sources:
        try:
            read_positions(source, base, FirmDefaults(example.currency, calendar))
        except UndatedHoldings:
            if newest is None:
                raise
            source = source.model_copy(update={"date": newest})
            example.remarks.append(
                f"{source.path} has no date, so it is taken to be of {newest}, the last day of the prices. "
                "If it is not, correct its `date`."
            )
        dated.append(source)
    table = read_positions(dated, base, FirmDefaults(example.currency, calendar))
    marks = {code_of(each.text) for each in table.statements if each.term in ("valued_in", "amounts")}
    if len(marks) == 1 and (currency := marks.pop()) in CURRENCIES and currency != example.currency:
        example.currency = currency
        example.remarks.append(f"The holdings are valued in {currency}, so that is the base currency.")
        table = read_positions(dated, base, FirmDefaults(example.currency, calendar))
    rows = table.rows
    if faults := [
        f"{row.file}, row {row.row}: {row.problem}" for row in rows.dropna(subset="problem").itertuples()
    ]:
        raise DataError("\n".join(faults[:5]))
    last = rows["date"].max().date()
    books = a_few(sorted(rows["book"].unique()))
    example.remarks += [note.message for note in table.notes if note.kind == "assumed"]
    example.remarks.append(f"Read {counted(len(rows), 'position')} of {books}, up to {last}.")
    held = set(rows["instrument"])
    priced = set(prices.rows["instrument"].cat.categories) if prices else set()
    example.absolute = [name for name in example.absolute if name in held]
    if unpriced := sorted(held - priced - CURRENCIES):
        example.remarks.append(f"Add prices for {a_few(unpriced)}, under these names.")
    if newest and rows["date"].min().date() > newest:
        example.remarks.append(f"The prices end on {newest}, before these holdings. Add those up to {last}.")
    return dated


def _as_source(text: str, options: Options) -> Source:
    if not text.startswith("{") or "path" not in text:
        return source_from_flags(text, options)
    try:
        table = tomllib.loads(f"source = {text}")["source"]
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"A file's options are no TOML table ({error}). {IN_A_TABLE}") from None
    return source_from_flags(table.get("path", ""), options | table)
