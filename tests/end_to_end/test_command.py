"""`tailrun daily` and `tailrun backfill` as real commands, each with its private Prefect server."""

import os
import re
import resource
import signal
import subprocess
import sys
from contextlib import suppress
from datetime import date

import psutil
import pytest

from tasks.errors import TailrunError
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tasks.store import Store, writing
from tests.support.firm import Firm, assert_same_figures, holding, market, run_request
from tests.support.processes import PATIENCE, wait_for

pytestmark = pytest.mark.slow

BACKFILL = ("backfill", "--from", "2006-07-03", "--to", "2008-12-30")
# The command, with worker processes for a backfill that is too short to get them.
LOW_THRESHOLD = (
    "from flows import cli; from flows.executors import local; local.BOOK_DAYS_A_PROCESS = 1; cli.main()"
)
IN_PROCESSES = (sys.executable, "-P", "-c", LOW_THRESHOLD, *BACKFILL, "--workers", "2")


def workers_in(sandbox):
    found = []
    for process in sandbox.processes():
        with suppress(psutil.Error):
            found += [process] * ("flows.executors.worker_process" in process.cmdline())
    return found


def firm_in(folder):
    positions = [holding("2006-01-03", f"bank/{name}", name, quantity=500) for name in ("SP500", "NASDAQ")]
    risk = {"model": "evt_rob", "window": 300, "paths": 100, "refit": "quarterly"}
    firm = Firm(folder, positions, market("2004", "2008"), risk=risk, backtest={"battery": "off"})
    firm.save()
    return firm


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    firm = firm_in(tmp_path_factory.mktemp("undisturbed"))
    firm.backfill(*BACKFILL[2::2])
    return firm.figures()


def test_a_backfill_that_is_killed_and_interrupted_leaves_nothing_behind_and_resumes(
    tmp_path, sandbox, undisturbed
):
    firm = firm_in(tmp_path / "firm")

    def published():
        return (firm.output / "format.json").exists() and Store(firm.output).published_span()

    def in_threads():
        return sandbox.start("tailrun", *BACKFILL, "--workers", 2, cwd=firm.folder)

    def in_processes():
        backfill = sandbox.start(*IN_PROCESSES, cwd=firm.folder)
        wait_for(lambda: len(workers_in(sandbox)) == 2, "workers", backfill)
        return backfill

    (firm.folder / "tasks.py").write_text("raise SystemExit('a file of the user was imported')")
    backfill = in_processes()
    workers_in(sandbox)[0].kill()
    assert backfill.wait(PATIENCE) == 1
    assert backfill.output().startswith("Error: A worker process ended while it had bank")
    sandbox.assert_nothing_is_left()

    for start, number, code in ((in_processes, signal.SIGKILL, -9), (in_threads, signal.SIGINT, 130)):
        before, backfill = published(), start()
        wait_for(lambda before=before: published() not in (before, None), "block", backfill)
        os.killpg(backfill.pid, number)
        assert backfill.wait(PATIENCE) == code, backfill.output()
        assert all(line.startswith("Backfilling") for line in backfill.output().strip().splitlines())
        sandbox.assert_nothing_is_left()

    # Both kinds of worker have had a part, so the figures show that they give the same bits.
    result = subprocess.run(
        IN_PROCESSES, cwd=firm.folder, env=sandbox.env, capture_output=True, text=True, timeout=PATIENCE
    )
    assert result.returncode == 0
    assert re.match(r"Published \d+ days, 200[78]-(07|01)-0\d to 2008-12-30\.\n", result.stdout)
    assert all(line.startswith(("Backfilling: ", "Warning: ")) for line in result.stderr.splitlines())
    assert_same_figures(firm.figures(), undisturbed)
    sandbox.assert_nothing_is_left()


def test_a_second_writer_is_refused(tmp_path, sandbox):
    firm = firm_in(tmp_path / "firm")
    with writing(firm.output):
        result = firm.command("daily", env=sandbox.env)
    assert (result.returncode, result.stdout) == (1, "")
    assert re.fullmatch(r"Error: Another tailrun run is writing to .*\n", result.stderr)
    sandbox.assert_nothing_is_left()


def test_a_write_that_the_system_refuses_loses_nothing(tmp_path, undisturbed):
    firm = firm_in(tmp_path)
    firm.backfill("2006-07-03", "2006-12-29")
    before, limits = firm.figures(), resource.getrlimit(resource.RLIMIT_FSIZE)
    config = load_config(firm.config_path)
    resource.setrlimit(resource.RLIMIT_FSIZE, (8192, limits[1]))
    try:
        with pytest.raises(TailrunError, match=r"Cannot write to .* Published figures are safe"):
            run_request(config, RunRequest("backfill", date(2006, 7, 3), date(2008, 12, 30)))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert_same_figures(firm.figures(), before)
    firm.backfill(*BACKFILL[2::2])
    assert_same_figures(firm.figures(), undisturbed)


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        (["deploy"], {}, "No Prefect server is configured"),
        (["serve"], {"schedule": {"cron": "every evening"}}, "schedule.cron 'every evening' is no cron"),
    ],
)
def test_bad_usage_gives_exit_code_2_and_a_remedy(tmp_path, sandbox, arguments, settings, cause):
    firm = Firm(tmp_path / "firm", **settings)
    firm.save()
    result = firm.command(*arguments, env=sandbox.env)
    assert result.returncode == 2
    assert cause in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr


def test_a_cluster_that_cannot_be_used_is_named_with_a_remedy(tmp_path, sandbox):
    script = """
import sys
import distributed
from flows.executors import dask_cluster as cluster
from flows.executors.choice import workers_for
from tasks.settings.config import Config
from tasks.errors import TailrunError

def attempt(address):
    config = Config(inputs={"prices": "a", "positions": "b"}, compute={"scheduler": address})
    try:
        with workers_for(config, None, 1):
            pass
    except TailrunError as error:
        print(error.exit_code, error)

cluster.NO_WORKER_SECONDS = 0.1
with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as deserted:
    attempt(address := deserted.scheduler_address)
cluster.CONNECT_SECONDS = 0.5
attempt(address)
sys.modules["prefect_dask"] = None
attempt(address)
"""
    process = sandbox.start("python", "-c", script)
    assert process.wait(PATIENCE) == 0, process.output()
    assert re.search(
        r"^1 The Dask scheduler at \S+ has had no worker .*\n(.*\n)*"
        r"1 The Dask scheduler at \S+ does not answer.*\n2 .* needs the dask extra",
        process.output(),
        re.MULTILINE,
    )
