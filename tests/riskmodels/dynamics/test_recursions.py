import numpy as np
import pytest

import riskmodels
from riskmodels.dynamics.recursions import EXPONENTIAL, NO_REGRESSOR, QUADRATIC
from riskmodels.dynamics.slopes import differentiate, drivers_of, truncate
from tests.riskmodels.samples import TRUTH, plain_filter, real_window

RETURNS = 100 * real_window(days=300)
PARAMS = {
    QUADRATIC: TRUTH | {"mu": 0.1, "phi": -0.2},
    EXPONENTIAL: {"mu": 0.1, "phi": -0.2, "omega": 0.01, "alpha": 0.15, "gamma": -0.1, "beta": 0.95},
}
VOLATILITY = {QUADRATIC: "gjr", EXPONENTIAL: "egarch"}


def variances_and_slopes(kind, theta, lags=0):
    errors, variances, slopes = np.empty(300), np.empty(300), np.zeros((10, 300))
    differentiate(kind, theta, RETURNS, drivers_of(RETURNS, NO_REGRESSOR), errors, variances, slopes)
    if lags:
        truncate(theta[5], lags, variances, slopes)
    return variances, slopes[:6]


@pytest.mark.parametrize("kind", PARAMS)
def test_the_filters_follow_the_equations(kind):
    means, variances = plain_filter(RETURNS, PARAMS[kind], kind == EXPONENTIAL)
    fit = riskmodels.model("fhs", volatility=VOLATILITY[kind]).fix(RETURNS, PARAMS[kind])
    assert [*fit.volatilities, fit.next_volatility] == pytest.approx(np.sqrt(variances), rel=1e-12)
    assert fit.next_mean == pytest.approx(means[-1])
    assert fit.simulate(fit.residuals) == pytest.approx(RETURNS, abs=1e-10)
    assert variances_and_slopes(kind, fit.theta)[0] == pytest.approx(variances[:-1], rel=1e-12)


@pytest.mark.parametrize(("kind", "lags"), [(QUADRATIC, 0), (QUADRATIC, 5), (EXPONENTIAL, 0)])
def test_slopes_match_finite_differences(kind, lags):
    theta = np.array([*PARAMS[kind].values(), 0, 0])
    for slopes, step in zip(variances_and_slopes(kind, theta, lags)[1], 1e-6 * np.eye(8), strict=False):
        up, down = (variances_and_slopes(kind, theta + sign * step, lags)[0] for sign in (1, -1))
        assert slopes == pytest.approx((up - down) / 2e-6, rel=1e-6, abs=1e-7)


def test_a_truncated_variance_is_a_sum_over_its_lags():
    theta = np.array([0, 0, 0.03, 0.1, 0, 0.8, 0, 0])
    expected = sum(0.8**j * (0.03 + 0.1 * RETURNS[-2 - j] ** 2) for j in range(30))
    assert variances_and_slopes(QUADRATIC, theta, 30)[0][-1] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("kind", PARAMS)
@pytest.mark.parametrize("net_ratio", [1, -1, 0.3, 0])
def test_paths_compound_the_recursions(kind, net_ratio):
    fit = riskmodels.model("fhs", volatility=VOLATILITY[kind]).fix(RETURNS, PARAMS[kind])
    fit = fit.update(RETURNS / 100, 0.01)
    shocks = np.random.default_rng(1).standard_normal((10, 7))
    for path, found in zip(shocks.T, fit.compound(shocks.copy(), net_ratio).T, strict=True):
        future = fit.simulate(np.r_[fit.residuals, path])[-10:]
        expected = (np.cumprod(1 + net_ratio * future) - 1) / net_ratio if net_ratio else np.cumsum(future)
        assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("volatility", ["gjr", "egarch"])
def test_paths_stay_finite_when_shocks_are_far_too_wide(volatility):
    fit = riskmodels.model("fhs", volatility=volatility).fit(real_window())
    shocks = 20 * np.random.default_rng(0).standard_t(3, (10, 2000))
    long, short = fit.compound(shocks.copy(), 1), fit.compound(shocks.copy(), -1)
    assert np.isfinite([long, short]).all()
    assert (long.min(), short.max()) == (-1, 1)
