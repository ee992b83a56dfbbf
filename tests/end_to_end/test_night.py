"""Whatever dies in the night, by morning there are figures or an alert."""

import os
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import pytest

from flows.hosting.deployments import register_daily
from flows.hosting.missed_runs import catch_up
from tasks.settings.loading import load_config
from tasks.store.folder import STAGING
from tests.support.firm import Firm
from tests.support.processes import PATIENCE, Api, firm_of_today, wait_for
from tests.support.servers import compose_server

pytestmark = pytest.mark.slow


def schedule():
    """A cron that fired two hours ago, with a cut-off that is far away."""
    fired = datetime.now(UTC) - timedelta(hours=2)
    return {
        "cron": f"{fired.minute} {fired.hour} * * *",
        "timezone": "UTC",
        "cutoff": f"{fired - timedelta(hours=1):%H:%M}",
    }


def test_a_run_that_is_killed_with_its_worker_while_it_waits_is_taken_over(tmp_path, sandbox):
    firm = firm_of_today(tmp_path / "firm")
    firm.settings["schedule"] = schedule()
    firm.save(cut_off=datetime.now(UTC).date() - timedelta(days=4))
    with compose_server(tmp_path / "server") as api:
        assert (
            firm.command("deploy", "--pool", "pool", "--name", "risk", env=sandbox.env | api.env).returncode
            == 0
        )
        first = api.start_run("tailrun-daily/risk", at=(datetime.now(UTC) - timedelta(minutes=5)).isoformat())
        worker = sandbox.start("prefect", "worker", "start", "--pool", "pool", env=api.env)
        wait_for(
            lambda: any("Waiting, until" in log["message"] for log in api.post("/logs/filter")),
            "waiting",
            worker,
        )
        for process in sandbox.processes():
            process.kill()

        firm.save()
        (stand_in,) = api.runs("risk", "StandingBy")
        now = {"type": "SCHEDULED", "state_details": {"scheduled_time": datetime.now(UTC).isoformat()}}
        api.post(f"/flow_runs/{stand_in['id']}/set_state", state=now, force=True)
        worker = sandbox.start("prefect", "worker", "start", "--pool", "pool", env=api.env)
        wait_for(lambda: api.runs("risk", "Completed"), "stand-in's end", worker)
        assert api.get(f"/flow_runs/{first['id']}")["state_type"] == "CRASHED" and not api.runs(
            "risk", "StandingBy"
        )
    assert firm.table("summary").as_of.max() >= datetime.now(UTC).date() - timedelta(days=2)


def test_after_a_long_outage_the_newest_firing_is_run_at_the_start(tmp_path, own_server):
    firm = firm_of_today(tmp_path / "firm")
    firm.settings["schedule"] = schedule()
    firm.daily(cut_off=datetime.now(UTC).date() - timedelta(days=6))
    config = load_config(firm.save())
    deployment = register_daily(config, "outage", pool=None)
    catch_up(config, deployment)
    (run,) = own_server.runs("outage", "Scheduled")
    age = datetime.now(UTC) - datetime.fromisoformat(run["labels"]["tailrun.scheduled-for"])
    assert timedelta(hours=2) <= age < timedelta(hours=3)
    firm.daily()
    catch_up(config, deployment)
    assert len(own_server.runs("outage", "Scheduled")) == 1


def test_a_server_that_dies_in_mid_run_leaves_figures_or_an_alert(tmp_path, sandbox, webhook):
    firm = Firm(tmp_path / "firm", alerts={"urls": [webhook.url]})
    firm.daily("2007-01-03")
    command = [sys.executable, "-m", "flows.hosting.private_server"]
    with subprocess.Popen(command, env=sandbox.env, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        api = Api(f"http://127.0.0.1:{int(server.stdout.readline())}/api")
        wait_for(api.is_up, "server")
        settings = {"PREFECT_API_URL": api.url, "PREFECT_CLIENT_MAX_RETRIES": "0"}
        run = sandbox.start("tailrun", "daily", "--date", "2008-06-30", cwd=firm.folder, env=settings)
        wait_for((firm.output / STAGING).exists, "the run's first rows", run)
        os.kill(server.pid, signal.SIGKILL)
        run.wait(PATIENCE)
    is_published = str(firm.table("summary").as_of.max()) == "2008-06-30"
    assert is_published or webhook.titles("failed"), run.output()
    assert run.returncode == 1 and "failed or went away" in run.output()
