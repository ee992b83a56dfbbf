import math

import numpy as np
import pytest

import riskmodels
from riskmodels.models.efficiency import dynamics_efficiency, pareto_efficiency
from tests.riskmodels.samples import TRUTH, gjr_returns, plain_filter, real_window

REQUEST = riskmodels.Request((0.99,), (1, 10))


def test_the_estimate_solves_the_papers_equations():
    """Equations (4) to (6) with whole score vectors, numerical derivatives and a finer quadrature."""
    c, returns = 6.0, gjr_returns(np.random.default_rng(4), 600, outliers=3)
    fit = riskmodels.model("fhs_rob", c=c).fit(returns)
    means, variances = (each[:-1] for each in plain_filter(returns, fit.params))
    moved = [plain_filter(returns, fit.params | {name: value + 1e-7}) for name, value in fit.params.items()]
    k1 = np.array([(each[0][:-1] - means) / 1e-7 / np.sqrt(variances) for each in moved]).T
    k2 = np.array([(each[1][:-1] - variances) / 1e-7 / (2 * variances) for each in moved]).T
    nodes = np.linspace(-7, 7, 141)
    possible = k1[:, None] * nodes[:, None] + k2[:, None] * (nodes[:, None] ** 2 - 1)
    scores = k1 * fit.residuals[:, None] + k2 * (fit.residuals[:, None] ** 2 - 1)
    tau, a = np.zeros_like(scores), np.zeros((6, 6))
    for _ in range(30):
        masses = (
            np.exp(-(nodes**2) / 2)
            * c
            / np.maximum(np.linalg.norm((possible - tau[:, None]) @ a.T, axis=2), c)
        )
        tau = (masses[..., None] * possible).sum(axis=1) / masses.sum(axis=1)[:, None]
        weights = c / np.maximum(np.linalg.norm((scores - tau) @ a.T, axis=1), c)
        terms = (scores - tau) * weights[:, None]
        a = np.linalg.inv(np.linalg.cholesky(terms.T @ terms / len(terms)))
    assert min(fit.params["alpha"], weights.min()) > 0
    assert np.linalg.norm(a @ terms.sum(axis=0)) / math.sqrt(len(terms)) < 0.01  # in standard errors
    assert fit.estimates()[0].weights == pytest.approx(weights, abs=0.002)


def test_without_a_bound_it_is_the_classical_estimator():
    returns = real_window()
    classical = riskmodels.model("evt").fit(returns)
    unbounded = riskmodels.model("evt_rob", c=math.inf, c_gpd=math.inf).fit(returns)
    assert unbounded.forecasts(REQUEST) == classical.forecasts(REQUEST)
    assert (unbounded.estimates()[0].weights == 1).all()
    nearly = riskmodels.model("evt_rob", c=1e6, c_gpd=1e6).fit(returns)
    assert nearly.params == pytest.approx(classical.params, rel=1e-3)
    assert nearly.forecast().es == pytest.approx(classical.forecast().es, rel=1e-4)


@pytest.mark.slow
def test_it_beats_the_classical_estimator_among_outliers_and_costs_little_without():
    def squared_errors(outliers):
        rng = np.random.default_rng(outliers)
        samples = [gjr_returns(rng, outliers=outliers) for _ in range(40)]
        models = (
            riskmodels.model("fhs"),
            riskmodels.model("fhs_rob", c=11),
            riskmodels.model("fhs_rob", c=11, truncate=30),
        )
        return [sum((m.fit(y).params[k] - TRUTH[k]) ** 2 for y in samples for k in TRUTH) for m in models]

    classical, *robust = squared_errors(4)
    assert max(robust) < classical / 10
    classical, *robust = squared_errors(0)
    assert max(robust) < 1.2 * classical


def test_standard_errors_match_the_spread_of_the_estimates():
    rng, model = np.random.default_rng(2), riskmodels.model("fhs_rob")
    estimates = [model.fit(gjr_returns(rng)).estimates()[0] for _ in range(100)]
    for name in ("mu", "phi", "gamma", "beta"):
        claimed = np.median([each.standard_errors[name] for each in estimates])
        assert claimed == pytest.approx(np.std([each.params[name] for each in estimates]), rel=0.25)


@pytest.mark.parametrize("model", ["fhs_rob", "fhs"])
def test_standard_errors_hold_with_alpha_on_its_bound(model):
    """As in share indices, a gain calms the market, which the model can only meet with an alpha of 0."""
    rng, estimates = np.random.default_rng(3), []
    for _ in range(100):
        returns, variance = [], 1.0
        for shock in rng.standard_normal(1500).tolist():
            returns.append(variance**0.5 * shock)
            variance = 0.02 + (0.16 if shock < 0 else -0.02) * returns[-1] ** 2 + 0.91 * variance
        estimates.append(riskmodels.model(model).fit(np.array(returns) / 100).estimates()[0])
    on_bound = [each for each in estimates if each.params["alpha"] < 1e-12]
    assert len(on_bound) > 80 and all("alpha" in each.standard_errors for each in on_bound)
    for name in ("mu", "phi", "gamma", "beta"):
        claimed = [each.standard_errors[name] for each in on_bound]
        spread = np.std([each.params[name] for each in on_bound])
        assert np.median(claimed) == pytest.approx(spread, rel=0.25) and max(claimed) < 2.5 * spread


def test_the_weights_point_at_the_outlier():
    returns = real_window()
    returns[400] = 0.12
    weights = riskmodels.model("evt_rob").fit(returns).estimates()[0].weights
    assert (len(weights), weights.argmin()) == (1000, 400)
    assert weights[400] < 0.05 < 0.97 < np.mean(weights == 1)


def test_a_target_efficiency_gives_the_tuning_constants():
    model = riskmodels.model("evt_rob", efficiency=0.98, efficiency_gpd=0.95)
    assert dynamics_efficiency(model.mean, model.volatility, model.estimator.c, seed=1) == pytest.approx(
        0.98, abs=0.005
    )
    assert pareto_efficiency(model.tail.c) == pytest.approx(0.95, abs=0.001)
    assert riskmodels.model("fhs_rob", efficiency=1).estimator.c == math.inf


@pytest.mark.slow
def test_the_stated_efficiency_is_what_a_simulation_finds():
    rng, robust = np.random.default_rng(5), riskmodels.model("fhs_rob", c=4)
    samples = [gjr_returns(rng, 1500) for _ in range(150)]
    fits = [
        [list(model.fit(y).params.values()) for y in samples] for model in (riskmodels.model("fhs"), robust)
    ]
    classical, bounded = np.var(fits, axis=1).sum(axis=1)
    assert classical / bounded == pytest.approx(
        dynamics_efficiency(robust.mean, robust.volatility, 4), abs=0.1
    )
