import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskmodels
from riskmodels.tails.pareto import excess_beyond, fit_pareto, pareto_covariance, survival
from riskmodels.tails.peaks import Hill, Pareto
from tests.riskmodels.samples import reference_column


def excesses(shape, count, seed):
    return stats.genpareto.rvs(shape, scale=2, size=count, random_state=seed)


def test_the_danish_fire_losses(reference_data):
    losses = reference_column(reference_data, "danish_fire_losses", "loss")
    assert fit_pareto(losses[losses > 10] - 10) == pytest.approx((0.49699, 6.97547), rel=1e-4)
    # The threshold is the first loss not in the tail, so move that one to the published threshold.
    losses = np.where(losses == losses[losses <= 10].max(), 10, losses)
    fit = riskmodels.model("pot", threshold=109).fit(-losses)
    for level, published in {0.999: (94.28956, 191.3697), 0.9999: (304.62448, 609.3696)}.items():
        assert (fit.forecast(level).var, fit.forecast(level).es) == pytest.approx(published, rel=2e-3)


@given(st.floats(-0.2, 1.5), st.integers(0, 1000))
def test_maximum_likelihood_is_scipys(shape, seed):
    sample = excesses(shape, 200, seed)
    ours, theirs = fit_pareto(sample), stats.genpareto.fit(sample, floc=0)
    assert stats.genpareto.nnlf((ours[0], 0, ours[1]), sample) <= stats.genpareto.nnlf(theirs, sample) + 1e-8


@pytest.mark.parametrize("shape", [0.0, 1e-15])
def test_shape_zero_is_the_exponential(shape):
    assert 1 - survival(shape, 1.0, 1.0) == pytest.approx(0.6321206, abs=1e-7)
    assert excess_beyond(shape, 1.0, 3.0) == pytest.approx(3.0)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4])
def test_the_robust_fit_is_consistent(shape):
    quantiles = stats.genpareto.ppf((np.arange(20_000) + 0.5) / 20_000, shape, scale=2)
    assert fit_pareto(quantiles, 3.0) == pytest.approx((shape, 2), abs=0.003)


def test_the_robust_fit_beats_maximum_likelihood_among_outliers():
    samples = [np.r_[excesses(0.1, 197, seed), 60, 80, 200] for seed in range(50)]
    classical, robust = (
        np.mean([(fit_pareto(x, c)[0] - 0.1) ** 2 for x in samples]) for c in (math.inf, 6.0)
    )
    assert robust < classical / 3


def test_the_robust_fit_converges_on_small_samples_of_any_shape():
    for seed in range(1000):
        assert fit_pareto(excesses(seed % 10 / 5 - 1, 10 + seed % 31, seed), 6.0)[1] > 0


def test_covariances_are_the_textbooks_and_the_simulations():
    assert pareto_covariance(0.2, math.inf) == pytest.approx(1.2 * np.array([[1.2, -1], [-1, 2]]), rel=1e-6)
    shapes = [fit_pareto(excesses(0.2, 1000, seed), 3.0)[0] for seed in range(600)]
    assert 1000 * np.var(shapes) == pytest.approx(pareto_covariance(0.2, 3.0)[0, 0], rel=0.15)


@pytest.mark.parametrize("name", ["pot", "hill"])
def test_a_tail_with_no_finite_es_is_flagged_and_replaced_by_the_sample(name):
    returns = 1e-7 * stats.t.ppf((np.arange(1000) + 0.5) / 1000, 0.7)
    risk = riskmodels.model(name).fit(returns).forecast()
    assert risk.status.startswith("fallback_empirical_tail") and "ES is not finite" in risk.status
    assert (risk.var, risk.es) == pytest.approx((-returns[9], -returns[:10].mean()))


def test_hill_is_the_surveys_equation():
    sample = np.random.default_rng(0).standard_t(4, 1000)
    losses = np.sort(-sample)[::-1]
    shape = np.mean(np.log(losses[:50] / losses[50]))
    var = losses[50] * (0.01 / 0.05) ** -shape
    assert Hill(50).fit(sample).risk(0.99) == pytest.approx((var, var / (1 - shape)))


def test_huismans_correction_removes_most_of_hills_bias():
    samples = np.random.default_rng(0).standard_t(4, (200, 1000))
    plain, corrected = (
        np.mean([Hill(0.1, fix).fit(x).losses.shape for x in samples]) for fix in (False, True)
    )
    assert plain > 0.4
    assert corrected == pytest.approx(0.25, abs=0.025)


def test_gonzalo_olmo_finds_where_the_pareto_tail_starts():
    rng, shares = np.random.default_rng(0), []
    for seed in range(20):
        sample = np.r_[rng.uniform(-1, 1, 1900), -1 - excesses(0.2, 100, seed)]
        shares.append(Pareto("gonzalo_olmo").calibrate(sample).threshold)
    assert 0.02 <= min(shares) <= max(shares) < 0.06


def test_outcomes_tied_with_the_threshold_are_no_excesses():
    sample = np.r_[-excesses(0.1, 60, 0), np.zeros(940)]
    assert Pareto().fit(sample).losses[:2] == (60, 0)
