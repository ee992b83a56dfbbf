"""The published tables against figures worked out here with pandas alone."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import riskmodels
from riskmodels.errors import FitError
from riskmodels.models.location_scale import LocationScale
from tests.support.firm import Firm, holding, market
from tests.support.numbers import assert_close

pytestmark = pytest.mark.slow

PLUS = {5: 0.40, 6: 0.50, 7: 0.65, 8: 0.75, 9: 0.85}


def test_pnl_exceptions_and_capital_match_an_independent_calculation(tmp_path):
    quantities = {"2006-12-29": {"SP500": 900, "WTI": -500}, "2008-03-14": {"SP500": 700, "NASDAQ": 150}}
    positions = [holding(day, "desk", *held) for day, rows in quantities.items() for held in rows.items()]
    firm = Firm(tmp_path, positions)
    firm.backfill("2007-01-03", "2008-12-31")

    prices = firm.prices
    held = pd.DataFrame(quantities).T.fillna(0).reindex(columns=prices.columns)
    held = held.set_axis(pd.to_datetime(held.index)).reindex(prices.index).ffill()
    days, returns = prices.loc["2007-01-03":"2008-12-31"].index, prices.pct_change()
    pnl = (held.shift() * prices.diff()).sum(axis=1)[days]
    var = pd.Series(
        {day: -np.sort(returns.loc[:day].tail(250) @ (held * prices).loc[day])[1] for day in days}
    )
    counts = (pnl < -var.shift()).rolling(250, min_periods=1).sum()
    multiplier = 3 + counts.map(lambda count: 1 if count >= 10 else PLUS.get(count, 0))
    ten_days = var * np.sqrt(10)
    capital = np.maximum(ten_days, multiplier * ten_days.rolling(60, min_periods=1).mean())

    published = firm.table("capital", model="official")
    assert_close(firm.table("pnl").hypothetical, pnl, rtol=1e-9, atol=1e-6)
    frozen = (held.shift(10) * prices.diff(10)).sum(axis=1, min_count=3)[days]
    assert firm.table("pnl").hypothetical_10d[:9].isna().all()
    assert_close(firm.table("pnl").hypothetical_10d[9:], frozen[9:], rtol=1e-9, atol=1e-6)
    assert list(firm.official().exceptions) == list(counts[1:]) == list(published.exceptions[1:])
    assert_close(published.capital, capital, rtol=1e-10)
    assert_close(published.rwa, 12.5 * capital, rtol=1e-10)
    assert set(published.zone) >= {"green", "yellow"}
    assert list(published.provisional) == [True] * 250 + [False] * (len(days) - 250)

    last_year = riskmodels.backtest(pnl[-250:].to_numpy(), var.shift()[-250:].to_numpy())
    tests = firm.table("backtests", as_of="2008-12-31", horizon_days=1, confidence=0.99).set_index("test")
    for name in ("kupiec", "independence", "conditional_coverage", "ljung_box_5", "duration"):
        assert tests.p_value[name] == pytest.approx(last_year.p_value[name])
    battery_days = firm.table("backtests", test="overall").as_of.unique()
    assert [f"{day:%m-%d}" for day in battery_days[-4:]] == ["03-31", "06-30", "09-30", "12-31"]


@pytest.mark.quick
def test_fees_hide_an_exception_on_reported_pnl_that_still_counts(tmp_path):
    firm = Firm(tmp_path, backtest={"bases": ["clean"]})
    components = {"fees": 30e3, "commissions": 4e3, "net_interest": 300.0, "reserves": -20.0, "intraday": 1.0}
    firm.pnl = [
        {"date": "2007-02-26", "book": "equities", "reported": 0.0},
        {"date": "2007-02-27", "book": "equities", "reported": -500.0, **components},
    ]
    firm.backfill("2007-02-23", "2007-02-27")

    pnl = firm.row("pnl", as_of="2007-02-27")
    assert (pnl["actual"], pnl["clean"]) == (-34_800, -34_781)
    assert [firm.official(basis).exception.iloc[-1] for basis in ("reported", "clean")] == [False, True]
    summary = firm.row("summary", as_of="2007-02-27")
    assert (summary["exceptions"], summary["reported_exceptions"]) == (1, 0)
    assert firm.row("capital", as_of="2007-02-27", model="official")["exceptions"] == 1


def test_the_official_count_is_the_larger_count_and_never_that_of_reported_pnl(tmp_path):
    firm = Firm(tmp_path)
    losses = {"2007-02-22": (-1e6, 0), "2007-02-23": (-1e6, 0), "2007-02-26": (-1e6, -1e6)}
    firm.pnl = [
        dict(
            zip(("reported", "intraday"), losses.get(str(day), (0, 0)), strict=True),
            date=day,
            book="equities",
        )
        for day in firm.days("2007-02-21", "2007-02-28")
    ]
    firm.backfill("2007-02-20", "2007-02-28")
    counts = {
        basis: firm.official(basis).exceptions.iloc[-1] for basis in ("hypothetical", "clean", "reported")
    }
    assert counts == {"hypothetical": 1, "clean": 2, "reported": 3}
    assert firm.row("capital", as_of="2007-02-28", model="official")["exceptions"] == 2


def test_a_loss_equal_to_the_var_is_no_exception(tmp_path):
    firm = Firm(tmp_path)
    firm.daily("2007-03-01")
    var = firm.row("summary")["var"]
    firm.pnl = [{"date": "2007-03-02", "book": "equities", "reported": -var}]
    firm.daily("2007-03-02")
    assert list(firm.official("clean").exception) == [False]


def test_between_refits_the_parameters_stand_and_are_rescaled_to_todays_book(tmp_path):
    positions = [holding("2007-01-03", "desk", "SP500", 1000), holding("2007-01-03", "desk", "WTI", 3000)]
    firm = Firm(tmp_path, positions, risk={"model": "fhs", "window": 500})
    firm.daily("2008-03-19")

    returns = firm.prices.pct_change()[["SP500", "WTI"]]

    def history(held_on, until):
        exposure = firm.prices.loc[held_on, ["SP500", "WTI"]] * [1000, 3000]
        return (returns.loc[:until].tail(500) @ exposure / exposure.sum()).to_numpy(), exposure.sum()

    fitted, _ = history("2008-03-03", "2008-03-03")
    today, gross = history("2008-03-19", "2008-03-19")
    scale = history("2008-03-19", "2008-03-03")[0].std() / fitted.std()
    expected = riskmodels.model("fhs").fit(fitted).update(today, scale).forecast()
    row = firm.row("forecasts", horizon_days=1, confidence=0.99)
    assert (row["var"], row["es"]) == pytest.approx((expected.var * gross, expected.es * gross), rel=1e-6)
    assert (row["fit_date"], row["target_date"]) == (date(2008, 3, 3), date(2008, 3, 20))
    assert firm.row("forecasts", horizon_days=10, confidence=0.99)["target_date"] == date(2008, 4, 3)


def test_a_failed_fit_falls_back_on_an_earlier_one_and_then_on_historical_simulation(tmp_path, monkeypatch):
    real_fit, crash = LocationScale.fit, market().SP500.pct_change()["2007-02-27"]

    def fit(model, returns):
        if model.has_parameters and np.isclose(returns, crash, rtol=1e-12).any():
            raise FitError("no convergence")
        return real_fit(model, returns)

    monkeypatch.setattr(LocationScale, "fit", fit)
    firm = Firm(tmp_path, risk={"model": "fhs", "challengers": ["hs"], "window": 500, "paths": 1000})
    assert not firm.backfill("2007-02-28", "2007-12-03").rejections
    key = {"horizon_days": 1, "confidence": 0.99}
    march, december = (
        firm.row("forecasts", model="fhs", as_of=day, **key) for day in ("2007-03-05", "2007-12-03")
    )
    assert march["status"].startswith("fallback_previous_fit") and march["fit_date"] == date(2007, 2, 1)
    assert december["status"].startswith("fallback_historical")
    assert december["var"] == firm.row("forecasts", model="hs", as_of="2007-12-03", **key)["var"]
    assert list(firm.table("fits", model="fhs").converged[:2]) == [True, False]


def test_parents_are_portfolios_and_flat_books_have_no_risk(tmp_path):
    positions = [
        holding("2007-01-03", "bank/long", "SP500", 100),
        holding("2007-01-03", "bank / short/", "SP500", -100),
        holding("2007-03-05", "bank/short", "SP500", 0),
    ]
    firm = Firm(tmp_path, positions, risk={"model": "evt_rob", "window": 500, "paths": 1000})
    firm.backfill("2007-03-01", "2007-03-07")
    summary = firm.table("summary").set_index(["as_of", "book"])
    before, after = summary.loc[date(2007, 3, 2)], summary.loc[date(2007, 3, 6)]
    assert before["var"]["bank"] == 0 < before["var"]["bank/short"]
    assert before.diversification["bank"] == before["var"]["bank/long"] + before["var"]["bank/short"]
    assert after["var"]["bank/short"] == 0
    assert after["var"]["bank"] == pytest.approx(after["var"]["bank/long"], rel=0.05)
    assert set(summary.status) == {"ok"}


def test_a_parent_has_its_own_pnl_or_the_sum_of_all_its_children(tmp_path):
    firm = Firm(tmp_path, [holding("2007-01-03", f"bank/{name}", "SP500", 100) for name in "ab"])
    rows = [
        ("01", "bank/a", 1),
        ("01", "bank/b", 2),
        ("02", "bank/a", 4),
        ("05", "bank", 8),
        ("05", "bank/a", 16),
    ]
    firm.pnl = [{"date": f"2007-03-{day}", "book": book, "reported": amount} for day, book, amount in rows]
    firm.backfill("2007-02-28", "2007-03-05")
    pnl = firm.table("pnl", book="bank")
    np.testing.assert_array_equal(pnl.clean, [np.nan, 3, np.nan, 8])
    assert list(pnl.front_office.fillna("none")) == ["none", "received", "pending", "received"]


def test_a_blend_is_the_mean_of_what_its_members_publish(tmp_path):
    models = {"hs300": {"base": "hs", "window": 300}, "mix": {"base": "blend", "members": ["fhs", "hs300"]}}
    firm = Firm(
        tmp_path, risk={"model": "mix", "challengers": ["fhs", "hs300"], "window": 500}, models=models
    )
    firm.backfill("2007-02-26", "2007-03-02")
    mix, fhs, hs = (firm.table("forecasts", model=name)[["var", "es"]] for name in ("mix", "fhs", "hs300"))
    assert_close(mix, (fhs + hs) / 2, rtol=1e-14)


def test_every_model_can_be_a_challenger(tmp_path):
    names = list(riskmodels.model_names())
    firm = Firm(tmp_path, prices=market("2002"), risk={"model": "hs", "challengers": names, "paths": 1000})
    firm.backfill("2007-02-28", "2007-03-02")
    forecasts = firm.table("forecasts")
    assert len(forecasts) == len(names) * 3 * 4
    assert (forecasts.es >= forecasts["var"]).all() and (forecasts["var"] > 0).all()
    assert not forecasts.status.str.contains("fallback").any()


def test_the_probability_of_the_pnl_is_that_of_yesterdays_distribution(tmp_path):
    firm = Firm(tmp_path, risk={"model": "riskmetrics", "window": 250})
    firm.backfill("2007-02-20", "2007-02-26")
    firm.daily("2007-02-28")
    light = firm.official()
    assert_close(light.probability, norm.cdf(light.pnl / light["var"] * norm.ppf(0.99)), rtol=1e-6)


def test_intervals_lie_around_the_official_figures(tmp_path):
    firm = Firm(tmp_path, risk={"model": "fhs", "window": 500, "paths": 1000}, intervals={"replicates": 99})
    firm.backfill("2007-03-01", "2007-03-02")
    both = firm.table("intervals").merge(firm.table("forecasts"), on=["as_of", "horizon_days", "confidence"])
    assert len(both) == 8
    assert ((both.var_lower < both["var"]) & (both["var"] < both.var_upper)).all()
