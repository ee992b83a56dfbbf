from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from functools import partial

import numpy as np
import pytest
from scipy import stats

from riskmodels import FitError, OptionError, Request, interval, model, model_names
from riskmodels.intervals import METHODS, bands, bands_by_method, supported_horizons
from tests.riskmodels.refit_spy import patch_refits
from tests.riskmodels.samples import garch_returns
from tests.support.numbers import assert_close

RETURNS = garch_returns(1020)[0]
WITHOUT_NR = ("riskmetrics", "caviar_adaptive")


def bounds(band):
    """The smoothed methods give no bounds for ES."""
    var, es = astuple(band)[:2], astuple(band)[2:4]
    return np.array(var if np.isnan(es).all() else var + es)


@pytest.mark.slow
def test_nr_fhs_covers_the_true_var():
    covered = 0
    for seed in range(150):
        returns, volatility = garch_returns(1000, seed)
        band = interval(model("chs"), returns, replicates=99, seed=seed)
        covered += band.var_lower <= 2.3263 * volatility <= band.var_upper
    assert 0.86 <= covered / 150 <= 0.96


def test_independent_returns_get_the_textbook_intervals():
    returns = stats.norm.rvs(0, 0.01, 5000, random_state=0)
    normal = interval(model("garch_normal", mean="zero", volatility="constant"), returns, "cg_dist")
    exact = 2.3263 * np.sqrt(returns @ returns / stats.chi2.ppf([0.95, 0.05], 5000))
    assert bounds(normal)[:2] == pytest.approx(exact, abs=0.15 * np.ptp(exact))

    ranks = stats.beta.ppf([0.95, 0.05], 250, 4751)
    exact = -np.quantile(returns, ranks)
    historical = interval(model("hs"), returns, "nr", confidence=0.95)
    assert bounds(historical)[:2] == pytest.approx(exact, abs=0.15 * np.ptp(exact))


@pytest.mark.parametrize("method", ["cg_dist", "cg_fhs"])
def test_each_replicate_is_a_refit_run_over_the_real_returns(monkeypatch, method):
    refits = patch_refits(monkeypatch, lambda _: False)
    band = interval(model("chs"), RETURNS, method, replicates=19)
    replicas = []
    for refit in refits:
        omega, alpha, beta = refit.params.values()
        variance = RETURNS.var()
        for value in RETURNS:
            variance = omega + alpha * value**2 + beta * variance
        replicas.append(variance**0.5 * (2.326348 if method == "cg_dist" else -np.sort(refit.residuals)[9]))
    assert len(set(replicas)) == 19
    assert (band.var_lower, band.var_upper) == pytest.approx((min(replicas), max(replicas)), rel=1e-6)


def test_tail_holds_the_parameters(monkeypatch):
    refits = patch_refits(monkeypatch, lambda _: False)
    fit = model("chs").fit(RETURNS)
    (band,) = bands(fit, Request(), method="tail", level=0.8, replicates=999)
    ranks = (stats.beta.ppf([0.9, 0.1], 10, 1011) * 1020).astype(int)
    assert not refits
    assert bounds(band)[:2] == pytest.approx(-fit.next_volatility * np.sort(fit.residuals)[ranks], rel=0.015)


@pytest.mark.parametrize("name", [name for name in model_names() if name not in WITHOUT_NR])
def test_nr_lies_around_the_days_figures(name):
    fit = model(name).fit(RETURNS[:1000]).update(1.1 * RETURNS[20:], 1.1)
    request = Request((0.99, 0.975), (1, 10), seed=5, paths=2000, net_ratio=-1)
    found = bands(fit, request, method="nr", level=0.95, replicates=39)
    for band, risk in zip(found, fit.forecasts(request), strict=True):
        assert (band.confidence, band.horizon) == (risk.confidence, risk.horizon)
        assert 0.5 * risk.var < band.var_lower <= risk.var <= band.var_upper < 2 * risk.var
        assert band.var_lower <= band.es_lower <= risk.es <= band.es_upper


def test_es_by_regression_is_resampled_too():
    by_tail, by_regression = (interval(model("chs", es=es), RETURNS, "nr") for es in ("tail", "regression"))
    assert np.ptp(bounds(by_regression)[2:]) == pytest.approx(np.ptp(bounds(by_tail)[2:]), rel=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_scales_repeats_and_widens(method):
    run = partial(interval, model("chs"), method=method, replicates=59)
    band = run(RETURNS)
    assert_close(bounds(run(100 * RETURNS)), 100 * bounds(band), rtol=1e-7)
    with ThreadPoolExecutor(3) as pool:
        assert {repr(each) for each in pool.map(run, [RETURNS] * 3)} == {repr(band)}
    narrow = run(RETURNS, level=0.5)
    assert band.var_lower < narrow.var_lower < narrow.var_upper < band.var_upper
    assert (repr(run(RETURNS, seed=1)) == repr(band)) == (method == "smoothed")


def test_a_band_does_not_depend_on_what_else_is_asked():
    fit, design = model("fhs").fit(RETURNS), {"level": 0.9, "replicates": 39, "bias_corrected": True}
    methods = ["tail", "cg_hill", "nr_gccf"]
    together = bands_by_method(fit, Request((0.975, 0.99), (1, 10), paths=1000), methods=methods, **design)
    for method in methods:
        assert together[method][3] == interval(fit.model, RETURNS, method, horizon=10, paths=1000, **design)


@pytest.mark.parametrize("method", ["nr", "smoothed"])
def test_a_blends_bounds_are_its_members_blended(method):
    run = partial(interval, returns=RETURNS, method=method, replicates=39)
    members = np.mean([bounds(run(model(name))) for name in ("hs", "chs")], axis=0)
    assert_close(bounds(run(model("blend", members=["hs", "chs"]))), members)


def test_failed_replicates_are_counted_and_too_many_are_an_error(monkeypatch):
    patch_refits(monkeypatch, lambda number: number < 3 or number > 120)
    assert interval(model("chs"), RETURNS, replicates=99).status == "failed_replicates: 3 of 99"
    with pytest.raises(FitError, match="77 of 99"):
        interval(model("chs"), RETURNS, replicates=99)


def test_a_thin_or_stale_history_is_flagged():
    status = interval(model("hs"), np.append(RETURNS[:230], np.zeros(20)), "nr").status
    assert "stale_returns" in status
    assert "few_exceptions" in status


def test_supported_horizons():
    assert supported_horizons(model("evt_rob"), "nr", [1, 10]) == (1, 10)
    assert supported_horizons(model("blend"), "smoothed", [1, 10]) == (1,)


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("chs", {"method": "nr_fsh"}, "nearest is 'nr_fhs'"),
        ("chs", {"level": 90}, "between 0 and 1"),
        ("chs", {"level": 0.99, "replicates": 99}, "at least 199"),
        ("chs", {"confidence": 0.9999}, "needs 10000"),
        ("chs", {"method": "smoothed", "horizon": 10}, "one-day"),
        ("chs", {"method": "smoothed", "bias_corrected": True}, "no bias correction"),
        ("hs", {"method": "cg_dist"}, "estimates a volatility"),
        ("garch_normal", {"method": "tail"}, "nothing to estimate"),
        ("riskmetrics", {"method": "nr"}, "nothing to estimate"),
        ("caviar_as", {}, "Use 'nr'"),
        ("caviar_adaptive", {"method": "nr"}, "too narrow"),
    ],
)
def test_what_cannot_be_given_is_named(name, arguments, message):
    with pytest.raises(OptionError, match=message):
        interval(model(name), RETURNS, **arguments)


def test_a_subsample_interval_of_a_plain_quantile_is_as_wide_as_theory_says():
    returns = np.random.default_rng(0).normal(0, 0.01, 20_000)
    band = interval(model("hs"), returns, "subsample", confidence=0.95)
    error = 0.01 * (0.05 * 0.95 / len(returns)) ** 0.5 / 0.1031
    assert band.var_upper - band.var_lower == pytest.approx(2 * 1.645 * error, rel=0.25)
    with pytest.raises(OptionError, match="half of the returns"):
        interval(model("fhs"), returns[:300], "subsample")
