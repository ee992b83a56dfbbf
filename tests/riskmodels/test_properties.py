"""What every model must do, whatever it is made of."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import riskmodels
from riskmodels import InputError, ModelError, OptionError, Request
from riskmodels.numerics.arrays import read_only
from tests.riskmodels.samples import real_window, reference_column

VARIANTS = {
    "whs by loss": ("whs", {"decay": "loss"}),
    "pot by Gonzalo-Olmo": ("pot", {"threshold": "gonzalo_olmo"}),
    "Huisman": ("cevt_hill", {"huisman": True}),
    "truncated": ("evt_rob", {"truncate": 30, "path_tail": "empirical", "nonnegative_gamma": True}),
    "regression ES": ("cevt_gpd", {"es": "regression"}),
    "robust EGARCH": ("evt_rob", {"volatility": "egarch", "tail": "skewt"}),
    "static t": ("hs", {"mean": "ar1", "estimator": "t", "tail": "parametric"}),
    "weighted EWMA": ("ewma_evt", {"tail": "age_weighted", "tail_decay": 0.995}),
    "smoothed paths": ("fhs", {"tail": "kernel"}),
    "APARCH": ("gjr_skewt", {"volatility": "aparch"}),
    "robust components": ("evt_rob", {"volatility": "component_gjr"}),
    "MA(1) and GED": ("gjr_t", {"mean": "ma1", "estimator": "ged"}),
    "estimated decay": ("ewma_evt", {"decay": "estimated"}),
    "bootstrapped components": (
        "bootstrap",
        {"volatility": "component_gjr", "mean": "ma1", "replicates": 20},
    ),
    "weighted by loss": ("blend", {"method": "loss"}),
}
MODELS = {name: (name, {}) for name in riskmodels.model_names()} | VARIANTS
LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995)
REQUEST = Request(LEVELS, (1, 10), seed=3, paths=2000)
RETURNS = real_window()


@cache
def build(name):
    return riskmodels.model(MODELS[name][0], **MODELS[name][1])


@cache
def fitted(name):
    return build(name).fit(RETURNS)


def figures(risks):
    return np.array([(risk.var, risk.es) for risk in risks])


@pytest.fixture(params=MODELS)
def name(request):
    return request.param


def test_es_exceeds_var_and_both_rise_with_confidence_and_horizon(name):
    table = figures(fitted(name).forecasts(REQUEST)).reshape(2, len(LEVELS), 2)
    assert (table > 0).all()
    assert (table[..., 1] >= table[..., 0]).all()
    assert (np.diff(table[..., 0], axis=1) >= 0).all()
    assert (table[1] > table[0]).all()


def test_an_ordinary_day_is_ok_and_says_how_it_was_scaled(name):
    one, ten = fitted(name).forecasts(Request((0.99,), (1, 10)))
    assert (one.status, one.scaling, ten.status) == ("ok", "none", "ok")
    assert ten.scaling == ("paths" if build(name).has_paths else "sqrt_time")
    assert 0.015 < one.var < 0.06
    forced = fitted(name).forecast(horizon=10, multi_day="sqrt_time")
    assert (forced.var, forced.scaling) == (pytest.approx(one.var * 10**0.5), "sqrt_time")


@pytest.mark.parametrize("scale", [100, 1e-3])
def test_one_day_figures_scale_with_the_unit(name, scale):
    expected = scale * figures([fitted(name).forecast()])
    assert figures([build(name).fit(scale * RETURNS).forecast()]) == pytest.approx(expected, rel=1e-7)
    assert figures([fitted(name).update(scale * RETURNS, scale).forecast()]) == pytest.approx(
        expected, rel=1e-9
    )


def test_figures_do_not_depend_on_memory_thread_or_pickling(name):
    expected = fitted(name).forecasts(REQUEST)
    shifted = read_only(np.r_[0.0, RETURNS][1:])
    model = pickle.loads(pickle.dumps(build(name)))
    assert model == build(name)
    with ThreadPoolExecutor(2) as pool:
        copies = pool.map(lambda y: model.fit(y).forecasts(REQUEST), [shifted, pd.Series(RETURNS)])
    assert list(copies) == [expected, expected]
    assert fitted(name).update(fitted(name).returns).forecasts(REQUEST) == expected
    assert pickle.loads(pickle.dumps(fitted(name))).forecasts(REQUEST) == expected


def test_a_figure_does_not_depend_on_what_else_is_asked(name):
    together = fitted(name).forecasts(Request((0.975, 0.99), (1, 5, 10), 3, 2000))
    assert together[3] == fitted(name).forecast(0.99, 5, 3, paths=2000)


def test_a_fit_keeps_its_own_copy_of_the_returns(name):
    returns = RETURNS.copy()
    fit = build(name).fit(returns)
    returns[:] = 0
    assert fit.forecast() == fitted(name).forecast()


def test_a_crash_leaves_its_own_and_earlier_forecasts_unchanged(name):
    calm = real_window(days=508)
    crashed = calm.copy()
    crashed[505] = -0.2
    before, after = (riskmodels.rolling(build(name), y, 500, refit_every=5) for y in (calm, crashed))
    pd.testing.assert_frame_equal(before.loc[:505], after.loc[:505], check_exact=True)
    assert abs(after.at[506, "es"] - before.at[506, "es"]) > 0


@pytest.mark.parametrize("level", [0.0, 0.001])
def test_equal_prices_are_refused(name, level):
    with pytest.raises(InputError, match="constant"):
        build(name).fit(np.full(500, level))


def test_missing_returns_are_refused_with_their_place(name):
    returns = RETURNS.copy()
    returns[700:740] = np.nan
    with pytest.raises(InputError, match=r"40 of 1000 .* position 700"):
        build(name).fit(returns)


def test_stale_prices_are_flagged(name):
    assert "stale_returns" in fitted(name).update(np.r_[RETURNS[20:], np.zeros(20)]).forecast().status


def test_a_long_position_never_loses_more_than_its_value(name):
    wild = 3 * RETURNS
    wild[-6:] = -0.6, 0.9, -0.7, 0.8, -0.8, -0.9
    try:
        risks = fitted(name).update(wild, 3).forecasts(REQUEST)
    except ModelError:
        assert "egarch" in name.lower()  # its exponential response to such shocks is refused
    else:
        assert np.isfinite(figures(risks)).all()
        assert figures(risks).max() <= 1


def test_percent_returns_are_never_compounded(name):
    fit = fitted(name).update(100 * RETURNS, 100)
    summed = fitted(name).forecast(horizon=10, paths=2000, net_ratio=0)
    assert fit.forecast(horizon=10, paths=2000, net_ratio=0).var == pytest.approx(100 * summed.var)
    if any(part.has_paths for part in getattr(build(name), "members", [build(name)])):
        with pytest.raises(InputError, match="percent"):
            fit.forecast(horizon=10)
    else:
        assert fit.forecast(horizon=10).var == pytest.approx(100 * summed.var)


def test_the_distribution_agrees_with_the_var(name):
    fit = fitted(name)
    if not build(name).has_distribution:
        with pytest.raises(OptionError):
            fit.probability([0.0])
        return
    var = figures(fit.forecasts(Request(LEVELS)))[:, 0]
    assert fit.probability(-var - 1e-12) == pytest.approx(1 - np.array(LEVELS), abs=0.002)
    assert fit.quantiles(1 - np.array(LEVELS)) == pytest.approx(-var, rel=0.01)
    curve = fit.probability([-np.inf, *np.linspace(-0.3, 0.3, 201), np.inf])
    assert all(0 <= low <= high <= 1 for low, high in pairwise(curve))
    assert np.isnan(fit.probability([np.nan, 0.0])).tolist() == [True, False]


def test_a_frame_with_weights_is_one_book(name):
    frame = pd.DataFrame(
        {"a": RETURNS, "b": np.roll(RETURNS, 5)}, pd.bdate_range("2020", periods=len(RETURNS))
    )
    fit = build(name).fit(frame, weights={"b": -0.3, "a": 0.7})
    pd.testing.assert_series_equal(fit.dated_returns, (frame @ [0.7, -0.3]).rename("return"))
    assert fit.update(frame).forecast() == fit.forecast()
    is_by_factor = "factor" in name or name == "ensemble"
    assert (fit.forecast() != build(name).fit(fit.returns).forecast()) == is_by_factor


def test_it_prints_and_plots(name):
    fit = fitted(name)
    assert "object at" not in repr(fit) + repr(build(name)) and MODELS[name][0] in repr(build(name))
    assert f"VaR {fit.forecast().var:.4g}" in str(fit.summary()) and fit._repr_html_().startswith("<div>")
    drawn = {trace.name: trace for trace in fit.plot().data}
    assert len(drawn["VaR"].y) == len(RETURNS) and 1 <= len(drawn["Exception"].y) <= 30


def test_estimates_are_plain_finite_numbers(name):
    for estimate in fitted(name).estimates((0.99,)):
        for record in (estimate.params, estimate.diagnostics, estimate.standard_errors):
            assert all(isinstance(key, str) and np.isfinite(value) for key, value in record.items())
        assert estimate.diagnostics


@pytest.mark.parametrize("bad", [{"confidence": 99}, {"confidence": 0.01}, {"horizon": 0}, {"seed": -1}])
def test_a_senseless_request_is_refused(name, bad):
    with pytest.raises(OptionError, match=next(iter(bad))):
        fitted(name).forecast(**bad)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("name", riskmodels.model_names())
def test_rolls_through_october_1987(reference_data, name, side):
    closes = reference_column(reference_data, "sp500", "close")
    returns = side * (closes[1:] / closes[:-1] - 1)
    crash = np.argmin(side * returns)
    table = riskmodels.rolling(build(name), returns[crash - 1010 : crash + 50], net_ratio=side)
    assert np.isfinite(table[["var", "es"]]).all(axis=None)
    assert (table["es"] >= table["var"]).all()
    assert not table["status"].str.contains("fallback_historical|fallback_previous_fit").any()
