import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ks_2samp, spearmanr

from riskmodels.capital import basel, frtb
from riskmodels.capital.stress import rolling_var_and_es, var_and_es, worst_year
from tests.support.numbers import assert_close


@given(st.integers(0, 1000), st.sampled_from([0.975, 0.99]))
def test_the_rolling_figures_equal_those_of_each_window_sorted(seed, confidence):
    generator = np.random.default_rng(seed)
    pnl = generator.standard_t(3, 400).round(1)
    pnl[generator.integers(1, 400, 12)] = np.nan
    rolled = rolling_var_and_es(pnl, confidence)
    for last in range(249, 400):
        window = pnl[last - 249 : last + 1]
        worst = np.sort(window)[: int(np.isfinite(window).sum() * (1 - confidence) + 1e-9)]
        if np.isfinite(window[0]):
            assert_close(rolled[:, last], (-worst[-1], -worst.mean()))
        else:
            assert np.isnan(rolled[:, last]).all()


def test_the_worst_year_is_the_most_volatile_of_those_that_hold_the_worst_days():
    pnl = np.zeros(1000)
    pnl[[500, 510]], pnl[300:400] = -10, 1
    var, es = rolling_var_and_es(pnl, 0.99)
    assert 510 <= worst_year(var, pnl, es) <= 549
    assert np.isnan(var_and_es(pnl[:200], 0.99)).all()


def test_the_mean_is_of_the_figures_that_exist():
    mean, count = basel.trailing_mean(np.array([1.0, np.nan, 3, 5]), days=3)
    assert (list(mean), list(count)) == ([1, 1, 2, 4], [1, 1, 2, 2])


@given(st.integers(0, 1000))
def test_the_attribution_statistics_equal_scipys(seed):
    ours, noise = np.random.default_rng(seed).normal(size=(2, 250)).round(1)
    theirs = ours + noise
    expected = spearmanr(theirs, ours).statistic, ks_2samp(theirs, ours, method="asymp").statistic
    assert frtb.attribution_test(theirs, ours) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("spearman", "steps", "zone"),
    [
        (0.81, 22, "green"),
        (0.80, 22, "yellow"),
        (0.81, 23, "yellow"),
        (0.70, 30, "yellow"),
        (0.69, 0, "red"),
        (1, 31, "red"),
    ],
)
def test_the_attribution_zones(spearman, steps, zone):
    assert frtb.attribution_zone(spearman, steps / 250) == zone


def test_stress_calibration_scales_up_and_never_down():
    calibrated = frtb.stress_calibrated(np.array([10.0, 10, 0]), np.array([6.0, 4, 3]), np.array([5.0, 5, 0]))
    assert list(calibrated) == [12, 10, 3]
