"""A program written against a release keeps working. Lines are added to the pinned list, never taken out."""

from datetime import UTC, date, datetime

import pytest

from flows import pipeline, scheduled
from flows.outcome import Rejected
from tasks.errors import ConfigError
from tasks.runs import Run
from tests.support.firm import Firm, holding
from tests.support.interface import PINNED, facts, still_holds
from tests.support.processes import wait_for


def test_nothing_that_was_released_is_gone_or_changed():
    now = set(facts())
    assert [fact for fact in PINNED.read_text().splitlines() if not still_holds(fact, now)] == []


def test_whatever_is_public_is_pinned():
    """If you mean to keep it for good, run `python -m tests.support.interface`."""
    assert sorted(set(facts()) - set(PINNED.read_text().splitlines())) == []


@pytest.mark.slow
def test_the_flows_return_a_run(own_server, tmp_path):
    config = str(Firm(tmp_path).save())
    state = pipeline.backfill(date(2007, 3, 1), date(2007, 3, 2), config, return_state=True)
    assert (state.name, state.result().published_days) == ("Completed", {date(2007, 3, 1), date(2007, 3, 2)})

    run = pipeline.daily(config, date(2007, 3, 2), restate=True, reason="A check")
    assert type(run) is Run and run.run_id.startswith(f"{run.started_at:%Y%m%d}")
    assert (run.first, run.last, run.outcome, run.is_recorded) == (date(2007, 3, 2),) * 2 + ("ok", True)
    assert (run.rejections, run.warnings, run.notes, run.exceptions_changed) == ([], [], [], [])
    assert (run.replaced_rows, run.report) == (0, None)
    assert sorted(run.input_hashes) == ["positions.csv", "prices.csv"]
    assert run.account()[0].startswith("Restated 2007-03-02")
    asked = run.order
    assert (asked.command, asked.first, asked.last) == ("daily", None, date(2007, 3, 2))
    assert (asked.reason, asked.waive_exceptions) == ("A check", False)


@pytest.mark.slow
def test_the_states_the_errors_and_the_events_keep_their_names(own_server, tmp_path, monkeypatch):
    positions = [holding("2007-01-03", "equities", "SP500", value=1e6)]
    positions += [holding("2007-01-03", "typo", "NOWHERE", value=1e6)]
    firm = Firm(tmp_path, positions, limits={"equities": 1})
    firm.backfill("2007-06-01", "2007-12-28")
    config = str(firm.save(cut_off="2008-09-30"))

    with pytest.raises(Rejected) as rejected:
        pipeline.daily(config, date(2008, 9, 29))
    assert rejected.value.run.outcome == "rejected" and date(2008, 9, 29) in rejected.value.run.published_days
    with pytest.raises(ConfigError):
        pipeline.daily(config, restate=True)
    assert pipeline.daily(config, date(2008, 10, 1), return_state=True).name == "Rejected"
    assert pipeline.daily(config, restate=True, return_state=True).name == "Failed"

    monkeypatch.setattr(pipeline, "scheduled_time", lambda: datetime(2008, 10, 1, 22, 30, tzinfo=UTC))
    firm.settings["schedule"] = {"retry_minutes": 0.001}
    late = pipeline.daily(str(firm.save(cut_off="2008-09-30")), return_state=True)
    assert (late.name, late.is_failed()) == ("FilesLate", True)
    assert type(late.result(raise_on_failure=False)) is scheduled.FilesLate

    kinds = ("exception", "zone_change", "withheld", "limit_breach", "run_failed", "files_late")
    names = {f"tailrun.{kind}" for kind in kinds}

    wait_for(lambda: all(map(own_server.events, names)), "event of each kind")
    event = own_server.events("tailrun.zone_change")[0]
    assert event["resource"]["prefect.resource.id"] == "tailrun.book.equities"
    assert {"tailrun.severity", "tailrun.zone"} <= set(event["resource"])
    fields = {"alert_id", "kind", "as_of", "book", "zone", "severity", "title", "message"}
    assert fields <= set(event["payload"])
