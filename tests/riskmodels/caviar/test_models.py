import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riskmodels import FitError, OptionError, Request, model
from riskmodels.caviar import estimation, var_path
from tests.riskmodels.samples import garch_returns, real_window

NAMES = ["caviar_sav", "caviar_as", "caviar_ig", "caviar_aig", "caviar_adaptive", "caviar_evt"]
RETURNS = garch_returns(1200)[0]


@pytest.mark.parametrize(
    ("specification", "params", "second", "third"),
    [
        ("sav", {"intercept": 1, "persistence": 0.5, "slope": 2}, 8.5, 7.25),
        ("as", {"intercept": 1, "persistence": 0.5, "gain_slope": 3, "loss_slope": 2}, 8.5, 8.25),
        ("ig", {"intercept": 2.5, "persistence": 0.5, "slope": 2}, 5, 17**0.5),
        ("adaptive", {"step": 1, "sharpness": 100}, 3.49, 3.48),
    ],
)
def test_recursions_by_hand(specification, params, second, third):
    assert var_path(specification, params, [-3.0, 1.0]) == pytest.approx([3, second, third])


@given(
    name=st.sampled_from(NAMES), efficient=st.booleans(), seed=st.integers(0, 999), unit=st.floats(1e-3, 1e6)
)
def test_scales_with_the_unit_when_fitted_and_when_restated(name, efficient, seed, unit):
    returns = garch_returns(500, seed)[0].round(3)  # with ties and zeros, as from coarse prices
    chosen = model(name, efficient=efficient)
    fit = chosen.fit(returns)
    risk = fit.forecast()
    for other in (chosen.fit(unit * returns), fit.update(unit * returns, unit)):
        scaled = other.forecast(net_ratio=0)
        assert (scaled.var, scaled.es) == pytest.approx((unit * risk.var, unit * risk.es), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"es": "regression"}, {"efficient": True}, None])
def test_finds_the_true_var_and_es(options):
    returns, volatility = garch_returns(20_000, seed=2)
    chosen = model("caviar_ig") if options is None else model("caviar_evt", specification="ig", **options)
    day, days = chosen.fit(returns).forecasts(Request(horizons=(1, 10)))
    assert (day.var, day.es) == pytest.approx((2.3263 * volatility, 2.6652 * volatility), rel=0.05)
    assert (days.var, days.scaling, days.status) == (pytest.approx(day.var * 10**0.5), "sqrt_time", "ok")


def test_the_extension_is_scipys_pareto_on_the_quantile_residuals():
    fit = model("caviar_evt").fit(RETURNS)
    path = var_path("as", fit.params, RETURNS, 0.925)
    worst = np.sort(-RETURNS / path[:-1])[::-1][:91]
    shape, _, scale = stats.genpareto.fit(worst[:90] - worst[90], floc=0)
    tail = stats.genpareto(shape, worst[90], scale)
    var = tail.isf(0.001 / 0.075)
    risk = fit.forecast(0.999)
    assert worst[90] == pytest.approx(1, abs=1e-6)
    assert risk.var == pytest.approx(path[-1] * var, rel=1e-3)
    assert risk.es == pytest.approx(path[-1] * tail.expect(lb=var, conditional=True), rel=1e-3)
    assert fit.forecast(0.9).status.startswith("below_anchor")


def test_es_is_the_least_squares_slope_over_the_worst_days():
    fit = model("caviar_sav").fit(RETURNS)
    path = var_path("sav", fit.params, RETURNS)
    days = np.argsort(RETURNS / path[:-1])[:12]
    (slope,) = np.linalg.lstsq(path[days, None], -RETURNS[days])[0]
    risk = fit.forecast()
    assert -RETURNS[days[-1]] == pytest.approx(path[days[-1]])
    assert (risk.var, risk.es) == pytest.approx((path[-1], slope * path[-1]), rel=1e-7)


def test_crossed_levels_are_sorted_and_flagged():
    levels, crossings = (0.99, 0.95, 0.985), 0
    fit = model("caviar_as").fit(RETURNS[:1000])
    for day in range(200):
        today = fit.update(RETURNS[day : day + 1000])
        alone = [today.forecast(level) for level in levels]
        high, low, middle = together = today.forecasts(Request(levels))
        assert low.var <= middle.var <= high.var
        assert low.es <= middle.es <= high.es
        assert sorted(risk.var for risk in alone) == [low.var, middle.var, high.var]
        for own, risk in zip(alone, together, strict=True):
            assert risk.es >= risk.var
            assert risk.status.startswith("rearranged") == ((own.var, own.es) != (risk.var, risk.es))
        crossings += alone[0].var < alone[2].var
    assert crossings > 0


def test_a_level_is_searched_once_for_all_updates(monkeypatch):
    searched, search = [], estimation.minimise
    monkeypatch.setattr(
        estimation, "minimise", lambda *given, **more: searched.append(given[2]) or search(*given, **more)
    )
    fit = model("caviar_sav").fit(RETURNS[:1000])
    for day in range(3):
        fit.update(RETURNS[day : day + 1000], 1 + day / 10).forecasts(Request((0.99, 0.975)))
    pickle.loads(pickle.dumps(fit)).estimates([0.975, 0.99])
    assert searched == pytest.approx([0.025, 0.01])


@pytest.mark.parametrize("name", NAMES)
def test_order_threads_and_pickling_change_nothing(name):
    levels = [0.95, 0.975, 0.99]
    fresh = [model(name).fit(RETURNS[:1000]).update(RETURNS[200:]).forecast(level) for level in levels]
    fit = model(name).fit(RETURNS[:1000])

    def work(level):
        return pickle.loads(pickle.dumps(fit.update(RETURNS[200:]))).forecast(level), fit.forecast(level)

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(work, levels[::-1] * 3))
    assert [updated for updated, _ in found] == fresh[::-1] * 3
    assert fit.update(fit.returns).forecast() == found[0][1]


def test_a_curve_through_all_its_exceptions_is_flagged():
    risks = [model("caviar_as").fit(garch_returns(250, seed)[0]).forecast() for seed in range(40)]
    borrowed = [risk.es / risk.var for risk in risks if "es_from_normal" in risk.status]
    assert all(risk.status.startswith("few_exceptions") and risk.es > risk.var for risk in risks)
    assert borrowed
    assert borrowed == pytest.approx([2.6652 / 2.3263] * len(borrowed), rel=1e-4)


def test_a_huge_gain_cannot_take_the_var_away_in_silence():
    returns = real_window("2018-12-31")
    fit = model("caviar_as").fit(returns)
    slope, calm = fit.params["gain_slope"], fit.update(np.append(returns, 0.0)).forecast().var
    assert slope < 0
    assert fit.update(np.append(returns, -0.95 * calm / slope)).forecast().status.startswith("low_var")
    with pytest.raises(FitError, match="not positive"):
        fit.update(np.append(returns, -1.1 * calm / slope)).forecast()
    assert model("caviar_as", min_slope=0).fit(returns).params["gain_slope"] == 0


@pytest.mark.parametrize("name", ["caviar_sav", "caviar_ig", "caviar_evt"])
@pytest.mark.parametrize("returns", [np.abs(RETURNS), np.where(np.arange(1200) % 400 == 9, -0.01, 0.0)])
def test_returns_without_losses_are_refused(name, returns):
    with pytest.raises(FitError, match="too few losses"):
        model(name).fit(returns).forecast()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: model("caviar_as").fit(RETURNS).forecast(0.9999), "caviar_evt"),
        (lambda: model("caviar_as").fit(RETURNS).probability([0.0]), "not a distribution"),
        (lambda: model("caviar_as", sharpness=3), "no option 'sharpness'"),
        (lambda: model("caviar_as", efficient="yes"), "true or false"),
        (lambda: model("caviar_evt", threshold=7), "at least 10"),
        (lambda: model("caviar_evt", anchor=0.075), "from 0.75"),
        (lambda: model("caviar_ig", window=100), "at least 200"),
        (lambda: var_path("sav", {"slope": 1}, RETURNS), "intercept, persistence, slope"),
        (lambda: var_path("ig", {"intercept": -1, "persistence": 0, "slope": 0}, RETURNS), "negative square"),
    ],
)
def test_what_cannot_be_given_is_named(ask, message):
    with pytest.raises(OptionError, match=message):
        ask()
