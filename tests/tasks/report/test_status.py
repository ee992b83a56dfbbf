"""`tailrun status`: what needs attention, in the terminal and as JSON."""

import json
import os
import socket
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from flows.cli.screens.outcome import show_outcome
from flows.cli.screens.status import show_status
from tasks.errors import DataError
from tasks.report.status import current_status
from tasks.settings.loading import load_config
from tests.support.awkward import DAY, NAMES, awkward_firm
from tests.support.firm import Firm, holding

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    firm = awkward_firm(tmp_path_factory.mktemp("status"))
    firm.settings["report"] = {"enabled": False}
    firm.backfill("2008-09-22", DAY)
    return firm


def notices(firm, now):
    status = current_status(load_config(firm.config_path), datetime.fromisoformat(now).replace(tzinfo=UTC))
    return {notice.kind: notice.message for notice in status.notices}


def test_the_screen_has_every_name_and_figure_within_80_columns(awkward):
    result = awkward.command("status", env=os.environ | {"COLUMNS": "80"})
    lines = result.stdout.splitlines()
    assert result.returncode == 0 and max(map(len, lines)) <= 80 and "\x1b" not in result.stdout
    for name in NAMES:
        book = awkward.row("summary", as_of=DAY, book=name)
        cells = next(line.split() for line in lines if line.startswith(f"{name} "))
        assert (cells[1], cells[3]) == (f"{book['var']:,.0f}", f"{book['es']:,.0f}")
        assert cells[-2:] == [str(book["exceptions"]), book["zone"]]
    assert "broken: NOWHERE has no prices" in result.stdout and "All 8 books: under 250 days" in result.stdout
    assert next(line.split() for line in lines if line.startswith("broken "))[1] == "withheld"


def test_the_json_is_strict_and_equals_the_summary(awkward):
    status = json.loads(awkward.command("status", "--json").stdout, parse_constant=pytest.fail)
    assert (status["as_of"], status["stale"], status["severity"]) == (DAY, True, "critical")
    summary = awkward.table("summary", as_of=DAY).dropna(subset="var")
    expected = dict(zip(summary.book, summary["var"], strict=True)) | {"broken": None}
    assert {book["book"]: book["var"] for book in status["books"]} == expected
    found = {(notice["kind"], notice["book"]) for notice in status["notices"]}
    assert {("withheld", "broken"), ("limit_breach", "[red]"), ("exception", "broken")} <= found
    assert ("data_warning", "{{7*7}}") in found and status["last_run"]["outcome"] == "rejected"


@pytest.mark.parametrize("columns", [30, 60, 80])
def test_nothing_is_cut_however_narrow_the_terminal(awkward, columns, monkeypatch, capsys):
    status, name = current_status(load_config(awkward.config_path)), "a long name " * 8 + "\x1b[31m\n"
    book = status.books[0] | {"book": name, "var": 1_234_567_890_123.0}
    monkeypatch.setenv("COLUMNS", str(columns))
    show_status(replace(status, books=[book]))
    screen = capsys.readouterr().out
    assert "a long name " * 8 + "\\x1b[31m\\n" in screen and "1,234,567,890,123" in screen


def test_a_name_that_the_terminal_cannot_encode_is_escaped(tmp_path):
    firm = Firm(tmp_path, [holding("2006-01-03", "Zürich", "SP500", value=1e6)])
    firm.daily("2008-08-29")
    result = firm.command("status", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (result.returncode, result.stderr) == (0, "")
    assert "Z\\xfcrich" in result.stdout


def test_it_loads_nothing_heavy(awkward):
    script = (
        "import sys; from flows.cli import app; app(['status'], standalone_mode=False);"
        "sys.exit(sorted({'numba', 'prefect', 'great_expectations', 'scipy'} & set(sys.modules)) or 0)"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=awkward.folder, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


def test_a_day_is_stale_once_a_later_business_day_has_ended(tmp_path):
    firm = Firm(tmp_path)
    firm.daily("2008-08-29")
    # A weekend and Labor Day follow, and Tuesday ends at 04:00 UTC in New York.
    for now in ("2008-08-30T12:00", "2008-09-02T12:00", "2008-09-03T03:59"):
        assert "stale" not in notices(firm, now)
    assert "5 days old" in notices(firm, "2008-09-03T04:01")["stale"]


def test_a_failed_run_and_undelivered_alerts_are_shown_until_mended(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        firm = Firm(tmp_path, alerts={"urls": [f"json://127.0.0.1:{deaf.getsockname()[1]}/hush"]})
        firm.daily("2008-08-27")
        with pytest.raises(DataError):
            firm.daily("2008-08-28", cut_off="2008-08-27")
        found = notices(firm, "2008-08-28T12:00")
        assert "There are no prices for 2008-08-28" in found["run_failed"]
        assert found["undelivered"].startswith("1 alert,") and "hush" not in found["undelivered"]
        firm.daily("2008-08-28")
    assert "run_failed" not in notices(firm, "2008-08-29T12:00")


def test_a_run_ends_with_its_days_status(tmp_path, capsys):
    firm = Firm(tmp_path)
    show_outcome(firm.backfill("2008-09-25", "2008-09-29"), load_config(firm.config_path))
    screen, judged = " ".join(capsys.readouterr().out.split()), firm.official().iloc[-1]
    assert "Market risk on 2008-09-29: 1 of 1 book needs attention" in screen and "Stale" not in screen
    assert f"hypothetical loss of {-judged.pnl:,.0f} USD against a VaR of {judged['var']:,.0f} USD" in screen
