import numpy as np
import pytest
from scipy.stats import ttest_1samp

from riskmodels.contamination import DRIFT_THRESHOLD, upward_drift


def drifts(fees):
    """For a thousand years of gaps in units of the VaR, the statistic on each of 250 days."""
    return np.array(
        [upward_drift(year, 0) for year in np.random.default_rng(1).normal(fees, 0.2, (1000, 250))]
    )


def test_fees_of_a_twentieth_of_the_var_are_flagged_on_the_last_day_nine_times_in_ten():
    assert (drifts(0.05)[:, -1] > DRIFT_THRESHOLD).mean() >= 0.90


def test_noise_alone_is_flagged_on_any_day_at_most_one_time_in_twenty():
    assert (drifts(0.0) > DRIFT_THRESHOLD).any(axis=1).mean() <= 0.05


def test_on_a_full_window_it_is_the_t_statistic():
    gaps = np.random.default_rng(2).normal(0.01, 0.2, 400)
    assert upward_drift(gaps, 399)[-1] == pytest.approx(ttest_1samp(gaps[-250:], 0).statistic)


def test_rounding_is_no_drift():
    assert upward_drift(np.full(250, 1e-7), 0)[-1] < DRIFT_THRESHOLD
