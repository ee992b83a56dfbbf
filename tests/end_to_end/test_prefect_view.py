"""What somebody who opens a run in Prefect's UI is shown."""

import errno
import os
from datetime import date
from itertools import pairwise
from pathlib import Path

import pytest
from prefect.settings import PREFECT_LOGGING_TO_API_ENABLED, temporary_settings

from flows import pipeline
from tasks.errors import DataError
from tests.support.firm import Firm, holding
from tests.support.processes import wait_for

pytestmark = pytest.mark.slow

BLOCK_STEPS = ("pnl", "forecast", "history", "backtest", "capital", "publish")


def shown(api, flow, *arguments, **options):
    """Run a flow. Returns the flow run, and its task runs by name."""
    with temporary_settings({PREFECT_LOGGING_TO_API_ENABLED: True}):
        identifier = str(flow(*arguments, **options, return_state=True).state_details.flow_run_id)
    chosen = {"id": {"any_": [identifier]}}
    flow_run = api.get(f"/flow_runs/{identifier}")

    def ended():
        runs = api.post("/task_runs/filter", flow_runs=chosen)
        last = "ingest" if flow_run["state_type"] == "FAILED" else "report"
        is_whole = any(run["name"] == last for run in runs) and all(run["end_time"] for run in runs)
        return is_whole and {run["name"]: run for run in runs}

    return flow_run, wait_for(ended, "end of the task runs")


def upstream(runs, name):
    names = {run["id"]: run["name"] for run in runs.values()}
    return {names[source["id"]] for sources in runs[name]["task_inputs"].values() for source in sources}


def log_of(api, run):
    chosen = {"task_run_id": {"any_": [run["id"]]}}
    lines = wait_for(
        lambda: api.post("/logs/filter", logs=chosen, sort="TIMESTAMP_ASC"), f"log of {run['name']}"
    )
    return lines[0]["message"]


def test_a_backfill_and_a_daily_run_show_their_dates_steps_dependencies_and_doings(shared_server, tmp_path):
    positions = [holding("2006-01-03", name, name, value=1e6) for name in ("SP500", "WTI")]
    firm = Firm(tmp_path, positions, report={"enabled": True})
    config = str(firm.save(cut_off="2008-07-09"))
    first, second = "2008-06-27 to 2008-06-30", "2008-07-01 to 2008-07-02"

    run, tasks = shown(
        shared_server, pipeline.backfill, date(2008, 6, 27), date(2008, 7, 2), config, workers=2
    )
    assert run["name"] == "backfill 2008-06-27 to 2008-07-02"
    in_blocks = {f"{step} {block}" for step in BLOCK_STEPS for block in (first, second)}
    preparing = ["ingest", "validate", "assemble", "plan"]
    assert tasks.keys() == {*preparing, "completeness", "audit", *in_blocks, "commit", "report"}
    chain = [*preparing, *(f"{step} {second}" for step in BLOCK_STEPS), "commit", "report"]
    for earlier, later in pairwise(chain):
        assert earlier in upstream(tasks, later), later
    assert "plan" in upstream(tasks, "completeness") and "completeness" in upstream(tasks, f"pnl {first}")
    assert not any(first in name for name in upstream(tasks, f"backtest {second}"))
    # A block's time is its own, and not that of waiting for the workers to finish the one before.
    assert tasks[f"forecast {second}"]["start_time"] >= tasks[f"forecast {first}"]["end_time"]
    assert (
        log_of(shared_server, tasks["plan"]) == "Planned 2008-06-27 to 2008-07-02: 8 book-days in 2 blocks."
    )
    assert (
        log_of(shared_server, tasks[f"forecast {first}"])
        == "Made 16 forecasts from 2 fits, for 2 books under hs."
    )
    assert not any(run["cache_key"] for run in tasks.values())

    run, tasks = shown(shared_server, pipeline.daily, config)
    assert run["name"] == "daily 2008-07-03 to 2008-07-09"
    assert "raise alerts" in upstream(tasks, "commit") and "commit" in upstream(tasks, "send alerts")
    assert not any(log_of(shared_server, run).startswith("Finished") for run in tasks.values())


@pytest.mark.parametrize("name", ["positions.csv", "prices.csv", "oil.csv"])
def test_a_file_that_will_not_open_for_a_moment_is_read_again(shared_server, tmp_path, monkeypatch, name):
    inputs = {"prices": ["prices.csv", "oil.csv"][: 1 + (name == "oil.csv")], "positions": "positions.csv"}
    firm = Firm(tmp_path, inputs=inputs, report={"enabled": True})
    firm.prices.pop("WTI").rename_axis("date").to_csv(tmp_path / "oil.csv")
    config, read_bytes, refusals = (
        str(firm.save()),
        Path.read_bytes,
        [OSError(errno.ESTALE, os.strerror(errno.ESTALE))],
    )

    def flaky(path):
        if path.name == name and refusals:
            raise refusals.pop()
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", flaky)
    run, tasks = shown(shared_server, pipeline.daily, config, date(2008, 7, 1))
    assert (run["state_name"], tasks["ingest"]["run_count"]) == ("Completed", 2)


def test_a_malformed_file_and_a_failed_publish_step_are_not_tried_again(shared_server, tmp_path, monkeypatch):
    firm = Firm(tmp_path)
    config = str(firm.save())
    (tmp_path / "positions.csv").write_text("nothing,that,is,known\n1,2,3,4\n")
    run, tasks = shown(shared_server, pipeline.daily, config, date(2008, 7, 1))
    assert (run["name"], run["state_name"], tasks["ingest"]["run_count"]) == (
        "daily 2008-07-01",
        "Rejected",
        1,
    )

    attempts = []

    def refused(*arguments):
        attempts.append(arguments)
        raise DataError("made up")

    monkeypatch.setattr("tasks.publish.task.permission", refused)
    assert pipeline.daily(str(firm.save()), date(2008, 7, 1), return_state=True).is_failed()
    assert len(attempts) == 1
