import inspect
import os
import subprocess
import sys

import pandas as pd
import pytest

from flows.cli import main
from flows.cli.commands.read import read
from tasks.ingest import Source
from tests.support.firm import TAILRUN


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Saves `text` as p.csv and runs the command: its exit code, its output and its notes."""
    monkeypatch.chdir(tmp_path)

    def run(text, *flags, file="p.csv"):
        (tmp_path / "p.csv").write_text(text, encoding="utf-8")
        monkeypatch.setattr(sys, "argv", ["tailrun", "read", str(file), *flags])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capfd.readouterr()

    return run


def test_prints_plain_csv_oldest_first_and_notes_apart(run):
    code, out, err = run('Title\nDatum;B;"A, Inc"\n17.01.2024;2,5;1.000,25\n16.01.2024;2,25;\n')
    assert code == 0
    assert out == 'date,instrument,price\n2024-01-16,B,2.25\n2024-01-17,"A, Inc",1000.25\n2024-01-17,B,2.5\n'
    assert "row 1 ('Title')" in err
    assert run(out)[:2] == (0, out)


def test_every_option_of_a_source_has_a_flag():
    assert set(Source.model_fields) - {"path", "url", "query"} <= set(inspect.signature(read).parameters)


def test_flags_settle_what_is_ambiguous(run):
    text = "date;Last;Settle\n03/04/2024;1;1,234\n"
    code, out, err = run(text)
    assert (code, out) == (3, "")
    assert "p.csv, row 1" in err and "--columns price=NAME" in err
    flags = ["--columns", "price=Settle", "--date-format", "%d/%m/%Y", "--decimal", ",", "--instrument", "CL"]
    assert run(text, *flags)[:2] == (0, "date,instrument,price\n2024-04-03,CL,1.234\n")


@pytest.mark.parametrize("flags", [("--decimal", ";"), ("--columns", "Settle"), ("--date-format", "DMY")])
def test_a_senseless_flag_is_bad_usage(run, flags):
    code, _, err = run("date,close\n2024-01-16,1\n", *flags)
    assert code == 2
    assert flags[0] in err


def test_the_configuration_gives_the_files_options_and_the_calendar(run, tmp_path):
    (tmp_path / "project").mkdir()
    (tmp_path / "project/t.toml").write_text(
        'calendar = "XETR"\n[inputs]\npositions = "none.csv"\n'
        'prices = ["gone/*.csv", { path = "../*.csv", instrument = "DAX", date_format = "%d/%m/%Y" }]\n'
    )
    text = "time,price\n03/04/2024 17:30,1\n03/04/2024 20:00,2\n"
    assert run(text, "--config", "project/t.toml")[1].endswith("\n2024-04-03,DAX,1.0\n")
    assert run(text, "--config", "project/t.toml", "--instrument", "X")[1].endswith("\n2024-04-03,X,1.0\n")


def test_a_bad_row_is_named_and_the_others_are_printed(run):
    code, out, err = run("date,close\n2024-01-16,1\n2024-01-17,lots\n")
    assert (code, out) == (3, "date,instrument,price\n2024-01-16,p,1.0\n")
    assert "p.csv, row 3: 'lots'" in err


@pytest.mark.parametrize("frequency", ["W-FRI", "BME"])
def test_data_that_is_not_daily_is_refused(run, frequency):
    days = pd.date_range("2020-01-01", periods=12, freq=frequency)
    code, out, err = run("date,close\n" + "".join(f"{day.date()},1\n" for day in days))
    assert (code, out) == (3, "")
    assert "not daily" in err


def test_a_day_that_has_not_closed_is_left_out(run):
    code, out, err = run("date,close\n2150-01-16,1\n")
    assert (code, out) == (0, "date,instrument,price\n")
    assert "2150-01-16 has not closed" in err


def test_a_missing_file(run):
    code, _, err = run("", file="nothing.csv")
    assert code == 3
    assert "No file matches nothing.csv" in err


def test_real_bad_prints_are_flagged_and_left_as_they_are(run, reference_data):
    code, out, err = run("", file=reference_data / "vendor/yahoo_classic_ibex_bad_prints.csv")
    assert code == 0
    assert "1993-02-15,yahoo_classic_ibex_bad_prints,9865.290039\n" in out
    assert any("Warning" in line and "1993-" in line for line in err.splitlines())
    assert "Warning" not in run("", file=reference_data / "vendor/wsj_spx.csv")[2]


@pytest.mark.slow
def test_the_real_command_writes_utf8_under_any_locale(tmp_path):
    (tmp_path / "p.csv").write_text("Prévu\ndate,Nestlé\n2024-01-16,1\n", encoding="utf-8")
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run([TAILRUN, "read", "p.csv"], cwd=tmp_path, env=env, capture_output=True, timeout=120)
    assert (done.returncode, done.stdout.decode()) == (0, "date,instrument,price\n2024-01-16,Nestlé,1.0\n")


@pytest.mark.parametrize("beside", ["Volume", "High"])
def test_holdings_are_no_prices_for_showing_some_of_the_days_trading(run, beside):
    header = f"Symbol,Quantity,Price,Market Value,Ex-Dividend Date,{beside}"
    code, out, _ = run(f"Positions as of 2024-08-29\n\n{header}\nAAA,10,5.5,55,6/21/2024,7\n")
    assert (code, out) == (0, "date,book,instrument,quantity,value\n2024-08-29,p,AAA,10.0,\n")


def test_bars_with_a_quantity_and_a_value_traded_are_prices(run):
    out = run("Date,Symbol,Open,Close,Quantity,Value\n2024-08-29,AAA,5,5.5,10,55\n")[1]
    assert out == "date,instrument,price\n2024-08-29,AAA,5.5\n"
