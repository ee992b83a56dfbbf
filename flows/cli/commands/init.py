"""`tailrun init`: a project around the user's own price files."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG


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
    date_format: Annotated[
        str | None, typer.Option(metavar="FORMAT", help="The form of the files' dates, such as %d/%m/%Y.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar="MARK", help="The files' decimal mark.")] = None,
    config: Annotated[
        Path, typer.Option(metavar="PATH", help="The configuration file to write, relative to DIR.")
    ] = DEFAULT_CONFIG,
    rates: Annotated[
        str | None, typer.Option(metavar="WAY", help="For columns named like USD: 'per EUR' or 'in USD'.")
    ] = None,
) -> None:
    """Write a commented configuration and a positions file to edit. Nothing is overwritten."""
    from flows.cli.scaffold import scaffold
    from flows.cli.terminal import say

    path = folder / config
    for line in scaffold(
        path, prices or [], calendar, {"date_format": date_format, "decimal": decimal, "rates": rates}
    ):
        say(line)
    flag = "" if path == DEFAULT_CONFIG else f" --config {shlex.quote(str(path))}"
    say(f"Next: tailrun daily{flag}")
