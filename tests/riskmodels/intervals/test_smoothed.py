"""The closed forms against Ho and Lee's procedure carried out by brute force."""

import numpy as np
import pytest

from riskmodels import interval, model

DAYS, RANK, TAIL = 200, 10, 0.05
RETURNS = np.random.default_rng(0).standard_t(5, DAYS) / 100
ORDERED = np.sort(RETURNS)
BANDWIDTH = ORDERED[2 * RANK - 1] - ORDERED[RANK // 2 - 1]


def smoothed_draws(sample, count, random):
    return random.choice(sample, (count, DAYS)) + random.triangular(-BANDWIDTH, 0, BANDWIDTH, (count, DAYS))


def errors(draws):
    """Each row's quantile, less that of the distribution which all the rows came from."""
    return np.sort(draws)[:, RANK - 1] - np.quantile(draws, TAIL)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "tolerance"), [("smoothed", 0.02), ("smoothed_iterated", 0.06)])
def test_matches_the_simulation(method, tolerance):
    random, ends = np.random.default_rng(1), [0.05, 0.95]
    outer = smoothed_draws(RETURNS, 20_000, random)
    outer_errors = errors(outer)
    if method == "smoothed_iterated":
        pairs = zip(outer[:1500], outer_errors, strict=False)
        ends = np.quantile([np.mean(errors(smoothed_draws(x, 200, random)) <= own) for x, own in pairs], ends)
    lower, upper = np.quantile(outer_errors, ends) - ORDERED[RANK - 1]

    band = interval(model("hs"), RETURNS, method, confidence=1 - TAIL, replicates=4999)

    assert (band.var_lower, band.var_upper) == pytest.approx((lower, upper), abs=tolerance * (upper - lower))
    assert np.isnan([band.es_lower, band.es_upper]).all()
    assert band.status == "no_es_interval"
