import numpy as np
import pytest
from scipy import stats

import riskmodels
from riskmodels import FitError, OptionError
from riskmodels.tails.empirical import breakdown_point
from tests.riskmodels.samples import plain_filter, real_window, reference_column

RETURNS = real_window()


def test_riskmetrics_is_an_exponential_average_with_a_normal_tail():
    sigma = np.sqrt(0.06 * np.sum(0.94 ** np.arange(1000) * RETURNS[::-1] ** 2))
    risk = riskmodels.model("riskmetrics").fit(RETURNS).forecast(0.975)
    assert risk.var == pytest.approx(sigma * stats.norm.ppf(0.975))
    assert risk.es == pytest.approx(sigma * stats.norm.expect(lb=stats.norm.ppf(0.975), conditional=True))


def test_fhs_rescales_the_tenth_worst_residual():
    fit = riskmodels.model("fhs").fit(RETURNS)
    means, variances = plain_filter(RETURNS, fit.params)
    worst = np.sort((RETURNS - means[:-1]) / np.sqrt(variances[:-1]))[:10]
    losses = -means[-1] - np.sqrt(variances[-1]) * worst
    assert (fit.forecast().var, fit.forecast().es) == pytest.approx((losses[-1], losses.mean()))


def test_es_by_regression_is_least_squares_on_the_exceptions():
    fit = riskmodels.model("cevt_gpd", es="regression").fit(RETURNS)
    risk = fit.forecast(0.95)
    beyond = RETURNS / fit.volatilities < -risk.var / fit.next_volatility
    (slope,), *_ = np.linalg.lstsq(fit.volatilities[beyond, None], RETURNS[beyond])
    assert risk.es == pytest.approx(-slope * fit.next_volatility)


def test_with_no_return_beyond_the_var_es_comes_from_the_same_distribution():
    returns = np.random.default_rng(0).uniform(-0.01, 0.01, 500)
    plain, regressed = (
        riskmodels.model("hs", tail="normal", es=es).fit(returns).forecast() for es in ("tail", "regression")
    )
    assert plain.es > plain.var > -returns.min()
    assert (regressed.es, regressed.status.split(":")[0]) == (plain.es, "es_from_tail")


def test_ten_normal_days_add_up_to_the_square_root_of_time():
    fit = riskmodels.model("hs", tail="normal", multi_day="paths").fit(RETURNS)
    one, ten = fit.forecast(), fit.forecast(horizon=10, paths=200_000, net_ratio=0)
    assert (ten.var, ten.es) == pytest.approx((one.var * 10**0.5, one.es * 10**0.5), rel=0.015)


def test_the_breakdown_point_is_that_of_table_5():
    found = [100 * breakdown_point(level, days) for level in (0.95, 0.99) for days in (1, 5, 10)]
    assert found == pytest.approx([5.00, 1.02, 0.51, 1.00, 0.20, 0.10], abs=0.005)


def test_resampling_is_flagged_only_beyond_its_breakdown_point():
    def codes(name, outliers, size=-0.085):
        returns = real_window("2006-12-29")
        returns[[300, 500, 700][:outliers]] = size
        risks = riskmodels.model(name).fit(returns).forecasts(riskmodels.Request((0.95, 0.99), (1, 10)))
        return [risk.status.split(":")[0] for risk in risks]

    assert codes("fhs", 3) == ["ok", "ok", "ok", "breakdown"]
    assert codes("fhs", 1) == codes("evt_rob", 3) == ["ok"] * 4
    assert codes("fhs_rob", 1, -0.75) == ["ok", "heavy_tail", "runaway_paths", "breakdown"]


def test_a_return_that_dominates_a_classical_fit_is_flagged_and_hardly_moves_the_robust_one():
    returns = RETURNS.copy()
    returns[300] = 1.35
    assert riskmodels.model("garch_normal").fit(returns).forecast().status.startswith("dominant_return")
    clean, spoilt = (riskmodels.model("evt_rob").fit(y).forecast() for y in (RETURNS, returns))
    assert (spoilt.var, spoilt.status) == (pytest.approx(clean.var, rel=0.15), "ok")


def test_stale_prices_inside_the_window_are_flagged():
    returns = RETURNS.copy()
    returns[300:360] = 0
    assert riskmodels.model("fhs").fit(returns).forecast().status == "stale_returns: 60 in a row are zero"


def test_large_returns_that_may_be_percentages_are_flagged_when_compounded():
    fit = riskmodels.model("fhs").fit(15 * RETURNS)
    assert fit.forecast().status == "ok"
    assert "assumed_fractions" in fit.forecast(horizon=10).status


def test_a_collapsed_volatility_is_an_error():
    with pytest.raises(FitError, match="stale prices"):
        riskmodels.model("riskmetrics").fit(np.r_[RETURNS, np.zeros(300)])


def test_given_parameters_forecast_like_estimated_ones_and_are_checked():
    model = riskmodels.model("gjr_skewt")
    fit = model.fit(RETURNS)
    assert model.fix(RETURNS, fit.params).forecast().var == pytest.approx(fit.forecast().var, rel=1e-12)
    for params in (fit.params | {"beta": 1.2}, fit.params | {"nu": 1.5}, {"mu": 0.0}):
        with pytest.raises(OptionError):
            model.fix(RETURNS, params)


def test_a_warm_refit_finds_what_a_cold_one_does():
    fit = riskmodels.model("fhs").fit(RETURNS)
    series = fit.simulate(np.random.default_rng(0).standard_normal(2000))
    assert fit.refit(series).forecast().var == pytest.approx(fit.model.fit(series).forecast().var, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("series", "method", "one_day", "ten_days"),
    [
        ("sp500", "evt_rob", (1.928, 3.261), (6.288, 10.470)),
        ("sp500", "fhs", (1.921, 3.124), (6.327, 10.664)),
        ("msft", "evt", (3.216, 5.227), (9.479, 15.413)),
        ("boeing", "evt_rob", (2.696, 4.601), (8.968, 14.118)),
    ],
)
def test_mean_vars_are_mancini_and_trojanis(reference_data, series, method, one_day, ten_days):
    returns = reference_column(reference_data, f"mt2007_{series}_returns", "return_pct") / 100
    model, found = riskmodels.model(method, nonnegative_gamma=True), []
    for day in range(0, len(returns) - 2000, 5):
        window = returns[day : day + 2000]
        if day % 500 == 0:
            fit = model.fit(window)
        risks = fit.update(window).forecasts(riskmodels.Request((0.95, 0.99), (1, 10), day))
        found.append([100 * risk.var for risk in risks])
    assert np.mean(found, axis=0)[:2] == pytest.approx(one_day, rel=0.03)
    assert np.mean(found, axis=0)[2:] == pytest.approx(ten_days, rel=0.04)
