"""From a daily run through to the audit trail."""

import json
import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tasks.audit.kept_inputs import inputs_as_used
from tasks.errors import ConfigError
from tasks.store import Store
from tests.support.firm import Firm, holding, market

pytestmark = pytest.mark.slow

FIRST, BAD_DAY, LAST = "2007-04-02", "2007-05-08", "2007-07-06"


def firm_in(folder):
    return Firm(folder, prices=market("2005-06", "2007-08"))


@pytest.fixture
def firm(tmp_path):
    return firm_in(tmp_path / "firm")


@pytest.fixture(scope="module")
def sound_record(tmp_path_factory):
    firm = firm_in(tmp_path_factory.mktemp("sound"))
    firm.backfill(FIRST, LAST)
    return firm


@pytest.fixture(scope="module")
def spoilt_record(tmp_path_factory):
    firm = firm_in(tmp_path_factory.mktemp("spoilt"))
    firm.prices.loc[BAD_DAY:, "SP500"] = (firm.prices.SP500[BAD_DAY:] * 0.96).round(2)
    firm.backfill(FIRST, LAST)
    return firm


@pytest.fixture
def published(firm, sound_record):
    shutil.copytree(sound_record.output, firm.output)
    return firm


@pytest.fixture
def corrected(firm, spoilt_record):
    """Published with a price 4% too low, which made an exception; the vendor has since corrected it."""
    shutil.copytree(spoilt_record.output, firm.output)
    return firm


def test_a_corrected_price_is_reported_once_and_published_figures_stand(firm):
    firm.prices.loc[BAD_DAY, "SP500"] -= 40
    first_run = firm.backfill(FIRST, LAST)
    before = firm.figures()
    firm.prices.loc[BAD_DAY, "SP500"] += 40
    assert "SP500 on 2007-05-08 was revised from 1467.72 to 1507.72" in firm.daily("2007-07-09").warnings[0]
    assert not firm.daily("2007-07-10").warnings
    assert firm.row("data_quality", check="revision")["as_of"] == date(2007, 7, 9)
    after = firm.figures()
    for name in ("forecasts", "pnl", "traffic_light", "capital"):
        pd.testing.assert_frame_equal(after[name][: len(before[name])], before[name], check_exact=True)

    as_used = inputs_as_used(Store(firm.output), "input_prices", first_run.run_id).to_pandas()
    pd.testing.assert_frame_equal(
        as_used.sort_values("date", ignore_index=True).drop(columns="run_id"), before["input_prices"]
    )
    assert len(firm.table("input_changes")) == 1
    verified = firm.invoke("verify", "--date", LAST)
    assert verified.exit_code == 1
    assert "no longer holds" in verified.stdout and "SP500 on 2007-05-08 was revised" in verified.stdout
    verified = firm.invoke("verify", "--date", "2007-05-07")
    assert verified.exit_code == 0 and "still holds" in verified.stdout


def test_a_restatement_keeps_every_replaced_row_and_a_removed_exception_still_counts(corrected, sound_record):
    before = {name: corrected.table(name) for name in ("forecasts", "capital")}
    count = corrected.official().exceptions.iloc[-1]
    run = corrected.backfill(BAD_DAY, LAST, reason="Vendor correction")

    restated, expected = corrected.figures(), sound_record.figures()
    for name in ("forecasts", "pnl", "contributions", "backtests", "exception_causes"):
        pd.testing.assert_frame_equal(restated[name], expected[name], check_exact=True, obj=name)
    assert run.exceptions_changed == [
        {"as_of": BAD_DAY, "book": "equities", "basis": "hypothetical", "change": "removed, but still counts"}
    ]
    assert (
        json.loads(corrected.row("runs", run_id=run.run_id)["exceptions_changed"]) == run.exceptions_changed
    )
    for name, old in before.items():
        replaced = old[corrected.table(name).run_id == run.run_id]
        kept = corrected.table("restatements", table=name)
        assert len(replaced) and set(kept.reason) == {"Vendor correction"}
        column = "var" if name == "forecasts" else "capital"
        assert sorted(json.loads(row)[column] for row in kept.row) == sorted(replaced[column])

    corrected.daily("2007-07-09")
    today = corrected.table("capital", as_of="2007-07-09").set_index("model").exceptions
    assert (today["official"], today["hs"]) == (count, count - 1)
    assert corrected.official().reason[date(2007, 5, 8)] == "retained"


def test_a_waiver_lets_a_removed_exception_go_also_afterwards(corrected):
    count = corrected.official().exceptions.iloc[-1]
    corrected.backfill(BAD_DAY, LAST, reason="Vendor correction")
    run = corrected.daily(BAD_DAY, reason="Supervisor's letter", waive_exceptions=True)
    assert [item["change"] for item in run.exceptions_changed] == ["removed and waived"]
    assert corrected.official().exceptions.iloc[-1] == count - 1
    assert corrected.row("capital", as_of=LAST, model="official")["exceptions"] == count - 1
    assert corrected.row("runs", run_id=run.run_id)["exceptions_waived"]


def test_restating_one_day_recomputes_the_later_counts_and_averages_but_not_later_forecasts(published):
    before = published.table("forecasts")
    published.positions += [
        holding("2007-06-06", "equities", "WTI", value=5e6),
        holding("2007-06-07", "equities", "SP500", value=1e6),
    ]
    run = published.daily("2007-06-06", reason="A late booking")
    assert set(before.as_of[published.table("forecasts")["var"] != before["var"]]) == {date(2007, 6, 6)}
    assert list(published.table("contributions", as_of="2007-06-06").instrument.unique()) == ["WTI"]
    oil = 5e6 * published.prices.WTI.pct_change()["2007-06-07"]
    assert published.row("pnl", as_of="2007-06-07")["hypothetical"] == pytest.approx(oil)
    capital = published.table("capital", model="official")
    assert capital.var_10d_avg60.iloc[-1] == pytest.approx(capital.var_10d[-60:].mean())
    assert capital.run_id.iloc[-1] == run.run_id
    (warning,) = run.warnings
    assert "2 positions of equities for 2007-06-06 to 2007-06-07 came late" in warning


def test_a_restatement_lists_an_exception_that_it_adds(published):
    published.prices.loc[LAST, "SP500"] *= 0.95
    run = published.daily(LAST, reason="Final close")
    assert [(item["as_of"], item["change"]) for item in run.exceptions_changed] == [(LAST, "added")]
    assert published.row("alerts", kind="exception")["as_of"] == date(2007, 7, 6)


def test_a_dividend_readjustment_is_no_revision(published):
    published.prices.loc[:LAST, "SP500"] = (published.prices.SP500[:LAST] * 0.9873).round(2)
    published.prices.loc["2007-07-09":, "SP500"] *= 0.9873
    published.prices = published.prices.round(2)
    assert not published.daily("2007-07-09").warnings
    assert published.table("data_quality").empty and published.table("restatements").empty
    assert set(published.table("input_changes").input) == {"input_prices"}
    verified = published.invoke("verify", "--date", LAST)
    assert verified.exit_code == 0 and "still holds" in verified.stdout


def test_late_pnl_is_pending_then_missing_then_fills_its_cells_while_published_counts_stand(firm):
    rows = [
        {"date": day, "book": "equities", "reported": 10.0} for day in firm.days("2007-04-03", "2007-04-30")
    ]
    firm.pnl = [row for row in rows if str(row["date"]) != "2007-04-10"]
    firm.backfill(FIRST, "2007-04-09")
    assert "has not come" in firm.daily("2007-04-10").warnings[0]
    firm.daily("2007-04-16")
    late = date(2007, 4, 10)
    assert firm.official("clean").reason[late] == "pending" and firm.official("clean").exceptions.max() == 0
    firm.daily("2007-04-17")
    assert firm.official("clean").reason[late] == "missing"
    assert firm.row("alerts", kind="exception")["as_of"] == late

    firm.pnl = rows
    run = firm.daily("2007-04-18")
    light = firm.official("clean")
    assert (light.pnl[late], light.exception[late]) == (10, False) and 0 < light.probability[late] < 1
    assert (
        list(light.exceptions[-3:])
        == list(firm.table("capital", model="official").exceptions[-3:])
        == [0, 1, 0]
    )
    assert firm.row("data_quality", check="pnl_late")["date"] == late
    assert firm.row("input_pnl", date=late)["run_id"] == run.run_id
    assert {json.loads(row)["reason"] for row in firm.table("restatements").row} == {"missing"}
    assert firm.table("data_quality", check="revision").empty


@pytest.mark.quick
def test_a_late_loss_counts_from_the_day_it_comes(firm):
    firm.pnl = [{"date": "2007-04-03", "book": "equities", "reported": 0}]
    firm.backfill(FIRST, "2007-04-04")
    firm.pnl += [
        {"date": day, "book": "equities", "reported": -1e6 * (day[-1] == "4")}
        for day in ("2007-04-04", "2007-04-05")
    ]
    firm.daily("2007-04-05")
    light = firm.official("clean")
    assert (list(light.exception), list(light.exceptions)) == ([False, True, False], [0, 0, 1])
    assert firm.table("restatements").empty


def test_changing_the_official_model_keeps_the_record(firm):
    firm.settings["models"] = {"old": {"base": "hs"}}
    firm.settings["risk"] = {"model": "old", "window": 250}
    firm.backfill("2007-02-01", LAST)
    count = firm.official().exceptions.iloc[-1]
    firm.settings["risk"] = {"model": "riskmetrics", "window": 250}
    firm.daily("2007-07-09")

    capital = firm.table("capital", model="official")
    assert list(capital.source_model[-2:]) == ["old", "riskmetrics"]
    assert capital.exceptions.iloc[-1] == count > 0
    assert capital.var_10d_avg60.iloc[-1] == pytest.approx(capital.var_10d[-60:].mean())
    assert firm.official().source_model.iloc[-1] == "old"
    assert firm.row("capital", model="riskmetrics")["exceptions"] == 0
    summary = firm.row("summary", as_of="2007-07-09")
    assert abs(summary["change_from_refit"]) > abs(summary["change_from_market"])
    assert [json.loads(text)["risk"]["model"] for text in firm.table("runs").configuration] == [
        "old",
        "riskmetrics",
    ]

    firm.backfill("2007-07-02", "2007-07-09", reason="Check")
    pd.testing.assert_frame_equal(firm.table("capital", model="official"), capital)
    official = firm.table("forecasts", official=True, horizon_days=1, confidence=0.99)
    assert list(official.model[-3:]) == ["old", "old", "riskmetrics"] and official.as_of.is_unique
    del firm.settings["models"]
    with pytest.raises(ConfigError, match="no longer defines"):
        firm.daily(LAST, reason="Check")


def test_a_file_that_rolls_forward_revises_nothing(published):
    published.prices = published.prices["2005-09-15":]
    assert not published.daily("2007-07-09").warnings
    assert published.table("input_changes").empty
    assert np.datetime64(published.table("input_prices").date.min()) < np.datetime64("2005-09-15")
