"""A source's options as flags, for each command that reads a file that it is given."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Annotated, Any, NamedTuple

import typer

from tasks.errors import ConfigError, DataError

# Some of a `Source`'s fields, by name.
SourceOptions = dict[str, Any]


class _Flag(NamedTuple):
    value_type: Any
    metavar: str
    help: str


_AS_FLAGS = "Here each option is a flag, such as --date-format %d/%m/%Y or --columns price=NAME."
_FLAGS = {
    "date_format": _Flag(str, "FORMAT", "The form of the dates, such as %d/%m/%Y."),
    "decimal": _Flag(str, "MARK", "The decimal mark: a point or a comma."),
    "columns": _Flag(
        list[str], "ROLE=NAME", "The column that holds the date, the price and so on. Repeatable."
    ),
    "ignore": _Flag(list[str], "NAME", "A column to leave out. Repeatable."),
    "where": _Flag(list[str], "NAME=VALUE", "Read only such rows, or with != all others. Repeatable."),
    "sheet": _Flag(str, "NAME", "The sheet of a workbook."),
    "header_row": _Flag(int, "ROW", "The row that names the columns."),
    "separator": _Flag(str, "CHAR", "What separates cells; also tab or space."),
    "encoding": _Flag(str, "NAME", "The text encoding, such as cp1250."),
    "timezone": _Flag(str, "ZONE", "The zone of the times, such as Europe/Berlin."),
    "timeout": _Flag(float, "SECONDS", "How long to wait for a bucket or a database."),
    "kind": _Flag(str, "KIND", "prices or returns; holdings or trades."),
    "instrument": _Flag(str, "NAME", "The name of a price file's one instrument."),
    "rates": _Flag(str, "WAY", "For columns named like USD: 'per EUR' or 'in USD'."),
    "unit": _Flag(str, "UNIT", "That of returns or coupons: percent, fraction or log."),
    "stamps": _Flag(str, "END", "Whether daily bars are stamped at their start or their end."),
    "book": _Flag(str, "NAME", "The book of a file of positions."),
    "date": _Flag(str, "YYYY-MM-DD", "The date of holdings that do not say."),
    "sides": _Flag(list[str], "WORD=SIDE", "What a word of a trade means: buy, sell, none. Repeatable."),
    "terms": _Flag(
        list[str],
        "TERM=VALUE",
        "What bonds and options lack: curve=UST, curve.EUR=BUND, volatility.SPX=VIX. Repeatable.",
    ),
}
OF_PRICES = ("instrument", "rates", "unit", "stamps")
OF_POSITIONS = ("book", "date", "sides", "terms")
OF_ANY_FILE = tuple(name for name in _FLAGS if name not in ("kind", *OF_PRICES, *OF_POSITIONS))


def with_source_flags(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A decorator that gives a command these flags, or all. Those that are given arrive as its `options`."""

    flags = names or tuple(_FLAGS)

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in flags}
            options = {name: value for name, value in given.items() if value not in (None, [])}
            if "columns" in options:
                options["columns"] = _roles(options["columns"])
            if "where" in options:
                options["where"] = _conditions(options["where"])
            if "sides" in options:
                options["sides"] = _sides(options["sides"])
            if "terms" in options:
                options["terms"] = _terms(options["terms"])
            command(**arguments, options=options)

        # Typer reads a command's flags from its signature.
        signature = inspect.signature(command)
        own = [each for each in signature.parameters.values() if each.name != "options"]
        parameters = [*own, *map(_parameter, flags)]
        with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


@contextmanager
def options_as_flags(hint: str = _AS_FLAGS) -> Iterator[None]:
    """Add to an error that names an option, in backticks, how to give one on the command line."""
    from tasks.ingest import MissingFile

    try:
        yield
    except DataError as error:
        if isinstance(error, MissingFile) or "`" not in str(error):
            raise
        raise DataError(f"{error}\n{hint}") from None


def flag_of(option: str) -> str:
    """A source's option as it is typed: `date_format` is `--date-format`."""
    return f"--{option.replace('_', '-')}"


def _parameter(name: str) -> inspect.Parameter:
    flag = _FLAGS[name]
    option = typer.Option(flag_of(name), metavar=flag.metavar, help=flag.help, show_default=False)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[flag.value_type | None, option],
    )


def _terms(pairs: list[str]) -> dict[str, Any]:
    """The option `terms`, from texts like `curve=UST` and `volatility.SPX=VIX`."""
    terms: dict[str, Any] = {}
    for pair in pairs:
        path, _, value = pair.rpartition("=")
        name, _, cell = path.strip().partition(".")
        if not name or (name in terms and not (cell and isinstance(terms[name], dict))):
            raise ConfigError(
                f"--terms takes one TERM=VALUE for a term, or several like curve.EUR=BUND, not {pair!r}."
            )
        terms[name] = terms.get(name, {}) | {cell: value} if cell else value
    return terms


def _roles(pairs: list[str]) -> dict[str, str]:
    """The column for each role, from texts like `price=Settle`."""
    columns = {}
    for pair in pairs:
        if "=" not in pair:
            raise ConfigError(f"--columns takes ROLE=NAME, such as price=Settle, not {pair!r}.")
        role, _, name = pair.partition("=")
        columns[role.strip()] = name
    return columns


def _conditions(pairs: list[str]) -> dict[str, Any]:
    """The option `where`, from texts like `Status=Filled` and `Status!=Cancelled`."""
    wanted: dict[str, list[str]] = {}
    unwanted: dict[str, list[str]] = {}
    for pair in pairs:
        if "=" not in pair:
            raise ConfigError(f"--where takes NAME=VALUE, such as Status=Filled, not {pair!r}.")
        name, _, value = pair.partition("=")
        values = unwanted if name.endswith("!") else wanted
        values.setdefault(name.removesuffix("!").strip(), []).append(value)
    if both := sorted(wanted.keys() & unwanted.keys()):
        raise ConfigError(f"--where has both = and != for {both[0]!r}. Keep one.")
    return wanted | {name: {"not": values} for name, values in unwanted.items()}


def _sides(pairs: list[str]) -> dict[str, str]:
    """The meaning of each word, from texts like `Erwerb=buy`."""
    if malformed := [pair for pair in pairs if "=" not in pair]:
        raise ConfigError(f"--sides takes WORD=SIDE, such as Erwerb=buy, not {malformed[0]!r}.")
    return {word.strip(): side.strip() for word, _, side in (pair.rpartition("=") for pair in pairs)}
