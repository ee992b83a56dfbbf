"""`tailrun serve`, with the server that it brings."""

import os
import re
import signal

import httpx
import psutil
import pytest

from tests.support.endpoints import SECRET
from tests.support.processes import PASSWORD, PATIENCE, Api, day_of, firm_of_today, wait_for

pytestmark = pytest.mark.slow


def serve(sandbox, firm):
    password = {"PREFECT_SERVER_API_AUTH_STRING": PASSWORD}
    process = sandbox.start("tailrun", "serve", "--port", 0, cwd=firm.folder, env=password)
    wait_for(lambda: "Serving" in process.output(), "start", process)
    return process, re.search(r"UI is at (http://127.0.0.1:\d+)", process.output())[1]


def test_a_scheduled_run_fires_waits_outlasts_a_kill_and_publishes(tmp_path, sandbox, webhook):
    firm = firm_of_today(tmp_path / "firm", alerts={"urls": [webhook.url]})
    firm.save()
    (firm.folder / "tasks.py").write_text("raise SystemExit('a file of the user was imported')")
    (firm.folder / "prices.csv").unlink()

    first, address = serve(sandbox, firm)
    wait_for(lambda: re.search("Waiting, until .* No file matches prices.csv", first.output()), "wait", first)
    (waiting,) = Api(f"{address}/api").runs("firm", "Running")
    assert "<html" in httpx.get(address, follow_redirects=True, trust_env=False).text
    assert httpx.post(f"{address}/api/flows/filter", trust_env=False).status_code == 401
    listening = [
        socket
        for process in sandbox.processes()
        for socket in process.net_connections()
        if socket.status == psutil.CONN_LISTEN
    ]
    assert {socket.laddr.ip for socket in listening} == {"127.0.0.1"}
    first.kill()
    first.wait()
    sandbox.assert_nothing_is_left()

    firm.save()
    second, address = serve(sandbox, firm)
    api = Api(f"{address}/api")
    run = api.ended(waiting, second)
    assert (run["state_name"], run["auto_scheduled"]) == ("Completed", True), second.output()
    assert f"| {firm.row('summary', as_of=day_of(run))['var']:,.0f} |" in api.artifact(run)
    assert webhook.received == []

    os.killpg(second.pid, signal.SIGINT)
    assert second.wait(PATIENCE) == 0
    sandbox.assert_nothing_is_left()
    assert "Traceback" not in first.output() + second.output()
    assert SECRET not in first.output() + second.output()
