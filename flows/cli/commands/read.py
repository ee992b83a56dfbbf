"""`tailrun read`: an input as it is understood."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG
from flows.cli.commands.source_flags import SourceOptions, options_as_flags, with_source_flags
from tasks.errors import ConfigError

if TYPE_CHECKING:
    from tasks.ingest import Source, Table
    from tasks.settings.config import Config


# A configuration must name these two, though nothing reads them here.
_NO_INPUTS = {"prices": "-", "positions": "-"}


@with_source_flags()
def read(
    file: Annotated[
        str | None,
        typer.Argument(metavar="[FILE]", help="A file, or a glob in quotes. Default: all of --input."),
    ] = None,
    input_name: Annotated[
        str | None,
        typer.Option(
            "--input",
            metavar="NAME",
            help="prices, positions, pnl and so on. Default: what the header suggests.",
        ),
    ] = None,
    calendar: Annotated[
        str | None, typer.Option(metavar="NAME", help="Whose close ends a day. Default: XNYS.")
    ] = None,
    config_path: Annotated[
        Path | None,
        typer.Option("--config", metavar="PATH", help="Take FILE's options and the calendar from here."),
    ] = None,
    *,
    options: SourceOptions,
) -> None:
    """Print an input as it is understood, as CSV."""
    from flows.cli.screens.inputs import show_input
    from tasks.ingest.input_tables import read_input
    from tasks.ingest.pins import pins_of
    from tasks.inputs import INPUTS

    if input_name:
        _check_is_an_input(input_name)
    if file is None and input_name is None:
        raise ConfigError("Name a FILE, or one of the configuration's inputs with --input.")
    if file is None:
        config_path = config_path or DEFAULT_CONFIG
    config = _config(config_path, calendar)
    with options_as_flags():
        if file is None:
            name = str(input_name)
            sources = _configured_sources(config, name, options)
            folder = config.folder
        else:
            name, sources = _as_an_input(file, input_name, config if config_path else None, options)
            folder = Path.cwd()
        table = read_input(INPUTS[name], sources, folder, config, own_calendars=not calendar)

    def read_alone(source: "Source") -> "Table":
        return read_input(INPUTS[name], [source], folder, config, own_calendars=not calendar)

    show_input(name, table, {source: pins_of(INPUTS[name], source, table, read_alone) for source in sources})


def _check_is_an_input(name: str) -> None:
    from tasks.inputs import INPUTS
    from tasks.settings.section import suggestion

    known = list(INPUTS)
    if name not in known:
        raise ConfigError(f"--input: there is no input {name!r}. {suggestion(name, known)}")


def _config(path: Path | None, calendar: str | None) -> "Config":
    """The project's configuration, or without one the defaults, on the `calendar` if one is given."""
    from tasks.settings.config import Config
    from tasks.settings.loading import load_config

    config = load_config(path) if path else Config.model_validate({"inputs": _NO_INPUTS})
    if calendar:
        config = config.model_copy(update={"calendar": calendar, "extra_holidays": ()})
    config.business_calendar.check()
    return config


def _configured_sources(config: "Config", name: str, options: SourceOptions) -> list["Source"]:
    """All the sources of an input, with the flags in place of their own options."""
    from tasks.settings.sources import source_from_flags

    sources = getattr(config.inputs, name)
    if not sources:
        raise ConfigError(f"{config.path} has no `inputs.{name}`. Add it, or name a FILE.")
    return [source_from_flags(source.path, source.model_dump() | options) for source in sources]


def _as_an_input(
    file: str, input_name: str | None, config: "Config | None", options: SourceOptions
) -> tuple[str, list["Source"]]:
    """The input that a file is, and its sources: as a run would read it, or else as its header suggests."""
    from tasks.ingest.origins.finding import sources_of
    from tasks.ingest.recognition import input_of
    from tasks.settings.sources import source_from_flags

    if config:
        for name, sources in config.inputs:
            if input_name in (None, name) and (found := sources_of(Path(file), sources or (), config.folder)):
                return name, [source_from_flags(file, source.model_dump() | options) for source in found]
    source = source_from_flags(file, options)
    return input_name or input_of(source, Path.cwd()).name, [source]
