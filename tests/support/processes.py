"""Real commands in processes of their own, cut off from the machine's Prefect settings."""

import os
import secrets
import signal
import subprocess
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import pandas as pd
import psutil

from flows import NO_TELEMETRY
from tests.support.firm import Firm, holding, market

PATIENCE = 300
PASSWORD = "admin:made-up-password"


def wait_for(condition, what, *running):
    """The condition's first true value. It is an error for one of the `running` processes to end first."""
    asked = time.monotonic()
    deadline = asked + PATIENCE
    while not (value := condition()):
        for process in running:
            assert process.poll() is None or condition(), f"ended before {what}:\n{process.output()}"
        assert time.monotonic() < deadline, "\n".join([f"no {what}", *(p.output() for p in running)])
        # A question that takes long, as one to a server does, would keep the cores from what is waited for.
        time.sleep(min(max(0.1, 5 * (time.monotonic() - asked)), 1))
        asked = time.monotonic()
    return value


class Sandbox:
    """An environment with its own Prefect home and temporary folder. Its processes carry a mark."""

    def __init__(self, folder, **variables):
        self.folder, self.temp, self._mark = folder, folder / "tmp", secrets.token_hex(8)
        self.temp.mkdir(parents=True)
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        self.env |= NO_TELEMETRY | {
            "PREFECT_HOME": str(folder / "prefect"),
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
            "PREFECT_WORKER_QUERY_SECONDS": "1",
            "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "1",
            "TMPDIR": str(self.temp),
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "NO_PROXY": "127.0.0.1",
            "OPENBLAS_NUM_THREADS": "1",
            "TAILRUN_TEST_SANDBOX": self._mark,
            **variables,
        }

    def start(self, program, *arguments, cwd=None, env=(), **options):
        log = self.folder / f"{Path(program).name}-{secrets.token_hex(4)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [Path(sys.executable).parent / program, *map(str, arguments)],
                cwd=cwd or self.folder,
                env=self.env | dict(env),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                start_new_session=True,
                # A shell ignores Ctrl-C for what it starts in the background, and that is inherited.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                **options,
            )
        process.output = log.read_text
        return process

    def processes(self):
        """Those that were started here, orphans included."""
        found, since = [], psutil.Process().create_time()
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if (
                    process.create_time() >= since
                    and process.environ().get("TAILRUN_TEST_SANDBOX") == self._mark
                ):
                    found.append(process)
        return found

    def assert_nothing_is_left(self):
        wait_for(lambda: not self.processes(), "end of every process")
        assert list(self.temp.iterdir()) == []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes():
            with suppress(psutil.Error):
                process.kill()


class Api:
    """Prefect's REST API, as its UI sees it."""

    def __init__(self, url, password=PASSWORD):
        self.url = url
        self.env = {"PREFECT_API_URL": url, "PREFECT_API_AUTH_STRING": password}
        self.http = httpx.Client(
            base_url=url, auth=tuple(password.split(":")), timeout=PATIENCE, trust_env=False
        )

    def is_up(self):
        with suppress(httpx.TransportError):
            return self.http.get("/health").is_success

    def get(self, path):
        return self.http.get(path).raise_for_status().json()

    def post(self, path, **body):
        response = self.http.post(path, json=body)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def runs(self, deployment, *states):
        runs = self.post("/flow_runs/filter", deployments={"name": {"any_": [deployment]}})
        return [run for run in runs if run["state_name"] in states]

    def newest_run(self):
        started = {"start_time": {"is_null_": False}}
        return self.post("/flow_runs/filter", flow_runs=started, sort="START_TIME_DESC", limit=1)[0]

    def artifact(self, run):
        (found,) = self.post("/artifacts/filter", flow_runs={"id": {"any_": [run["id"]]}})
        return found["data"]

    def events(self, name):
        return self.post("/events/filter", filter={"event": {"name": [name]}})["events"]

    def start_run(self, deployment, at=None, **parameters):
        """As from the UI: now, or for a chosen time."""
        identifier = self.get(f"/deployments/name/{deployment}")["id"]
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": at}}
        return self.post(f"/deployments/{identifier}/create_flow_run", state=state, parameters=parameters)

    def ended(self, run, *running):
        def if_ended():
            now = self.get(f"/flow_runs/{run['id']}")
            return now["end_time"] and now

        return wait_for(if_ended, "end of the run", *running)


def firm_of_today(folder, **settings):
    """Real prices moved to made-up dates that end today, with a cron that fires every five seconds."""
    now = datetime.now(UTC)
    prices = market("2005", "2006")[["SP500"]]
    prices.index = pd.date_range(end=now.date(), periods=len(prices))
    cutoff = f"{now + timedelta(hours=2):%H:%M}"
    schedule = {"cron": "* * * * * */5", "timezone": "UTC", "cutoff": cutoff, "retry_minutes": 0.02}
    positions = [holding(str(prices.index[300].date()), "equities", "SP500", value=1_000_000)]
    return Firm(folder, positions, prices, calendar="24/7", schedule=schedule, **settings)


def fired_two_hours_ago():
    """A schedule that did so, with a cut-off that is far away."""
    fired = datetime.now(UTC) - timedelta(hours=2)
    return {
        "cron": f"{fired.minute} {fired.hour} * * *",
        "timezone": "UTC",
        "cutoff": f"{fired - timedelta(hours=1):%H:%M}",
    }


def day_of(run):
    """The day that a run of `firm_of_today` is for."""
    return datetime.fromisoformat(run["expected_start_time"]).date() - timedelta(days=1)
