"""Options that several commands share."""

from datetime import datetime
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
