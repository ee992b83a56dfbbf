"""Connecting to Prefect: the user's server if one is configured, and otherwise a private one.

This module and `private_server` hold everything that relies on Prefect's internals.
"""

import logging
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import httpx
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.configuration import ensure_logging_setup
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_KEY,
    PREFECT_API_URL,
    PREFECT_LOGGING_TO_API_ENABLED,
    get_current_settings,
    temporary_settings,
)

from tasks.errors import TailrunError

_START_SECONDS = 180


@contextmanager
def connected(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Run flows inside this. `meanwhile` is called while a private server starts."""
    with ExitStack() as stack:
        if get_current_settings().api.url:
            check_server()
        else:
            stack.enter_context(_private_server(meanwhile))
        try:
            yield
        finally:
            EventsWorker.drain_all()
            APILogWorker.drain_all()


def check_server() -> None:
    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except httpx.HTTPError as error:
        address = urlsplit(get_current_settings().api.url or "").netloc.rpartition("@")[2]
        refused = isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403)
        remedy = "Check PREFECT_API_AUTH_STRING or PREFECT_API_KEY" if refused else "Start it"
        raise TailrunError(
            f"The Prefect server at {address} {'refuses us' if refused else 'does not answer'}. "
            f"{remedy}, or set PREFECT_API_URL to nothing to run with a private server."
        ) from None


def silence_console() -> None:
    """Keep Prefect's log off the terminal. A configured server still receives it."""
    ensure_logging_setup()
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        for handler in getattr(logger, "handlers", ()):
            if handler.name == "console":
                handler.addFilter(lambda _: False)


@contextmanager
def _private_server(meanwhile: Callable[[], object]) -> Iterator[None]:
    password = f"tailrun:{secrets.token_urlsafe()}"
    # The user's own server settings, such as a database, are not for this one.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    command = [sys.executable, "-P", "-m", "flows.private_server"]
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = ",".join(
        filter(None, (os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"))
    )
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command,
            env=inherited | {"PREFECT_SERVER_API_AUTH_STRING": password},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            start_new_session=True,
        ) as server,
    ):
        assert server.stdout is not None
        meanwhile()
        url = f"http://127.0.0.1:{server.stdout.readline().decode().strip() or 0}/api"
        try:
            # The port is open from the start, so this waits until the server answers.
            httpx.get(f"{url}/health", timeout=_START_SECONDS).raise_for_status()
        except httpx.HTTPError:
            log.seek(0)
            cause = (log.read().decode(errors="replace").strip().splitlines() or ["it did not answer"])[-1]
            raise TailrunError(f"The private Prefect server did not start: {cause}") from None
        settings = {
            PREFECT_API_URL: url,
            PREFECT_API_AUTH_STRING: password,
            PREFECT_LOGGING_TO_API_ENABLED: False,
        }
        with temporary_settings(settings, restore_defaults={PREFECT_API_KEY}):
            yield
