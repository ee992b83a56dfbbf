import re
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from flows.cli import app, main
from tasks.runs import RunRequest
from tasks.settings.calendars import Calendar
from tasks.settings.loading import load_config
from tests.support.firm import run_request
from tests.support.world import held, world_firm, worth_in


@pytest.fixture
def init(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def init(*arguments):
        monkeypatch.setattr(sys, "argv", ["tailrun", "init", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capfd.readouterr())

    return init


def made_up_prices(calendar="XNYS", names=("A",)):
    days = Calendar(calendar).days(np.datetime64("2022-06-01"), np.datetime64("2023-12-20"))
    moves = np.random.default_rng(0).normal(0, 0.01, (len(days), len(names)))
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), pd.DatetimeIndex(days, name="date"), list(names))


@pytest.mark.slow
def test_daily_works_at_once(init):
    prices = made_up_prices(names=["A, Inc", "OIL", "YOUNG", "GONE", "GAPS", "B", "C"])
    prices["OIL"] -= prices["OIL"].median()
    prices.loc[:"2023-10", "YOUNG"] = prices.loc["2023-11":, "GONE"] = prices.loc["2023-03", "GAPS"] = np.nan
    prices.to_csv('my "prices" [1].csv')
    code, said = init("desk", "--prices", 'my "prices" [1].csv')
    assert code == 0
    assert all(name in said for name in prices) and "tailrun daily --config desk" in said
    assert pd.read_csv("desk/positions.csv")["instrument"].tolist() == ["A, Inc", "B", "C", "OIL"]

    # The default model would add its compilation to this test, and nothing to what it shows.
    config = Path("desk/tailrun.toml")
    config.write_text(config.read_text().replace('# model = "evt_rob"', 'model = "hs"'))
    run_request(load_config(config), RunRequest("daily", None, None))
    forecasts = pd.read_parquet("desk/output/forecasts")
    assert set(forecasts["as_of"]) == {date(2023, 12, 20)}
    assert (forecasts["var"] > 0).all()


@pytest.mark.parametrize("calendar", ["XNYS", "weekdays", "24/7", "XLON", "XETR"])
def test_the_calendar_fits_the_dates(init, calendar):
    made_up_prices(calendar).to_csv("p.csv")
    init("--prices", "p.csv")
    assert load_config("tailrun.toml").calendar == calendar


def test_a_file_that_is_a_day_behind_is_held_too(init):
    prices = made_up_prices(names=["A", "B"])
    prices["A"].to_csv("a.csv")
    prices["B"][:"2023-12-19"].to_csv("b.csv")
    assert "2023-12-19" in init("--prices", "a.csv", "--prices", "b.csv")[1]
    assert pd.read_csv("positions.csv")["instrument"].tolist() == ["A", "B"]


def test_padded_weekends_are_not_business_days(init):
    made_up_prices().asfreq("D").ffill().to_csv("p.csv")
    init("--prices", "p.csv")
    assert load_config("tailrun.toml").calendar == "XNYS"


def test_nothing_is_overwritten(init):
    made_up_prices().to_csv("p.csv")
    Path("positions.csv").write_text("mine")
    assert init("--prices", "*.csv")[0] == 0
    assert Path("positions.csv").read_text() == "mine"
    assert [source.path for source in load_config("tailrun.toml").inputs.prices] == ["p.csv"]
    Path("tailrun.toml").write_text("mine")
    code, said = init("--prices", "p.csv")
    assert (code, Path("tailrun.toml").read_text()) == (2, "mine")
    assert "already exists" in said


def test_nothing_is_written_until_the_prices_can_be_read(init):
    Path("p.csv").write_text("date,close\n03/04/2024,1\n")
    code, said = init("desk", "--prices", "p.csv")
    assert code == 3
    assert "date_format" in said and not Path("desk").exists()
    code, said = init("desk", "--prices", "p.csv", "--date-format", "%d/%m/%Y")
    assert code == 0
    assert "Add more history" in said
    assert load_config("desk/tailrun.toml").inputs.prices[0].date_format == "%d/%m/%Y"


def test_prices_already_in_the_folder_are_found(init):
    Path("prices").mkdir()
    made_up_prices().to_parquet("prices/a.parquet")
    init()
    assert pd.read_csv("positions.csv")["instrument"].tolist() == ["A"]


def test_without_prices_it_writes_a_template_whose_every_example_is_valid(init):
    code, said = init("desk")
    assert code == 0
    assert "Put your price files in" in said and Path("desk/prices").is_dir()
    config = Path("desk/tailrun.toml")
    config.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", config.read_text()))
    assert load_config(config).risk.challengers == ("hs", "fhs")


def test_it_turns_on_the_periods_that_the_prices_cover(init):
    made_up_prices().to_csv("prices.csv")
    init("--prices", "prices.csv")
    assert set(load_config(Path("tailrun.toml")).scenarios) == {
        "inflation_2022",
        "gilt_crisis",
        "silicon_valley_bank",
        "worst_day",
        "worst_10_days",
    }


@pytest.mark.slow
def test_init_reads_the_ecbs_columns_as_rates_and_holds_them_as_cash(tmp_path, shared_server):
    firm = world_firm(tmp_path, held("desk", "2023-06-15", S0=1000))
    rates = firm.prices[["EURUSD", "EURJPY", "EURGBP"]].set_axis(["USD", "JPY", "GBP"], axis=1)
    rates.to_csv(firm.folder / "ecb.csv", index_label="Date")
    rates[["USD"]].to_csv(firm.folder / "bare.csv", index_label="Date")
    refused = CliRunner().invoke(
        app, ["init", str(firm.folder / "bare"), "--prices", str(firm.folder / "bare.csv")]
    )
    assert "--rates" in str(refused.exception)
    assert (
        CliRunner()
        .invoke(app, ["init", str(firm.folder), "--prices", str(firm.folder / "ecb.csv")])
        .exit_code
        == 0
    )
    assert firm.invoke("daily").exit_code == 0
    expected = 1e6 * worth_in("EUR")[["USD", "JPY", "GBP"]].pct_change().iloc[-1].sum()
    assert firm.row("pnl")["hypothetical"] == pytest.approx(expected)
    assert firm.row("summary")["currency"] == "EUR" and "currency" not in firm.row("summary")["status"]
