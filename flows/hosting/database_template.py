"""An empty database of this Prefect version, kept because migrating one takes longer than a daily run."""

import os
import shutil
import sqlite3
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path


def template_path() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache.absolute() / "tailrun" / f"prefect-{version('prefect')}.db"


def start_from_template(database: Path, template: Path) -> None:
    """Make the database a copy of the template, if there is a sound one."""
    if _is_sound(template):
        draft = database.with_name("draft.db")
        shutil.copyfile(template, draft)
        draft.replace(database)


def keep_as_template(database: Path, template: Path) -> None:
    """Keep a copy of a new database for the next server, if the cache can be written."""
    draft = template.with_suffix(f".{os.getpid()}")
    with suppress(OSError, sqlite3.Error):
        template.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as copy:
            source.backup(copy)
        draft.replace(template)
    with suppress(OSError):
        draft.unlink()


def _is_sound(template: Path) -> bool:
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect(f"{template.as_uri()}?immutable=1", uri=True)) as database,
    ):
        database.execute("select count(*) from flow_run")
        return bool(database.execute("pragma quick_check").fetchone() == ("ok",))
    return False
