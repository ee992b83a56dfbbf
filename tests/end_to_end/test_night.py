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
from tests.support.processes import PATIENCE, Api, fired_two_hours_ago, firm_of_today, wait_for

pytestmark = pytest.mark.slow


def test_after_a_long_outage_the_newest_firing_is_run_at_the_start(tmp_path, shared_server):
    firm = firm_of_today(tmp_path / "firm")
    firm.settings["schedule"] = fired_two_hours_ago()
    firm.daily(cut_off=datetime.now(UTC).date() - timedelta(days=6))
    config = load_config(firm.save())
    deployment = register_daily(config, "outage", pool=None)
    catch_up(config, deployment)
    (run,) = shared_server.runs("outage", "Scheduled")
    age = datetime.now(UTC) - datetime.fromisoformat(run["labels"]["tailrun.scheduled-for"])
    assert timedelta(hours=2) <= age < timedelta(hours=3)
    firm.daily()
    catch_up(config, deployment)
    assert len(shared_server.runs("outage", "Scheduled")) == 1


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
