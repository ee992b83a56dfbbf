"""Options that several commands share."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

DATE_FORMATS = ["%Y-%m-%d"]
DEFAULT_CONFIG = Path("tailrun.toml")

ConfigOption = Annotated[Path, typer.Option("--config", metavar="PATH", help="The configuration file.")]
DateOption = Annotated[
    datetime | None,
    typer.Option("--date", formats=DATE_FORMATS, metavar="YYYY-MM-DD", help="Default: the newest day."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
NameOption = Annotated[
    str | None,
    typer.Option("--name", metavar="NAME", help="The deployment's name. Default: the project folder's."),
]


def as_date(given: datetime | None) -> date | None:
    """The date that an option gives, which Typer can parse only as a date with a time."""
    return given.date() if given else None
