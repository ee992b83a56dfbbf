"""A source's options as flags, for each command that reads a file that it is given."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Annotated, Any

import typer

from tasks.errors import ConfigError, DataError

Options = dict[str, Any]

_AS_FLAGS = "Here each option is a flag, such as --date-format %d/%m/%Y or --columns price=NAME."
# Each flag's type, the name of its value, and its help.
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "date_format": (str, "FORMAT", "The form of the dates, such as %d/%m/%Y."),
    "decimal": (str, "MARK", "The decimal mark: a point or a comma."),
    "columns": (list[str], "ROLE=NAME", "The column that holds the date, the price and so on. Repeatable."),
    "ignore": (list[str], "NAME", "A column to leave out. Repeatable."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "header_row": (int, "ROW", "The row that names the columns."),
    "separator": (str, "CHAR", "What separates cells; also tab or space."),
    "encoding": (str, "NAME", "The text encoding, such as cp1250."),
    "timezone": (str, "ZONE", "The zone of the times, such as Europe/Berlin."),
    "timeout": (float, "SECONDS", "How long to wait for a bucket or a database."),
    "kind": (str, "KIND", "prices or returns; holdings or trades."),
    "instrument": (str, "NAME", "The name of a price file's one instrument."),
    "rates": (str, "WAY", "For columns named like USD: 'per EUR' or 'in USD'."),
    "unit": (str, "UNIT", "That of returns: percent, fraction or log."),
    "stamps": (str, "END", "Whether daily bars are stamped at their start or their end."),
    "book": (str, "NAME", "The book of a file of positions."),
    "date": (str, "YYYY-MM-DD", "The date of holdings that do not say."),
}
OF_PRICES = ("instrument", "rates", "unit", "stamps")
OF_POSITIONS = ("book", "date")
OF_ANY_FILE = tuple(name for name in _FLAGS if name not in ("kind", *OF_PRICES, *OF_POSITIONS))


def with_source_flags(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Gives a command these flags, or all. Its parameter `options` receives those that are given."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in flags}
            options = {name: value for name, value in given.items() if value not in (None, [])}
            if "columns" in options:
                options["columns"] = _roles(options["columns"])
            command(**arguments, options=options)

        flags = names or tuple(_FLAGS)
        signature = inspect.signature(command)
        own = [each for each in signature.parameters.values() if each.name != "options"]
        parameters = [*own, *map(_parameter, flags)]
        with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


@contextmanager
def options_as_flags(hint: str = _AS_FLAGS) -> Iterator[None]:
    """An error that names an option also says how to give one here."""
    from tasks.ingest import MissingFile

    try:
        yield
    except DataError as error:
        if isinstance(error, MissingFile) or "`" not in str(error):
            raise
        raise DataError(f"{error}\n{hint}") from None


def _parameter(name: str) -> inspect.Parameter:
    kind, metavar, text = _FLAGS[name]
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text, show_default=False)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


def _roles(pairs: list[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise ConfigError(f"--columns takes ROLE=NAME, such as price=Settle, not {pair!r}.")
    return {role.strip(): name for role, _, name in (pair.partition("=") for pair in pairs)}
