"""The case of docs/capital.md, step by step, and the thresholds of each regime. The prices are made up."""

import math
from datetime import date

import numpy as np
import pandas as pd
import pytest

from flows.cli.demos.crash_of_2008 import CRASH_OF_2008
from tests.support.firm import Firm, holding, market

pytestmark = pytest.mark.slow

REGIMES = {"regimes": ["basel2", "basel2.5", "frtb"]}


def worked_case(folder, **capital):
    """Prices go up and down by 1 on alternate days, and make a few lasting falls."""
    days = market("2004", "2007").index
    changes = pd.DataFrame(
        {name: np.where(np.arange(len(days)) % 2, 1.0, -1.0) for name in ("SHARE", "OIL")}, days
    )
    changes.loc[["2004-10-05", "2005-01-04"]] -= np.array([20, 10])
    positions = [holding("2006-01-03", "desk", "SHARE", 300), holding("2006-01-03", "desk", "OIL", 100)]
    firm = Firm(folder, positions, 500 + changes.cumsum(), capital=REGIMES | capital)
    firm.instruments = [
        {"instrument": "SHARE", "returns": "absolute", "risk_class": "equity", "liquidity_horizon": 10},
        {"instrument": "OIL", "returns": "absolute", "risk_class": "commodity", "liquidity_horizon": 20},
    ]
    return firm, changes


def with_losses(firm, count, loss=-1000.0, last="2007-06-29"):
    days = firm.days("2006-06-02", last)
    firm.pnl = [
        {"date": day, "book": "desk", "reported": loss if 1 <= len(days) - number <= count else 0.0}
        for number, day in enumerate(days)
    ]
    firm.backfill("2006-06-01", last)
    return firm.table("capital", model="official").set_index(["regime", "as_of"])


def test_the_worked_case(tmp_path):
    firm, changes = worked_case(tmp_path)
    assert list(changes.SHARE[["2004-10-05", "2005-01-04"]]) == [-21, -19]
    rows = with_losses(firm, 6).xs(date(2007, 6, 29), level="as_of")

    var = (300 * 1 + 100 * 1) * math.sqrt(10)
    assert rows.capital["basel2"] == pytest.approx((3 + 0.50) * var) == pytest.approx(4427.19, abs=0.005)

    stressed = (300 * 19 + 100 * 9) * math.sqrt(10)
    assert tuple(rows.loc["basel2.5", ["var_charge", "svar_10d"]]) == pytest.approx((3.5 * var, stressed))
    assert (
        rows.capital["basel2.5"]
        == pytest.approx(3.5 * (var + stressed))
        == pytest.approx(77475.80, abs=0.005)
    )
    assert rows.stress_start["basel2.5"] <= date(2004, 10, 5) and rows.stress_end["basel2.5"] >= date(
        2005, 1, 4
    )

    share, oil = 300 * 20, 100 * 10
    diversified = math.hypot(share + oil, oil)
    imcc = 0.5 * diversified + 0.5 * (share + math.hypot(oil, oil))
    assert rows.imcc["frtb"] == pytest.approx(imcc)
    assert rows.capital["frtb"] == pytest.approx((1.5 + 0.26) * imcc) == pytest.approx(12747.05, abs=0.005)
    assert set(rows.status) == {"ok"} and not rows.provisional.any()


def test_each_threshold_from_both_sides(tmp_path):
    capital = with_losses(worked_case(tmp_path)[0], 14)
    basel2, frtb = (capital.loc[name].groupby("exceptions").last() for name in ("basel2", "frtb"))
    assert list(basel2.zone[[4, 5, 9, 10]]) == ["green", "yellow", "yellow", "red"]
    assert list(basel2.multiplier.loc[4:11]) == pytest.approx([3, 3.4, 3.5, 3.65, 3.75, 3.85, 4, 4])
    assert list(frtb.multiplier.loc[4:11]) == pytest.approx([1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2, 2])
    assert list(frtb.desk_eligible[[12, 13]]) == [True, False]
    fifth = basel2.loc[5]
    assert (fifth.change_from_multiplier, fifth.change_from_var) == pytest.approx(
        (0.4 * fifth.var_10d, 0), abs=1e-9
    )


def test_the_desk_limit_at_97_5_percent_from_both_sides(tmp_path):
    firm, changes = worked_case(tmp_path)
    # Three deeper days lift the 99% VaR, the second worst, and leave the 97.5% one, the sixth.
    changes.loc[["2006-10-03", "2006-10-10", "2006-10-17"]] -= 3
    firm.prices = 500 + changes.cumsum()
    frtb = with_losses(firm, 31, loss=-500.0).loc["frtb"]
    assert list(frtb.exceptions_975[-2:]) == [30, 31] and frtb.exceptions.max() <= 3
    assert list(frtb.desk_eligible[-2:]) == [True, False]


def test_a_higher_base_multiplier_and_a_plus_factor_fixed_for_the_quarter(tmp_path):
    firm, _ = worked_case(tmp_path, base_multiplier=3.5, plus_factor="quarterly")
    basel2 = with_losses(firm, 8, last="2007-07-03").loc["basel2"]
    assert list(basel2.exceptions[-3:]) == [6, 7, 8]
    assert list(basel2.multiplier[-3:]) == [3.5, 4.0, 4.0]


def test_early_warning(tmp_path):
    firm, _ = worked_case(tmp_path)
    with_losses(firm, 3)
    row = firm.row("summary", as_of="2007-06-29")
    assert (row["next_zone"], row["exceptions_to_next_zone"]) == ("yellow", 2)
    assert row["next_zone_cost"] == pytest.approx(0.4 * row["var_10d"])
    assert row["oldest_exception_drops"] == firm.days("2007-06-27", "2008")[250]


@pytest.mark.quick
def test_a_fixed_stress_period_is_never_used_before_it_has_ended(tmp_path):
    firm = Firm(tmp_path, capital={"regimes": ["basel2.5"], "stress_period": ["2007-01-01", "2007-12-31"]})
    firm.backfill("2007-12-28", "2007-12-31")
    rows = firm.table("capital", model="official")
    assert math.isnan(rows.capital[0]) and "has not ended" in rows.status[0]
    worst = np.sort(firm.prices.SP500.pct_change()["2007"])[1]
    assert rows.svar_10d[1] == pytest.approx(-1e6 * worst * math.sqrt(10))


def test_frtb_scales_a_reduced_set_up_for_an_instrument_without_a_stress_history(tmp_path):
    prices = market("2001", "2007")
    prices.loc[:"2005", "WTI"] = np.nan
    positions = [
        holding("2007-01-03", "desk", "SP500", value=1e6),
        holding("2007-01-03", "desk", "WTI", value=1e5),
    ]
    firm = Firm(tmp_path, positions, prices, capital={"regimes": ["frtb"]})
    firm.daily("2007-10-01")

    def shortfall(pnl):
        return -np.sort(pnl)[:6].mean()

    pnl = (prices.pct_change(10) * [1e6, 0, 1e5])[:"2007-10-01"]
    ratio = shortfall(pnl.sum(axis=1)[-250:]) / shortfall(pnl.SP500[-250:])
    row = firm.row("stress")
    assert row["es_stressed"] == pytest.approx(
        pnl.SP500.rolling(250).apply(shortfall, raw=True).max() * max(ratio, 1)
    )
    assert row["reduced_share"] == pytest.approx(1 / ratio)


def test_the_attribution_test_sets_the_front_offices_pnl_against_ours(tmp_path):
    firm = Firm(
        tmp_path,
        [holding("2006-01-03", name, "SP500", value=1e6) for name in ("near", "far")],
        capital=REGIMES,
    )
    returns = firm.prices.pct_change()["2006-06":"2007-06"]
    firm.pnl = pd.concat(
        pd.DataFrame({"date": returns.index, "book": book, "reported": 1e6 * returns[name].to_numpy()})
        for book, name in (("near", "SP500"), ("far", "WTI"))
    )
    firm.backfill("2006-06-01", "2007-06-29")
    rows = firm.table("capital", as_of="2007-06-29", model="official", regime="frtb").set_index("book")
    assert dict(rows.pla_zone) == {"far": "red", "near": "green"}


def test_the_demo_carried_on_to_2018_finds_the_autumn_of_2008(tmp_path):
    from tasks.runs import RunRequest
    from tasks.settings.loading import load_config
    from tests.support.firm import run_request

    path = CRASH_OF_2008.create(tmp_path)
    # The stress period does not depend on the model, so the quickest will do.
    text = path.read_text().replace('model = "evt_rob"\nchallengers = ["hs", "fhs"]', 'model = "hs"')
    text += '[capital]\nregimes = ["basel2.5", "frtb"]\n[report]\nenabled = false\n'
    path.write_text(text + '[backtest]\nbattery = "off"\n')
    run = run_request(load_config(path), RunRequest("backfill", date(2008, 1, 2), date(2018, 12, 28)))
    stress = pd.read_parquet(tmp_path / "output/stress")
    assert not run.rejections and (stress.stress_end <= stress.as_of).all()
    later = stress[(stress.book == "firm/equities") & (stress.as_of >= date(2009, 1, 2))]
    assert (later.stress_start <= date(2008, 9, 29)).all() and (later.stress_end >= date(2008, 11, 20)).all()
