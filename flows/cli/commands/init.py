"""`tailrun init`: a project around the user's own prices and holdings."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG
from flows.cli.commands.source_flags import SourceOptions, with_source_flags


@with_source_flags()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="The project's folder.")] = Path(),
    prices: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help="A price file, or a glob in quotes. Repeatable. Default: DIR/prices/*."
        ),
    ] = None,
    calendar: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the one that fits the dates best.")
    ] = None,
    config_path: Annotated[
        Path,
        typer.Option("--config", metavar="PATH", help="The configuration file to write, relative to DIR."),
    ] = DEFAULT_CONFIG,
    positions: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE", help="Your holdings or trades. Repeatable. Default: made-up ones to edit."
        ),
    ] = None,
    *,
    options: SourceOptions,
) -> None:
    """Write a commented configuration around your files. Nothing is overwritten."""
    from flows.cli.scaffold.project import scaffold
    from flows.cli.terminal import say

    path = folder / config_path
    for line in scaffold(
        path, prices=prices or [], positions=positions or [], calendar=calendar, options=options
    ):
        say(line)
    flag = "" if path == DEFAULT_CONFIG else f" --config {shlex.quote(str(path))}"
    say(f"Next: tailrun daily{flag}")
