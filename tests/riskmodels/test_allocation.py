import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from riskmodels.allocation import tail_weights
from tests.support.numbers import assert_close

COVARIANCE = np.array([[4.0, 2.4, 0.5], [2.4, 2.25, 0.3], [0.5, 0.3, 1.0]]) * 1e-4
LEVELS = np.array([0.975, 0.99])


def shares_of(weights, days, seed):
    moves = np.random.default_rng(seed).multivariate_normal(np.zeros(3), COVARIANCE, days).T.copy()
    scenarios, emphasis, book_pnl = tail_weights(weights @ moves, LEVELS)
    return emphasis @ (weights * moves[:, scenarios].T) / book_pnl[..., None]


@given(st.lists(st.integers(-100, 100), min_size=3, max_size=3).filter(any), st.integers(0, 1000))
def test_shares_add_up_for_any_book(weights, seed):
    assert_close(shares_of(np.array(weights, float), 500, seed).sum(axis=2), 1, rtol=1e-9)


def test_on_normal_returns_the_shares_approach_the_analytic_ones_and_a_hedge_is_negative():
    weights = np.array([3.0, -1.5, 2.0])
    analytic = weights * (COVARIANCE @ weights) / (weights @ COVARIANCE @ weights)
    errors = [np.abs(shares_of(weights, days, 3) - analytic).max() for days in (1000, 200_000)]
    assert analytic[1] < 0 and errors[1] < 0.02 < errors[0]
