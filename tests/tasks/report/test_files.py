"""Where reports go, and what happens when they cannot."""

import pytest

from tasks.errors import ConfigError, TailrunError
from tasks.report.files import write_report
from tasks.settings.loading import load_config
from tests.support.firm import Firm, as_date

pytestmark = pytest.mark.slow


def reports(firm):
    return sorted(path.name for path in (firm.output / "reports").iterdir())


def test_a_run_keeps_its_own_report_and_the_newest_others(tmp_path):
    firm = Firm(tmp_path, report={"keep": 2})
    assert firm.daily("2008-10-13").report == firm.output / "reports" / "2008-10-13.html"
    (firm.output / "reports" / "2008-01-02 board.html").write_text("the user's own")
    for day in ("2008-10-14", "2008-10-15"):
        (firm.output / "reports" / f"{day}.html").write_text("a later day's")
    firm.backfill("2008-10-09", "2008-10-10")
    assert reports(firm) == ["2008-01-02 board.html", "2008-10-10.html", "2008-10-15.html"]


def test_there_is_none_when_it_is_off_or_the_day_is_a_holiday(tmp_path):
    firm = Firm(tmp_path, report={"enabled": False})
    assert firm.daily("2008-10-10").report is None
    firm.settings["report"] = {"enabled": True}
    assert firm.daily("2008-10-11").report is None
    assert not (firm.output / "reports").exists()


def test_a_report_that_cannot_be_written_is_only_a_warning(tmp_path):
    firm = Firm(tmp_path, report={"enabled": True})
    firm.output.mkdir()
    (firm.output / "reports").write_text("in the way")
    run = firm.daily("2008-10-15")
    assert run.report is None and "The report was not written" in run.warnings[-1]
    assert firm.row("summary")["var"] > 0 and firm.row("runs")["outcome"] == "ok"


def test_bad_requests_are_explained(tmp_path, monkeypatch):
    firm = Firm(tmp_path)
    config = load_config(firm.save())
    with pytest.raises(TailrunError, match="Nothing is published"):
        write_report(config)
    firm.backfill("2008-10-09", "2008-10-14")
    with pytest.raises(
        ConfigError, match=r"2008-10-11 is not published.*nearest published day is 2008-10-10"
    ):
        write_report(config, as_date("2008-10-11"))
    for path, cause in [
        (tmp_path, "is a folder"),
        (firm.output / "summary" / "page.html", "inside a published table"),
        (tmp_path / "positions.csv", "is no HTML file"),
    ]:
        with pytest.raises(ConfigError, match=cause):
            write_report(config, path=path)

    monkeypatch.chdir(tmp_path)
    result = firm.invoke("report", "--date", "2008-10-10", "--output", "mail/today.html")
    assert (result.exit_code, result.stdout) == (0, "Report: mail/today.html\n")
    assert "<title>Market risk on 2008-10-10" in (tmp_path / "mail" / "today.html").read_text(
        encoding="utf-8"
    )
