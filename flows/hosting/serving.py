"""What `tailrun serve` keeps running: a Prefect server unless one is configured, and a poller."""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path
from uuid import UUID

import httpx
from filelock import FileLock, Timeout
from prefect.settings import get_current_settings

from flows.hosting.connection import check_server, is_configured, own_server, server_address
from flows.hosting.deployments import deployment_name, firings, next_run, register_daily
from flows.hosting.missed_runs import catch_up, requeue_interrupted
from flows.hosting.watchdog import Watchdog
from flows.scheduled import failure_alerted
from tasks.errors import TailrunError
from tasks.settings.config import Config

_LAST_WRITE_SECONDS = 30
_LOOK_SECONDS = 0.5


def serve_schedule(
    config: Config,
    *,
    name: str | None,
    port: int | None,
    say: Callable[[str], None],
    complain: Callable[[str], None],
) -> None:
    """Serve until `KeyboardInterrupt`. If a part ends by itself, so does this, for systemd to restart."""
    with ExitStack() as stack:
        home = stack.enter_context(_home(config))
        parts: dict[str, subprocess.Popen[bytes]] = {}
        if is_configured():
            check_server()
            say(f"Using the Prefect server at {server_address()}.")
        else:
            parts[f"Prefect server (see {home / 'server.log'})"] = stack.enter_context(_server(home, port))
            say(f"Prefect's UI is at http://{server_address()}")
        deployment = register_daily(config, deployment_name(config, name), pool=None)
        requeue_interrupted(deployment)
        catch_up(config, deployment)
        stack.callback(_requeue_if_possible, deployment)
        parts["poller"] = stack.enter_context(_poller(deployment, home))
        say(f"Serving {config.path}. {next_run(config)} Stop with Ctrl-C.")
        watchdog = Watchdog(config, firings(config), complain)
        try:
            ended = _watch_until_one_ends(parts, watchdog)
        except KeyboardInterrupt:
            # A run that is writing or sending an alert gets the time to finish that.
            with suppress(OSError, Timeout):
                if config.output_folder.is_dir():
                    stack.enter_context(FileLock(config.output_folder / ".lock", timeout=_LAST_WRITE_SECONDS))
            raise
        with failure_alerted(config.path, date.today(), tell=complain):
            raise TailrunError(f"The {ended} has ended by itself. Start `tailrun serve` again.")


def _watch_until_one_ends(parts: dict[str, "subprocess.Popen[bytes]"], watchdog: Watchdog) -> str:
    """Keep watch over the schedule, and return the name of the first part that ends."""
    while True:
        for name, process in parts.items():
            if process.poll() is not None:
                return name
        time.sleep(_LOOK_SECONDS)
        watchdog.look(datetime.now(UTC))


@contextmanager
def _home(config: Config) -> Iterator[Path]:
    """This project's own folder under Prefect's, with the server's database and the runs' temporary files."""
    key = hashlib.sha256(os.fsencode(config.path.resolve())).hexdigest()[:12]
    home = get_current_settings().home.absolute() / "tailrun" / key
    with ExitStack() as stack:
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            stack.enter_context(FileLock(home / ".lock", timeout=0))
            (home / "tmp").mkdir(exist_ok=True)
        except Timeout:
            raise TailrunError(
                f"Another `tailrun serve` is running {config.path}. Stop that one first."
            ) from None
        except OSError as error:
            raise TailrunError(f"Cannot write to {home}: {error}. Mend that, or set PREFECT_HOME.") from None
        stack.callback(shutil.rmtree, home / "tmp", ignore_errors=True)
        yield home


@contextmanager
def _server(home: Path, port: int | None) -> Iterator["subprocess.Popen[bytes]"]:
    """A lasting server with the UI: on the given port, or else on Prefect's usual one or any that is free."""
    settings = get_current_settings()
    secret = settings.server.api.auth_string or settings.api.auth_string
    password = secret.get_secret_value() if secret else None
    environment = dict(os.environ) | ({"PREFECT_SERVER_API_AUTH_STRING": password} if password else {})
    ports = [settings.server.api.port, 0] if port is None else [port]
    arguments = [str(home), *map(str, ports)]
    with (
        (home / "server.log").open("w+b") as log,
        own_server(arguments=arguments, environment=environment, password=password, log=log) as server,
    ):
        yield server


@contextmanager
def _poller(deployment: UUID, home: Path) -> Iterator["subprocess.Popen[bytes]"]:
    """The process that starts the deployment's runs. Leaving this ends it, and them."""
    settings = get_current_settings().to_environment_variables(exclude_unset=True)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "flows.hosting.poller", str(deployment)],
        env={**os.environ, **settings, "TMPDIR": str(home / "tmp")},
        # Runs import from their working folder, where a user's own tasks.py would stand in for ours.
        cwd=home / "tmp",
        stdin=subprocess.PIPE,
        start_new_session=True,
    ) as poller:
        try:
            yield poller
        finally:
            with suppress(ProcessLookupError):
                os.killpg(poller.pid, signal.SIGKILL)


def _requeue_if_possible(deployment: UUID) -> None:
    with suppress(httpx.HTTPError):
        requeue_interrupted(deployment)
