"""Writes the pages of docs/reference that are made from the code: `make docs`."""

from pathlib import Path

from docs.pages.commands import commands_page
from docs.pages.inputs import inputs_page
from docs.pages.instruments import instruments_page
from docs.pages.python import python_page
from docs.pages.regimes import regimes_page
from docs.pages.settings import settings_page
from docs.pages.statuses import statuses_page
from docs.pages.tables import tables_page
from docs.pages.unnoticed import unnoticed_page

FOLDER = Path(__file__).with_name("reference")
PAGES = {
    "commands.md": commands_page,
    "inputs.md": inputs_page,
    "instruments.md": instruments_page,
    "settings.md": settings_page,
    "statuses.md": statuses_page,
    "regimes.md": regimes_page,
    "tables.md": tables_page,
    "unnoticed.md": unnoticed_page,
    "python.md": python_page,
}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (FOLDER / file).write_text(page())
