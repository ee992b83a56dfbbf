"""`tailrun read`: an input as it is understood."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.commands.source_flags import Options, options_as_flags, with_source_flags
from tasks.errors import ConfigError

if TYPE_CHECKING:
    from tasks.ingest import Source
    from tasks.settings.config import Config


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
    config: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Take FILE's options and the calendar from here.")
    ] = None,
    *,
    options: Options,
) -> None:
    """Print an input as it is understood, as CSV."""
    from flows.cli.screens.inputs import show_input
    from tasks.ingest.input_tables import read_input
    from tasks.ingest.recognition import input_of
    from tasks.settings.config import Config
    from tasks.settings.loading import load_config
    from tasks.settings.section import suggestion
    from tasks.settings.sources import source_from_flags
    from tasks.settings.tables import InputSettings

    if input_name and input_name not in InputSettings.model_fields:
        raise ConfigError(
            f"--input: there is no input {input_name!r}. "
            f"{suggestion(input_name, list(InputSettings.model_fields))}"
        )
    if file is None and input_name is None:
        raise ConfigError("Name a FILE, or one of the configuration's inputs with --input.")
    if config or file is None:
        settings = load_config(config or "tailrun.toml")
    else:
        settings = Config.model_validate({"inputs": {"prices": "-", "positions": "-"}})
    if calendar:
        settings = settings.model_copy(update={"calendar": calendar, "extra_holidays": ()})
    settings.business_calendar.check()
    with options_as_flags():
        if file is None:
            name = str(input_name)
            base = settings.folder
            if not (known := getattr(settings.inputs, name)):
                raise ConfigError(f"{settings.path} has no `inputs.{name}`. Add it, or name a FILE.")
            sources = [source_from_flags(each.path, each.model_dump() | options) for each in known]
        else:
            configured, known = _configured(settings, file, input_name) if config else (None, [])
            given = [source.model_dump() for source in known] or [{}]
            sources = [source_from_flags(file, each | options) for each in given]
            base = Path.cwd()
            name = input_name or configured or input_of(sources[0], base)
        table = read_input(name, sources, base, settings, own_calendars=not calendar)
    show_input(name, table)


def _configured(config: "Config", file: str, input_name: str | None) -> tuple[str | None, list["Source"]]:
    """The input that a file belongs to, and the sources under which a run reads it."""
    from tasks.ingest.origins.finding import sources_of

    for name, sources in config.inputs:
        if input_name in (None, name) and (found := sources_of(Path(file), sources or (), config.folder)):
            return name, found
    return None, []
