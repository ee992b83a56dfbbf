"""An error within a run is on the record, and spoils no more than it must."""

import pytest

from riskmodels.models.location_scale import LocationScale
from tasks.forecast import contributions, task
from tasks.forecast.stressed_var import StressedVar
from tasks.plan import task as planning
from tests.support.world import TODAY, held, reasons, world_firm

pytestmark = pytest.mark.slow


@pytest.fixture
def firm(tmp_path):
    return world_firm(tmp_path, held("desk", "2023-06-12", S0=1000))


def fail(error):
    def raising(*_, **__):
        raise error

    return raising


def test_a_refused_connection_is_on_the_record_as_what_it_is(firm, monkeypatch):
    monkeypatch.setattr(planning, "make_plan", fail(ConnectionRefusedError(111, "Connection refused")))
    with pytest.raises(ConnectionRefusedError):
        firm.daily(TODAY)
    assert "Connection refused" in firm.row("runs", outcome="failed")["message"]


@pytest.mark.parametrize(
    ("owner", "name", "status"),
    [
        (StressedVar, "_search", "no_capital"),
        (contributions, "tail_weights", "ok"),
        (LocationScale, "fit", "withheld"),
    ],
)
def test_an_error_of_our_own_is_contained_to_its_book_and_leaves_its_traceback(
    firm, monkeypatch, owner, name, status
):
    firm.positions += held("flat", "2023-06-12", USD=1000)
    firm.settings["capital"], logged = {"regimes": ["basel2.5"]}, []
    monkeypatch.setattr(owner, name, fail(KeyError("slip")))
    monkeypatch.setattr(task, "warn", logged.append)
    run = firm.daily(TODAY)
    assert (reasons(firm, "desk")[TODAY], reasons(firm, "flat")[TODAY]) == (status, "ok")
    assert "Traceback" in logged[0] and "KeyError: 'slip'" in logged[0]
    assert any("desk met an error in tailrun itself" in line for line in run.warnings)
