"""`daily --dry-run`, who made a run, and `tailrun note`."""

import platform

import pytest

from tasks.errors import ConfigError
from tests.support.firm import file_contents
from tests.support.world import OPENED, TODAY, held, world_firm

pytestmark = pytest.mark.slow

CRASH, SECOND = "2023-06-20", "2023-06-27"


def with_two_exceptions(folder):
    firm = world_firm(folder, held("desk", "2023-06-15", S0=1000))
    for day in (CRASH, SECOND):
        firm.prices.loc[day:, "S0"] *= 0.92
    return firm


@pytest.fixture
def firm(tmp_path):
    return with_two_exceptions(tmp_path)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    firm = with_two_exceptions(tmp_path_factory.mktemp("published"))
    firm.backfill(OPENED, TODAY)
    return firm


def test_a_dry_run_shows_the_figures_and_alerts_and_writes_and_sends_nothing(firm, webhook):
    firm.settings |= {"alerts": {"urls": [webhook.url]}, "report": {"enabled": True}}
    firm.save()
    assert firm.invoke("daily", "--dry-run").exit_code == 0 and not firm.output.exists()
    firm.backfill(OPENED, "2023-06-26")
    before = file_contents(firm.folder)
    result = firm.command("daily", "--dry-run", "--date", SECOND)
    assert result.returncode == 0 and file_contents(firm.folder) == before and not webhook.requests
    assert f"desk: exception on {SECOND}" in result.stdout.partition("It would alert:")[2]
    firm.daily(SECOND)
    assert f"{firm.row('summary', as_of=SECOND)['var']:,.0f}" in result.stdout


def test_a_dry_run_ends_as_the_real_one_would(firm):
    firm.positions += held("other", TODAY, UNKNOWN=1)
    firm.save()
    result = firm.invoke("daily", "--dry-run")
    assert result.exit_code == 3 and f"other withheld on {TODAY}" in result.output


def test_runs_and_restatements_record_who_made_them(firm, monkeypatch):
    monkeypatch.setenv("TAILRUN_USER", "night-shift")
    firm.backfill(OPENED, TODAY)
    monkeypatch.setenv("TAILRUN_USER", "head-of-risk")
    firm.prices.loc[CRASH:, "S0"] /= 0.92
    firm.backfill(CRASH, TODAY, reason="A bad price", waive_exceptions=True)
    runs = firm.table("runs")
    assert list(zip(runs.user, runs.exceptions_waived, strict=True)) == [
        ("night-shift", False),
        ("head-of-risk", True),
    ]
    assert set(runs.host) == {platform.node()} and len(set(runs.code_hash.dropna())) == 1
    firm.invoke("report")
    assert "head-of-risk" in (firm.output / "reports" / f"{TODAY}.html").read_text()


def test_a_note_is_kept_and_shown_as_text_and_the_report_says_which_exceptions_lack_one(firm, monkeypatch):
    monkeypatch.setenv("TAILRUN_USER", "risk-control")
    firm.backfill(OPENED, TODAY)

    def page():
        assert firm.invoke("report").exit_code == 0
        return (firm.output / "reports" / f"{TODAY}.html").read_text()

    assert page().count("No explanation yet") == 2
    for text in ("A profit warning <b>at noon</b>", "Confirmed by the desk"):
        assert firm.invoke("note", "--book", "desk", "--date", CRASH, text).exit_code == 0
    notes = firm.table("exception_notes", as_of=CRASH, book="desk")
    assert list(notes.user) == ["risk-control"] * 2 and notes.text[1] == "Confirmed by the desk"
    assert page().count("No explanation yet") == 1 and "A profit warning &lt;b&gt;at noon" in page()
    firm.backfill(CRASH, CRASH, reason="Looked at again")
    assert len(firm.table("exception_notes")) == 2


@pytest.mark.parametrize(
    ("book", "day", "text", "message"),
    [
        ("dsek", CRASH, "Why", "Did you mean 'desk'"),
        ("desk", "2023-06-21", "Why", f"Its nearest is on {CRASH}"),
        ("desk", "2023-06-24", "Why", "not a published day"),
        ("desk", CRASH, " ", "The note is empty"),
    ],
)
def test_a_note_on_no_exception_is_refused(published, book, day, text, message):
    error = published.invoke("note", "--book", book, "--date", day, text).exception
    assert isinstance(error, ConfigError) and message in str(error)
