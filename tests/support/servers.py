"""The server of deploy/compose.yaml, run as it says but on loopback, on a real PostgreSQL."""

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, nullcontext
from pathlib import Path

import yaml

from tests.support.endpoints import free_port
from tests.support.processes import PASSWORD, PATIENCE, Api, Sandbox, wait_for

DEPLOY = Path(__file__).parents[2] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
POSTGRES = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
_VARIABLES = {"POSTGRES_PASSWORD": "madeup", "PREFECT_AUTH": PASSWORD}


def environment_of(service, **addresses):
    """The service's variables, with each other service's address replaced."""
    environment = {}
    for name, value in SERVICES[service]["environment"].items():
        value = re.sub(r"\$\{(\w+)[^}]*\}", lambda variable: _VARIABLES[variable[1]], value)
        for host, port in addresses.items():
            value = re.sub(rf"\b{host}:\d+", f"127.0.0.1:{port}", value)
        environment[name] = value
    return environment


@contextmanager
def postgres(port=None):
    settings, port = environment_of("database"), port or free_port()
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "password").write_text(settings["POSTGRES_PASSWORD"])
        if user:
            shutil.chown(folder, user)

        def run(program, arguments):
            environment = {"PGDATA": f"{folder}/data", "PGPASSWORD": settings["POSTGRES_PASSWORD"]}
            command = [POSTGRES / program, *arguments]
            subprocess.run(command, cwd=folder, env=environment, user=user, check=True, timeout=PATIENCE)

        name = settings["POSTGRES_USER"]
        run("initdb", f"-U {name} --pwfile password --auth scram-sha-256 --encoding UTF8 --no-sync".split())
        run("pg_ctl", ["start", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F"])
        try:
            run("createdb", f"-h 127.0.0.1 -p {port} -U {name} {settings['POSTGRES_DB']}".split())
            yield port
        finally:
            run("pg_ctl", ["stop", "-m", "immediate"])


@contextmanager
def compose_server(folder):
    """Where PostgreSQL is not installed, Prefect's own SQLite stands in."""
    port = free_port()
    command = [
        {"0.0.0.0": "127.0.0.1", "4200": port}.get(word, word) for word in SERVICES["server"]["command"]
    ]
    with postgres() if POSTGRES else nullcontext(0) as database:
        environment = environment_of("server", database=database) | {"PREFECT_UI_ENABLED": "false"}
        if not database:
            del environment["PREFECT_SERVER_DATABASE_CONNECTION_URL"]
        with Sandbox(folder, **environment) as sandbox:
            api = Api(f"http://127.0.0.1:{port}/api")
            wait_for(api.is_up, "server", sandbox.start(*command))
            api.env = environment_of("worker", server=port)
            yield api
