"""A Prefect server on loopback, as a process of its own.

    python -m flows.hosting.private_server [FOLDER PORT...]

It prints its port, and ends when its standard input closes, so that it cannot outlive a killed command.
Without arguments it serves one run, and its database is thrown away. With a folder it keeps its database
there, and also has the scheduler and the UI, on the first of the ports that is free.
"""

import asyncio
import gc
import os
import shutil
import socket
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from flows.hosting.database_template import keep_as_template, start_from_template, template_path
from flows.hosting.parent import wait_for_parent_to_end

_ANY_FREE_PORT = 0


def main(arguments: Sequence[str]) -> None:
    # Prefect loads a million lasting objects, which the collector would keep walking.
    gc.set_threshold(100_000)
    is_lasting = bool(arguments)
    home = Path(arguments[0] if is_lasting else tempfile.mkdtemp(prefix="tailrun-prefect-"))
    scratch = None if is_lasting else home
    threading.Thread(target=_end_with_parent, args=(scratch,), daemon=True).start()
    try:
        ports = [int(port) for port in arguments[1:]] or [_ANY_FREE_PORT]
        _serve(home, _listen(ports), is_lasting=is_lasting)
    finally:
        _remove(scratch)


def _listen(ports: Sequence[int]) -> socket.socket:
    for port in ports:
        with suppress(OSError):
            return socket.create_server(("127.0.0.1", port))
    sys.exit(f"port {ports[0]} is taken, or not ours to use. Choose another with --port.")


def _serve(home: Path, listener: socket.socket, *, is_lasting: bool) -> None:
    port = listener.getsockname()[1]
    print(port, flush=True)
    database = home / "prefect.db"
    template = template_path()
    if not database.exists():
        start_from_template(database, template)
    os.chdir(home)
    _configure_prefect(home, port, is_lasting=is_lasting)
    # Prefect reads its settings when it is imported.
    import uvicorn
    from prefect.server.api.server import create_app
    from prefect.server.database import provide_database_interface

    if not (is_lasting or database.exists()):
        asyncio.run(provide_database_interface().create_db())
        keep_as_template(database, template)
    app = create_app(ephemeral=not is_lasting)
    uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on")).run([listener])


def _configure_prefect(home: Path, port: int, *, is_lasting: bool) -> None:
    os.environ["PREFECT_HOME"] = str(home)
    # Any web page could otherwise tell this server what to run.
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", f"http://127.0.0.1:{port}")
    if is_lasting:
        os.environ.setdefault("PREFECT_UI_API_URL", "/api")
        os.environ.setdefault("PREFECT_UI_STATIC_DIRECTORY", str(home / "ui"))
    else:
        os.environ |= {
            "PREFECT_UI_ENABLED": "false",
            "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
            # It would import every plugin, to tell whether their blocks have changed.
            "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
            # Nobody can give it an Automation.
            "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
            "PREFECT_API_DATABASE_MIGRATE_ON_START": "false",
        }


def _end_with_parent(scratch: Path | None) -> None:
    wait_for_parent_to_end()
    _remove(scratch)
    os._exit(0)


def _remove(scratch: Path | None) -> None:
    if scratch is None:
        return
    # The server may be creating files at this moment, so the folder is first taken from under it.
    doomed = scratch.with_suffix(".ended")
    with suppress(OSError):
        scratch.rename(doomed)
    for folder in (doomed, scratch):
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1:])
