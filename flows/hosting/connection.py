"""Connecting to Prefect: the user's server if one is configured, and otherwise one of our own."""

import logging
import os
import secrets
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import IO, cast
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
    PREFECT_CLIENT_MAX_RETRIES,
    PREFECT_LOGGING_TO_API_ENABLED,
    get_current_settings,
    temporary_settings,
)

from tasks.errors import TailrunError

_START_SECONDS = 180
_LAST_WORDS_SECONDS = 30
# Set if Prefect is still trying to send logs or events, each of which would delay the exit by seconds.
is_stuck = threading.Event()
_is_private = ContextVar("is_private", default=False)


class NoServer(TailrunError):
    """The Prefect server cannot be used."""


def is_configured() -> bool:
    """Whether Prefect's settings name a server."""
    return bool(get_current_settings().api.url)


def is_private() -> bool:
    """Whether the server lasts for this command only."""
    return _is_private.get()


def server_address() -> str:
    """The host and port, without the password that a URL may hold."""
    return urlsplit(get_current_settings().api.url or "").netloc.rpartition("@")[2]


@contextmanager
def connected(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """A connection to a Prefect server, for flows to run in. `meanwhile` is called while ours starts."""
    with ExitStack() as stack:
        if is_configured():
            check_server()
        else:
            stack.enter_context(_private_server(meanwhile))
        try:
            yield
        except httpx.HTTPError:
            raise NoServer(
                f"The Prefect server at {server_address()} failed or went away. Published figures are safe. "
                "Run the same command again."
            ) from None
        finally:
            _send_what_is_queued()


def _send_what_is_queued() -> None:
    """Give Prefect's background workers the time to send their last events and log lines."""
    for worker in (EventsWorker, APILogWorker):
        _, unfinished = cast(tuple[object, set[object]], worker.drain_all(timeout=_LAST_WORDS_SECONDS))
        if unfinished:
            is_stuck.set()


def check_server() -> None:
    """Raise `NoServer`, with the remedy, unless the configured server answers."""
    try:
        with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 1}), get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise NoServer(
            f"The Prefect server at {server_address() or 'PREFECT_API_URL'} {_fault_and_remedy(error)}, or "
            "set PREFECT_API_URL to nothing to do without it."
        ) from None


def _fault_and_remedy(error: Exception) -> str:
    if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
        return "refuses us. Check PREFECT_API_AUTH_STRING or PREFECT_API_KEY"
    if isinstance(error, httpx.TransportError) and not isinstance(error, httpx.UnsupportedProtocol):
        return "does not answer. Start it"
    return "does not answer as one. Check that PREFECT_API_URL is like http://HOST:4200/api"


def silence_console() -> None:
    """Keep Prefect's log off the terminal. A configured server still receives it."""
    ensure_logging_setup()
    for logger in (logging.root, *logging.root.manager.loggerDict.values()):
        for handler in getattr(logger, "handlers", ()):
            if handler.name in ("console", "debug"):
                handler.addFilter(lambda _: False)


@contextmanager
def _private_server(meanwhile: Callable[[], object]) -> Iterator[None]:
    """A server for this command only, behind a password that nobody else knows."""
    password = f"tailrun:{secrets.token_urlsafe()}"
    # The user's own server settings, such as a database, are not for this one.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment["PREFECT_SERVER_API_AUTH_STRING"] = password
    with ExitStack() as stack:
        try:
            log = stack.enter_context(tempfile.TemporaryFile())
        except OSError as error:
            raise NoServer(
                f"Cannot write a temporary file: {error}. Free some space, or set TMPDIR."
            ) from None
        stack.enter_context(
            own_server(arguments=[], environment=environment, password=password, log=log, meanwhile=meanwhile)
        )
        stack.enter_context(temporary_settings({PREFECT_LOGGING_TO_API_ENABLED: False}))
        token = _is_private.set(True)
        stack.callback(_is_private.reset, token)
        yield


@contextmanager
def own_server(
    *,
    arguments: Sequence[str],
    environment: Mapping[str, str],
    password: str | None,
    log: IO[bytes],
    meanwhile: Callable[[], object] = lambda: None,
) -> Iterator["subprocess.Popen[bytes]"]:
    """Start `flows.hosting.private_server`, and point Prefect at it."""
    _keep_loopback_off_proxies()
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "flows.hosting.private_server", *arguments],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        start_new_session=True,
    ) as server:
        assert server.stdout is not None
        meanwhile()
        port = server.stdout.readline().decode().strip()
        url = f"http://127.0.0.1:{port}/api"
        if not (port and _comes_up(url)):
            cause = _last_line(log) or "it gave no reason, so check that the disk is not full."
            raise NoServer(f"The local Prefect server did not start: {cause}")
        settings = {PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: password}
        with temporary_settings(settings, restore_defaults={PREFECT_API_KEY}):
            yield server


def _keep_loopback_off_proxies() -> None:
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    for name in ("NO_PROXY", "no_proxy"):
        os.environ[name] = f"{exempt},127.0.0.1" if exempt else "127.0.0.1"


def _last_line(log: IO[bytes]) -> str:
    log.seek(0)
    lines = log.read().decode(errors="replace").strip().splitlines()
    return lines[-1] if lines else ""


def _comes_up(url: str) -> bool:
    try:
        # The port is open from the start, so this waits until the server answers.
        return httpx.get(f"{url}/health", timeout=_START_SECONDS, trust_env=False).is_success
    except httpx.HTTPError:
        return False
