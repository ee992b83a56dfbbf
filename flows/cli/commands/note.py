"""`tailrun note`."""

from datetime import datetime
from typing import Annotated

import typer

from flows.cli.commands.options import DATE_FORMATS, DEFAULT_CONFIG, ConfigOption


def note(
    text: Annotated[str, typer.Argument(metavar="TEXT", help="What caused the exception.")],
    book: Annotated[str, typer.Option(metavar="NAME", help="The book that had it.")],
    date: Annotated[
        datetime, typer.Option(formats=DATE_FORMATS, metavar="YYYY-MM-DD", help="The day of the loss.")
    ],
    config_path: ConfigOption = DEFAULT_CONFIG,
) -> None:
    """Put the explanation of an exception on the record."""
    from flows.cli.terminal import say
    from tasks.review.notes import add_note
    from tasks.settings.loading import load_config

    name = add_note(load_config(config_path), book, date.date(), text)
    say(f"Noted for {name} on {date.date()}. The next report shows it, and `tailrun report` writes one now.")
