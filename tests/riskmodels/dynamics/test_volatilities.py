"""APARCH, two components, MA(1), an estimated decay and a regressor, against outside references."""

import numpy as np
import pytest

from benchmarks.more_parts import PEERS, gap_to_arch
from riskmodels import model
from riskmodels.dynamics.slopes import differentiate, drivers_of
from tests.riskmodels.samples import real_window, sp500_ranges

RETURNS = 100 * real_window(days=300)
X = sp500_ranges()[:"2008-09-12"].to_numpy()[-300:]
GJR = {"omega": 0.03, "alpha": 0.04, "gamma": 0.1, "beta": 0.8}
CASES = {
    "aparch": ({"volatility": "aparch"}, GJR | {"gamma": 0.4, "delta": 1.3}),
    "components": ({"volatility": "component_gjr"}, GJR | {"slow_alpha": 0.02, "slow_beta": 0.95}),
    "decay": ({"volatility": "ewma", "decay": "estimated"}, {"decay": 0.92}),
    "regressor": ({"regressor": True}, GJR | {"regressor": 300.0}),
    "gjr": ({}, GJR),
    "egarch": ({"volatility": "egarch"}, GJR | {"gamma": -0.1}),
}


def fixed(case, mean):
    options, params = CASES[case]
    params = params | {"mu": 0.1, "ma" if mean == "ma1" else "phi": -0.2}
    return model("fhs", mean=mean, **options).fix(
        RETURNS, params, regressor=X if case == "regressor" else None
    )


def written_out(case, p):
    """The variances under an MA(1) mean, from the equations in the manual."""
    errors = [0.0]
    for y in RETURNS:
        errors.append(y - 0.1 + 0.2 * errors[-1])
    start = slow = np.mean(np.square(errors[1:]))
    if case == "aparch":
        powers = [p["omega"] + (p["alpha"] + p["beta"]) * start ** (p["delta"] / 2)]
        for e in errors[1:]:
            powers.append(
                p["omega"] + p["alpha"] * (abs(e) - p["gamma"] * e) ** p["delta"] + p["beta"] * powers[-1]
            )
        return np.array(powers) ** (2 / p["delta"])
    variances = [p["omega"] + 0.89 * start + p["regressor"] * np.mean(X**2) if case == "regressor" else start]
    for e, x in zip(errors[1:], X, strict=True):
        if case == "decay":
            variances.append(0.08 * e**2 + 0.92 * variances[-1])
            continue
        slow = p["omega"] + p.get("slow_alpha", 0) * e**2 + p.get("slow_beta", 0) * slow
        level = 0.11 * slow if case == "components" else p["omega"] + p["regressor"] * x**2
        variances.append(level + (p["alpha"] + p["gamma"] * (e < 0)) * e**2 + p["beta"] * variances[-1])
    return np.array(variances)


@pytest.mark.parametrize("case", list(CASES)[:4])
def test_the_filters_follow_the_equations(case):
    fit = fixed(case, "ma1")
    assert [*fit.volatilities, fit.next_volatility] == pytest.approx(
        written_out(case, CASES[case][1]) ** 0.5, rel=1e-11
    )
    assert fit.params == pytest.approx(CASES[case][1] | {"mu": 0.1, "ma": -0.2})
    assert fit.simulate(fit.residuals) == pytest.approx(RETURNS, abs=1e-9)


@pytest.mark.parametrize("mean", ["ar1", "ma1"])
@pytest.mark.parametrize("case", CASES)
def test_slopes_match_finite_differences(case, mean):
    fit = fixed(case, mean)

    def at(theta):
        errors, variances, slopes, drivers = (
            np.empty(300),
            np.empty(300),
            np.empty((10, 300)),
            drivers_of(RETURNS, fit.squares),
        )
        differentiate(fit.model.problem.kind, theta, RETURNS, drivers, errors, variances, slopes)
        return variances, slopes, errors, drivers

    variances, slopes, _, drivers = at(fit.theta)
    assert variances == pytest.approx(fit.volatilities**2, rel=1e-11)
    for k in fit.model.problem.free:
        up, down = (at(fit.theta + sign * 1e-6 * np.eye(len(fit.theta))[k]) for sign in (1, -1))
        assert slopes[k] == pytest.approx((up[0] - down[0]) / 2e-6, rel=1e-5, abs=1e-6)
        assert k > 1 or drivers[k] == pytest.approx((down[2] - up[2]) / 2e-6, abs=1e-7)


@pytest.mark.parametrize("case", ["aparch", "components", "decay", "egarch"])
def test_paths_continue_the_filter(case):
    fit, shocks = fixed(case, "ma1"), np.random.default_rng(1).standard_normal((10, 5))
    for path, found in zip(shocks.T, fit.compound(shocks.copy(), 0).T, strict=True):
        assert found == pytest.approx(fit.simulate(np.r_[fit.residuals, path])[-10:].cumsum(), abs=1e-8)


@pytest.mark.parametrize("part", PEERS)
def test_the_likelihood_reaches_archs(part):
    assert gap_to_arch(part, 100 * real_window(days=2000)) > -1e-3


@pytest.mark.parametrize("estimator", ["normal", "robust"])
@pytest.mark.parametrize("case", ["aparch", "components", "decay", "regressor"])
def test_a_known_truth_is_found_within_its_standard_errors(case, estimator):
    (options, _), truth, random = CASES[case], fixed(case, "ma1").params, np.random.default_rng(2)
    days = 500 if case == "decay" else 20_000  # An integrated variance dies out in the long run.
    x = {"regressor": np.resize(X, days)} if case == "regressor" else {}
    known = model("fhs", mean="ma1", **options).fix(np.resize(RETURNS, days), truth, **x)
    returns = known.simulate(random.standard_normal(days))
    (found,) = model("fhs", mean="ma1", estimator=estimator, **options).fit(returns, **x).estimates()
    assert all(
        abs(found.params[name] - value) < 3.5 * found.standard_errors[name] for name, value in truth.items()
    )
    assert found.standard_errors["ma"] == pytest.approx((0.96 / days) ** 0.5, rel=0.2)
