"""A daily run that is ended from outside is on the record, and alerted once."""

import os
import signal
import sys

import pytest

from tests.support.processes import PATIENCE, wait_for
from tests.support.world import TODAY, held, world_firm

pytestmark = pytest.mark.slow

# The command, which stops in the middle of its run until it is ended.
STUCK = """
import pathlib, time
from flows import cli, pipeline

def stuck(*_):
    pathlib.Path("stuck").touch()
    time.sleep(600)

pipeline.raise_alerts = stuck
cli.main()
"""


@pytest.mark.parametrize(
    ("number", "told_at_once", "cause"),
    [(signal.SIGTERM, 1, "ended by SIGTERM"), (signal.SIGKILL, 0, "was killed")],
)
def test_a_run_that_is_ended_is_told_of_once(tmp_path, sandbox, webhook, number, told_at_once, cause):
    firm = world_firm(tmp_path / "firm", held("desk", TODAY, S0=100), alerts={"urls": [webhook.url]})
    firm.save()
    daily = sandbox.start(sys.executable, "-P", "-c", STUCK, "daily", cwd=firm.folder)
    wait_for((firm.folder / "stuck").exists, "run", daily)
    os.kill(daily.pid, number)
    assert daily.wait(PATIENCE) == -number, daily.output()
    assert len(webhook.titles("failed")) == len(firm.table("runs")) == told_at_once
    assert firm.table("summary").empty

    firm.daily()
    firm.daily()
    assert cause in webhook.message("failed")
    assert list(firm.table("runs").outcome) == ["failed", "ok"]
    assert not list(firm.output.glob(".running*"))
