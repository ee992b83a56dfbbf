"""With a server of the user's: a worker, states, artifacts, Automations, and a Dask cluster."""

import json
import re
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from distributed import Client
from markdown_it import MarkdownIt

from tests.support.endpoints import SECRET, free_port
from tests.support.firm import Firm, assert_same_figures, holding, market
from tests.support.processes import PATIENCE, Sandbox, day_of, fired_two_hours_ago, firm_of_today, wait_for
from tests.support.servers import SERVICES, compose_server

pytestmark = pytest.mark.slow

FIRST, LAST = "2007-01-03", "2008-12-31"


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with compose_server(tmp_path_factory.mktemp("server")) as server:
        yield server


def test_the_server_needs_its_password(api, tmp_path, sandbox, webhook):
    assert httpx.post(f"{api.url}/flows/filter", trust_env=False).status_code == 401
    firm = Firm(tmp_path / "firm", alerts={"urls": [webhook.url]})
    firm.save()
    result = firm.command("daily", env=sandbox.env | api.env | {"PREFECT_API_AUTH_STRING": "admin:wrong"})
    assert result.returncode == 1
    assert re.fullmatch(r"Error: The Prefect server at 127.0.0.1:\d+ refuses us\. .*\n", result.stderr)
    assert "refuses us" in webhook.message("failed")


def test_a_deployed_schedule_fires_on_a_real_worker(api, tmp_path, sandbox, webhook):
    firm = firm_of_today(tmp_path / "firm", alerts={"urls": [webhook.url]})
    firm.save()
    (firm.folder / "tasks.py").write_text("raise SystemExit('a file of the user was imported')")
    # The Compose file's own command: `tailrun deploy`, then the worker.
    command = SERVICES["worker"]["command"][-1].replace("--limit 2", "--limit 1")
    worker = sandbox.start("/bin/sh", "-c", command, cwd=firm.folder, env=api.env)

    run = wait_for(lambda: api.runs("risk", "Completed", "Failed", "Crashed"), "scheduled run", worker)[-1]
    assert (run["state_name"], run["auto_scheduled"]) == ("Completed", True), worker.output()
    var = firm.row("summary", as_of=day_of(run))["var"]
    assert f"| {var:,.0f} |" in api.artifact(run)
    assert "Registered tailrun-daily/risk and tailrun-backfill/risk" in worker.output()

    daily = api.get("/deployments/name/tailrun-daily/risk")
    api.http.delete(f"/deployments/{daily['id']}").raise_for_status()
    assert daily["parameters"] == {"config": str(firm.config_path)}
    schema = api.get("/deployments/name/tailrun-backfill/risk")["parameter_openapi_schema"]
    assert [schema["properties"][name]["format"] for name in schema["required"]] == ["date", "date"]
    everything = [api.post(f"/{kind}/filter") for kind in ("flow_runs", "deployments", "logs", "artifacts")]
    assert SECRET not in json.dumps(everything) + worker.output()


def test_a_run_that_is_killed_with_its_worker_while_it_waits_is_taken_over(api, tmp_path, sandbox):
    firm = firm_of_today(tmp_path / "firm")
    firm.settings["schedule"] = fired_two_hours_ago()
    firm.save(cut_off=datetime.now(UTC).date() - timedelta(days=4))
    deployed = firm.command("deploy", "--pool", "pool", "--name", "night", env=sandbox.env | api.env)
    assert deployed.returncode == 0
    first = api.start_run("tailrun-daily/night", at=(datetime.now(UTC) - timedelta(minutes=5)).isoformat())

    def is_waiting():
        logs = api.post("/logs/filter", logs={"flow_run_id": {"any_": [first["id"]]}})
        return any("Waiting, until" in log["message"] for log in logs)

    worker = sandbox.start("prefect", "worker", "start", "--pool", "pool", env=api.env)
    wait_for(is_waiting, "waiting", worker)
    for process in sandbox.processes():
        process.kill()

    firm.save()
    (stand_in,) = api.runs("night", "StandingBy")
    now = {"type": "SCHEDULED", "state_details": {"scheduled_time": datetime.now(UTC).isoformat()}}
    api.post(f"/flow_runs/{stand_in['id']}/set_state", state=now, force=True)
    worker = sandbox.start("prefect", "worker", "start", "--pool", "pool", env=api.env)
    wait_for(lambda: api.runs("night", "Completed"), "stand-in's end", worker)
    assert api.get(f"/flow_runs/{first['id']}")["state_type"] == "CRASHED"
    assert not api.runs("night", "StandingBy")
    assert firm.table("summary").as_of.max() >= datetime.now(UTC).date() - timedelta(days=2)


def test_rejected_data_has_its_own_state_a_safe_summary_and_events_for_an_automation(
    api, tmp_path, sandbox, webhook
):
    name = r"<img src=x> [a](b) `c` \| *d* www.example.com"
    positions = [
        holding("2008-09-02", "equities", "SP500", value=1e6),
        holding("2008-09-02", name, "SP5OO", value=1),
    ]
    firm = Firm(tmp_path / "firm", positions, alerts={"urls": [webhook.url]})
    firm.save()
    flow = api.post("/flows/", name="escalate")
    escalate = api.post("/deployments/", name="escalate", flow_id=flow["id"], enforce_parameter_schema=False)
    quoted = {"__prefect_kind": "jinja", "template": "{{ event.payload.title }}"}
    trigger = {
        "expect": ["tailrun.*"],
        "match": {"tailrun.severity": "critical"},
        "threshold": 1,
        "within": 0,
    }
    action = {"source": "selected", "deployment_id": escalate["id"], "parameters": {"title": quoted}}
    api.post(
        "/automations/",
        name="escalate",
        trigger={"type": "event", "posture": "Reactive", **trigger},
        actions=[{"type": "run-deployment", **action}],
    )

    result = firm.command("daily", "--date", "2008-09-03", env=sandbox.env | api.env)
    assert (result.returncode, result.stdout.splitlines()[0]) == (3, "Published 2008-09-03.")
    assert all(line.startswith("Rejected: ") for line in result.stderr.splitlines())
    run = api.newest_run()
    assert (run["state_type"], run["state_name"]) == ("FAILED", "Rejected")
    html = MarkdownIt("commonmark").enable("table").render(api.artifact(run))
    assert set(re.findall(r"<(\w+)", html)) <= {
        "h2",
        "h3",
        "p",
        "code",
        "ul",
        "li",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    assert "<td><code>&lt;img src=x&gt; [a](b) `c` \\\u200b| *d* www.example.com</code></td>" in html

    (started,) = wait_for(lambda: api.runs("escalate", "Scheduled", "Late"), "run of the Automation")
    assert "withheld on 2008-09-03" in started["parameters"]["title"]
    (event,) = wait_for(lambda: api.events("tailrun.withheld"), "event")
    assert event["payload"]["book"] == name
    assert SECRET not in json.dumps(event)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two worker processes, which know neither the project's folder nor the server."""
    with Sandbox(tmp_path_factory.mktemp("dask")) as sandbox:
        address, local = f"tcp://127.0.0.1:{free_port()}", ["--host", "127.0.0.1", "--no-dashboard"]
        local += ["--dashboard-address", "127.0.0.1:0"]
        sandbox.start("dask", "scheduler", "--port", address.rpartition(":")[2], *local)
        workers = {
            name: sandbox.start(
                "dask", "worker", address, "--nthreads", 1, "--no-nanny", "--name", name, *local
            )
            for name in ("first", "second")
        }
        with Client(address, timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
            yield address, client, workers


def bank(folder, **settings):
    positions = [
        holding("2006-01-03", "bank/equities", "SP500", quantity=800),
        holding("2006-01-03", "bank/equities", "NASDAQ", value=-400_000),
        holding("2006-01-03", "bank/oil", "WTI", quantity=9_000),
    ]
    risk = {"model": "evt_rob", "challengers": ["hs"], "window": 500, "paths": 500, "refit": "quarterly"}
    return Firm(folder, positions, market("2004", "2008"), risk=risk, backtest={"battery": "off"}, **settings)


@pytest.fixture(scope="module")
def single_thread(tmp_path_factory):
    firm = bank(tmp_path_factory.mktemp("single"))
    firm.backfill(FIRST, LAST)
    return firm


def test_dask_works_with_a_private_server_and_the_bits_are_the_same(
    cluster, single_thread, tmp_path, sandbox
):
    firm = bank(tmp_path / "firm", compute={"scheduler": cluster[0]})
    firm.save()
    result = firm.command("backfill", "--from", "2008-10-01", "--to", "2008-10-31", env=sandbox.env)
    assert result.returncode == 0, result.stderr
    assert all(line.startswith(("Backfilling: ", "Warning: ")) for line in result.stderr.splitlines())
    ours, theirs = (project.figures()["forecasts"] for project in (firm, single_thread))
    assert ours.as_of.nunique() == 23
    assert ours.equals(theirs[theirs.as_of.isin(ours.as_of)].reset_index(drop=True))
    # Each of the three books has its forecasts, its backtests and its capital.
    assert sum(cluster[1].run(lambda dask_worker: dask_worker.state.executed_count).values()) == 3 * 3
    sandbox.assert_nothing_is_left()


def test_the_bits_are_the_same_when_a_dask_worker_is_killed_midway(
    api, cluster, single_thread, tmp_path, sandbox
):
    address, client, workers = cluster
    firm = bank(tmp_path / "firm", compute={"scheduler": address})
    firm.save()
    backfill = sandbox.start(
        "tailrun", "backfill", "--from", FIRST, "--to", LAST, cwd=firm.folder, env=api.env
    )

    def busy_worker():
        busy = client.run_on_scheduler(
            lambda dask_scheduler: [
                worker.name for worker in dask_scheduler.workers.values() if worker.processing
            ]
        )
        return busy[0] if busy and "Backfilling" in backfill.output() else None

    workers[wait_for(busy_worker, "job after the first block", backfill)].kill()
    assert backfill.wait(PATIENCE) == 0, backfill.output()
    assert len(client.nthreads()) == 1
    assert_same_figures(firm.figures(), single_thread.figures())
    run = {"id": {"any_": [api.newest_run()["id"]]}}
    jobs = {"name": {"like_": "forecast bank/oil, 2007-01-03 to 2007-06-29"}}
    assert f"to {LAST}" in api.artifact(api.newest_run())
    wait_for(lambda: api.post("/task_runs/filter", flow_runs=run, task_runs=jobs), "task run of a worker")
