"""No absurd figure is marked ok, and ordinary ones are."""

import numpy as np
import pandas as pd
import pytest

import riskmodels
from riskmodels import InputError, model, rolling
from riskmodels.caviar import var_path
from riskmodels.comparison import Forecasts, compare
from tests.riskmodels.samples import real_window, sp500_returns
from tests.support.absurd import STOCK_INDICES, WINDOW, absurd, real_series


@pytest.fixture(scope="module")
def series(reference_data):
    return real_series(reference_data)


def forecast_for(returns, name, day, side=1, **options):
    """The row that a roll through the whole series has for the day."""
    at = returns.index.get_loc(day)
    start = (at - WINDOW) // 21 * 21
    part = side * returns.iloc[max(start - 21, 0) : at + 1]
    return rolling(model(name), part, net_ratio=side, **options).iloc[-1]


@pytest.mark.slow
@pytest.mark.parametrize("name", riskmodels.model_names())
def test_no_absurd_figure_is_ok_around_any_series_largest_move(series, name):
    """`benchmarks.full_roll` holds every day of every series to the same rules."""
    for label, returns in series.items():
        largest = max(WINDOW + int(np.abs(returns.to_numpy()[WINDOW:]).argmax()), WINDOW + 3)
        for side in (1, -1):
            part = side * returns.to_numpy()[largest - WINDOW - 3 : largest + 35]
            table = rolling(model(name), part, net_ratio=side)
            broken = absurd(part, table, side)[table["status"] == "ok"].any()
            assert not broken.any(), (label, side, list(broken.index[broken]))


@pytest.mark.slow
@pytest.mark.parametrize("index", STOCK_INDICES)
@pytest.mark.parametrize("side", [1, -1])
def test_the_default_is_rarely_flagged_on_a_stock_index(series, index, side):
    assert (rolling(model("evt_rob"), side * series[index], net_ratio=side)["status"] != "ok").mean() < 0.02


@pytest.mark.parametrize(("name", "day"), [("evt_rob", "2024-01-16"), ("egarch_skewt", "2024-01-17")])
def test_a_long_position_in_gas_is_capped_at_its_value(series, name, day):
    row = forecast_for(series["henry_hub_gas"], name, day)
    assert (row["var"], row["es"]) == (1, 1) and "capped_at_value" in row["status"]


def test_paths_that_lose_everything_are_flagged_too(series):
    row = forecast_for(series["henry_hub_gas"], "fhs", "2024-01-16", horizon=10)
    assert row["var"] == 1 and "capped_at_value" in row["status"]


def test_egarch_is_bounded_by_the_largest_recent_move(series):
    row = forecast_for(series["shanghai"], "egarch_normal", "1995-05-19", side=-1)
    assert "bounded_volatility" in row["status"]
    assert row["var"] == pytest.approx(2.326 * series["shanghai"]["1995-05-18"], rel=0.02)


def test_a_halved_close_is_flagged_for_as_long_as_it_carries_the_var_away():
    clean = real_window("2005-12-30", 1060)
    spoilt = clean.copy()
    spoilt[1005:1007] = (1 + clean[1005:1007]) * [0.5, 2] - 1
    before, after = (rolling(model("evt_rob"), returns) for returns in (clean, spoilt))
    assert set(before["status"]) == {"ok"} and after["var"].max() > 0.2
    assert after["status"][after["var"] > 0.1].str.contains("above_recent_moves").all()


def test_a_fit_that_does_not_hear_volatility_double_is_flagged():
    returns = 0.005 * np.random.default_rng(0).standard_normal(1020)
    deaf = model("garch_normal", mean="zero").fix(
        returns[:1000], {"omega": 7.5e-8, "alpha": 0, "beta": 0.997}
    )
    assert deaf.update(returns[20:]).forecast().status == "ok"
    returns[1000:] = np.resize([0.01, -0.01], 20)
    assert all(
        deaf.update(returns[20:]).forecast(horizon=days).status.startswith("below_recent_moves")
        for days in (1, 10)
    )


def test_a_drift_that_swamps_the_volatility_is_flagged(series):
    one, ten = (forecast_for(series["eurchf"], "evt_rob", "2012-05-10", -1, horizon=days) for days in (1, 10))
    assert ten["var"] < one["var"] and "below_one_day" in ten["status"]


def test_an_es_of_many_times_the_var_is_flagged(series):
    row = forecast_for(series["eurchf"], "fhs_rob", "2016-05-04")
    assert row["es"] > 10 * row["var"] and "heavy_tail" in row["status"]


def test_a_refit_that_moves_the_var_by_itself_is_flagged(series):
    before, after = (forecast_for(series["btc"], "gjr_skewt", day) for day in ("2014-03-17", "2014-03-18"))
    assert before["var"] > 3 * after["var"] and "refit_jump" in after["status"]


FIT = model("hs").fit(real_window())
ENTRIES = {
    "fit": lambda y: model("evt_rob").fit(y),
    "CAViaR": lambda y: model("caviar_as").fit(y),
    "ensemble": lambda y: model("ensemble").fit(y),
    "a frame": lambda y: model("factor_evt").fit(y.to_frame(), weights=[1]),
    "fix": lambda y: model("riskmetrics").fix(y, {}),
    "update": FIT.update,
    "rolling": lambda y: rolling(model("hs"), y, 250),
    "interval": lambda y: riskmodels.interval(model("hs"), y),
    "var_path": lambda y: var_path("sav", {"intercept": 0, "persistence": 0.9, "slope": 0.2}, y),
    "backtest": lambda y: riskmodels.backtest(y, 0.02),
    "compare": lambda y: compare(y, {"flat": Forecasts(0.02)}, "flat"),
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_every_entry_refuses_prices_and_dates_that_run_backwards(entry):
    returns = sp500_returns()[-500:]
    for level in (2000, 0.009):
        with pytest.raises(InputError, match="look like prices"):
            ENTRIES[entry](level * (1 + returns).cumprod())
    for dates in (
        returns.index,
        returns.index.date,
        returns.index.strftime("%Y-%m-%d"),
        returns.index.to_period("D"),
    ):
        with pytest.raises(InputError, match="oldest first"):
            ENTRIES[entry](pd.Series(returns.to_numpy(), dates)[::-1])


def test_interest_on_cash_and_labels_that_are_no_dates_are_taken():
    interest = 1e-4 * np.exp(np.random.default_rng(0).normal(0, 0.01, 500).cumsum())
    assert model("hs").fit(interest).forecast().status.startswith("no_loss")
    assert model("hs").fit(pd.Series(real_window())[::-1]).forecast().var == FIT.forecast().var
