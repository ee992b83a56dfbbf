import numpy as np
import pytest
from arch import arch_model
from arch.data import nasdaq, wti
from arch.univariate import Normal, SkewStudent, StudentsT
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import riskmodels
from riskmodels.estimators.steps import constrained_step
from tests.riskmodels.samples import plain_filter, real_window, reference_column, sp500_returns

LAWS = {"normal": Normal(), "t": StudentsT(), "skewt": SkewStudent()}
IN_ARCH = {"garch": {}, "gjr": {"o": 1}, "egarch": {"vol": "EGARCH", "o": 1}}


def log_likelihood(returns, params, volatility, density, individual=False):
    """arch's density on the plainly written filter."""
    means, variances = plain_filter(returns, params, volatility == "egarch")
    shape = [params[name] for name in ("nu", "skew") if name in params]
    return LAWS[density].loglikelihood(shape, returns - means[:-1], variances[:-1], individual)


def real_windows():
    """Fifty-one windows of 1,000 days in percent, long and short in turn."""
    others = (
        prices.dropna().pct_change().dropna()
        for prices in (nasdaq.load()["Adj Close"], wti.load()["DCOILWTICO"])
    )
    for series in (sp500_returns(), *others):
        for count, start in enumerate(np.linspace(0, len(series) - 1000, 17).astype(int)):
            yield (-1) ** count * 100 * series.to_numpy()[start : start + 1000]


def test_the_dem_gbp_benchmark(reference_data):
    returns = reference_column(reference_data, "dem_gbp_returns", "return_pct")
    (estimate,) = riskmodels.model("garch_normal").fit(returns).estimates()
    published = {"mu": -0.00619041, "omega": 0.0107613, "alpha": 0.153134, "beta": 0.805974}
    sandwich = {"mu": 0.00918935, "omega": 0.00649319, "alpha": 0.0535317, "beta": 0.0724614}
    assert estimate.params == pytest.approx(published, rel=2e-5)
    assert estimate.standard_errors == pytest.approx(sandwich, rel=1e-3)
    assert estimate.diagnostics["log_likelihood"] == pytest.approx(-1106.607881, abs=1e-5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("density", LAWS)
@pytest.mark.parametrize("volatility", IN_ARCH)
@pytest.mark.slow
def test_the_likelihood_is_no_worse_than_archs(volatility, density):
    model = riskmodels.model(f"{volatility}_{density}")
    for returns in real_windows():
        fit = model.fit(returns)
        result = arch_model(returns, dist=density, **IN_ARCH[volatility]).fit(disp="off", show_warning=False)
        theirs = dict(zip(fit.params, result.params, strict=True))
        ours = log_likelihood(returns, fit.params, volatility, density)
        assert fit.estimates()[0].diagnostics["log_likelihood"] == pytest.approx(ours, abs=1e-6)
        assert not log_likelihood(returns, theirs, volatility, density) > ours + 0.01


@pytest.mark.parametrize(("volatility", "on_bound"), [("gjr", "alpha"), ("garch", None), ("egarch", None)])
def test_standard_errors_are_the_sandwich_in_the_returns_unit(volatility, on_bound):
    returns = 300 * real_window("2011-12-30", 600)
    fit = riskmodels.model(f"{volatility}_skewt", mean="zero").fit(returns)

    def daily(values):
        params = dict(zip(fit.params, values, strict=True))
        return log_likelihood(returns, params, volatility, "skewt", individual=True)

    def slopes(function, at):
        return np.array([function(at + step) - function(at - step) for step in 1e-4 * np.eye(len(at))]) / 2e-4

    peak = np.array(list(fit.params.values()))
    curvature, scores = slopes(lambda at: slopes(daily, at).sum(axis=1), peak), slopes(daily, peak)
    expected = np.linalg.norm(np.linalg.solve(curvature, scores), axis=1)
    if on_bound:
        assert fit.params[on_bound] == pytest.approx(0, abs=1e-12)
        others = np.array([name != on_bound for name in fit.params])
        expected[others] = np.linalg.norm(
            np.linalg.solve(curvature[others][:, others], scores[others]), axis=1
        )
    assert list(fit.estimates()[0].standard_errors.values()) == pytest.approx(expected, rel=2e-3)


def test_a_short_position_mirrors_the_leverage_effect_unless_gamma_is_bounded():
    long, short = (riskmodels.model("gjr_normal").fit(side * real_window()).params for side in (1, -1))
    assert (long["alpha"], short["alpha"] + short["gamma"]) == (0, 0)
    assert short["gamma"] == pytest.approx(-long["gamma"], rel=1e-4)
    assert riskmodels.model("gjr_normal", nonnegative_gamma=True).fit(-real_window()).params["gamma"] == 0


def test_an_egarch_that_would_amplify_its_errors_is_restricted():
    fit = riskmodels.model("egarch_normal").fit(real_window("2005-11-21"))
    assert fit.params["alpha"] >= 0
    assert fit.estimates()[0].diagnostics["restricted"] == 1


@pytest.mark.parametrize("name", ["fhs", "fhs_rob", "gjr_skewt", "egarch_t"])
def test_returns_without_clustering_are_fitted(name):
    for seed in range(15):
        fit = riskmodels.model(name).fit(np.random.default_rng(seed).normal(0, 0.01, 1000))
        assert fit.forecast().var == pytest.approx(0.0233, rel=0.3)


@given(st.integers(0, 10_000))
def test_a_constrained_step_solves_its_quadratic_programme(seed):
    rng = np.random.default_rng(seed)
    root, gradient, normals = rng.normal(size=(6, 4)), 3 * rng.normal(size=4), rng.normal(size=(5, 4))
    curvature, floors, step = root.T @ root, -rng.uniform(0, 1, 5) * (rng.random(5) < 0.7), np.empty(4)
    constrained_step(curvature, gradient, np.zeros(4), np.arange(4), normals, floors, step)

    def cost(d):
        return d @ curvature @ d / 2 - gradient @ d

    best = optimize.minimize(
        cost, np.zeros(4), constraints=optimize.LinearConstraint(normals, floors), tol=1e-12
    )
    assert (normals @ step >= floors - 1e-10).all()
    assert cost(step) == pytest.approx(best.fun, abs=1e-6)
