"""The files that the user names, and their flags, as sources for the configuration."""

import tomllib
from collections.abc import Sequence
from pathlib import Path

from flows.cli.commands.source_flags import OF_ANY_FILE, OF_POSITIONS, OF_PRICES, SourceOptions
from tasks.errors import ConfigError
from tasks.ingest import Source
from tasks.ingest.origins.local import display_name, local_files
from tasks.settings.sources import source_from_flags

IN_A_TABLE = (
    "Beside --positions, give a price file's options with its name, as the configuration would: "
    '--prices \'{ path = "prices.xlsx", sheet = "Daily" }\'.'
)
_OF_BOTH = ("date_format", "decimal", "timeout")


def shared_out(options: SourceOptions, has_positions: bool) -> tuple[SourceOptions, SourceOptions]:
    """The flags for the prices, and those for the positions.

    Where positions are given, the flags on a file's layout are theirs.
    """
    of_prices = {}
    of_positions = {}
    for name, value in options.items():
        is_of_positions = name in OF_POSITIONS or (name == "kind" and value in ("holdings", "trades"))
        is_of_coupons = name == "unit" and "terms" in options and options.get("kind") != "returns"
        if is_of_coupons:
            of_positions[name] = value
            continue
        if is_of_positions and not has_positions:
            raise ConfigError(f"--{name} is about your own positions. Name their file with --positions.")
        if is_of_positions or (has_positions and name in OF_ANY_FILE):
            of_positions[name] = value
        if name in (*OF_PRICES, *_OF_BOTH) or name not in of_positions:
            of_prices[name] = value
    return of_prices, of_positions


def given_sources(
    given: Sequence[str], options: SourceOptions, folder: Path, own_files: Sequence[str]
) -> list[Source]:
    """The sources as the configuration will name them.

    A glob stays one, unless it would match the project's `own_files`.
    """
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


def _as_source(text: str, options: SourceOptions) -> Source:
    """The source that an argument names: a path, or a TOML table with a path and options."""
    if not text.startswith("{") or "path" not in text:
        return source_from_flags(text, options)
    try:
        table = tomllib.loads(f"source = {text}")["source"]
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"A file's options are no TOML table ({error}). {IN_A_TABLE}") from None
    return source_from_flags(table.get("path", ""), options | table)
