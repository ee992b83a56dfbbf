"""A Prefect server for one run, as a process of its own: `python -m flows.private_server`.

It prints its port, and ends when its standard input closes, so that it cannot outlive a run that is killed.
Its database is thrown away; the record of a run is in the output folder.
"""

import asyncio
import os
import shutil
import socket
import sqlite3
import sys
import tempfile
import threading
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path


def main() -> None:
    home = Path(tempfile.mkdtemp(prefix="tailrun-prefect-"))
    threading.Thread(target=_end_with_parent, args=(home,), daemon=True).start()
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)

    database, template = home / "prefect.db", _template()
    is_migrated = template.exists()
    if is_migrated:
        shutil.copyfile(template, database)
    os.chdir(home)
    os.environ |= {
        "PREFECT_HOME": str(home),
        "PREFECT_UI_ENABLED": "false",
        "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
        "PREFECT_API_DATABASE_MIGRATE_ON_START": "false",
    }
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface

    if not is_migrated:
        asyncio.run(provide_database_interface().create_db())
        _keep(database, template)
    app = create_app(ephemeral=True)
    uvicorn.Server(uvicorn.Config(app, log_level="critical", lifespan="on")).run([listener])


def _template() -> Path:
    """An empty database of this Prefect version, since migrating one takes longer than a daily run."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache.absolute() / "tailrun" / f"prefect-{version('prefect')}.db"


def _keep(database: Path, template: Path) -> None:
    draft = template.with_suffix(f".{os.getpid()}")
    with suppress(OSError, sqlite3.Error):
        template.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(database)) as source, closing(sqlite3.connect(draft)) as copy:
            source.backup(copy)
        draft.replace(template)


def _end_with_parent(home: Path) -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    shutil.rmtree(home, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main()
