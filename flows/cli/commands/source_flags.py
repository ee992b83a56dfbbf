"""A source's options as flags, for each command that reads a file that it is given."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import wraps
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

import typer

from tasks.errors import ConfigError, DataError
from tasks.settings.sources import OWNERS, Only, Source

# Some of a `Source`'s fields, by name.
SourceOptions = dict[str, Any]


_AS_FLAGS = "Here each option is a flag, such as --date-format %d/%m/%Y or --columns price=NAME."
# Every field of a source is a flag, but for those that say where it is.
_FLAGS = {name: field for name, field in Source.model_fields.items() if name not in ("path", "url", "query")}
OF_PRICES = ("unit", *(name for name, owner in OWNERS.items() if owner is Only.PRICES))
OF_POSITIONS = tuple(name for name, owner in OWNERS.items() if owner is Only.POSITIONS)
OF_ANY_FILE = tuple(
    name for name in _FLAGS if name not in ("kind", "layout_checked", *OF_PRICES, *OF_POSITIONS)
)


def with_source_flags(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A decorator that gives a command these flags, or all. Those that are given arrive as its `options`."""

    flags = names or tuple(_FLAGS)

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            given = {name: arguments.pop(name) for name in flags}
            options = {name: _option(name, value) for name, value in given.items() if value not in (None, [])}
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
    field = _FLAGS[name]
    meaning = " ".join(str(field.description).partition("\n\n")[0].split())
    if get_origin(field.annotation) in (dict, tuple):
        value_type: Any = list[str]
        metavar = "NAME=VALUE" if get_origin(field.annotation) is dict else "NAME"
        meaning += f" Repeatable{_OWN_SYNTAX[name].example if name in _OWN_SYNTAX else ''}."
    else:
        value_type = str
        metavar = _metavar(field.annotation)
    option = typer.Option(flag_of(name), metavar=metavar, help=meaning, show_default=False)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[value_type | None, option],
    )


def _metavar(annotation: Any) -> str:
    """What a flag takes, from the type of an option that may be None."""
    given = get_args(annotation)[0]
    if get_origin(given) is Literal:
        return "|".join(get_args(given))
    return {date: "YYYY-MM-DD", int: "NUMBER", float: "NUMBER"}.get(given, "TEXT")


def _option(name: str, given: Any) -> Any:
    """An option from what was typed for its flag. `Source` converts and checks it."""
    if get_origin(_FLAGS[name].annotation) is not dict:
        return given
    if malformed := [pair for pair in given if "=" not in pair]:
        raise ConfigError(f"{flag_of(name)} takes NAME=VALUE, not {malformed[0]!r}.")
    if name in _OWN_SYNTAX:
        return _OWN_SYNTAX[name].parse(given)
    return {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in given)}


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


def _conditions(pairs: list[str]) -> dict[str, Any]:
    """The option `where`, from texts like `Status=Filled` and `Status!=Cancelled`."""
    wanted: dict[str, list[str]] = {}
    unwanted: dict[str, list[str]] = {}
    for pair in pairs:
        name, _, value = pair.partition("=")
        values = unwanted if name.endswith("!") else wanted
        values.setdefault(name.removesuffix("!").strip(), []).append(value)
    if both := sorted(wanted.keys() & unwanted.keys()):
        raise ConfigError(f"--where has both = and != for {both[0]!r}. Keep one.")
    return wanted | {name: {"not": values} for name, values in unwanted.items()}


class _Syntax(NamedTuple):
    parse: Callable[[list[str]], dict[str, Any]]
    example: str


# The tables whose values are more than one text.
_OWN_SYNTAX = {
    "where": _Syntax(_conditions, ": Status=Filled, or Status!=Cancelled for all other rows"),
    "terms": _Syntax(_terms, ": curve=UST, curve.EUR=BUND, volatility.SPX=VIX"),
}
