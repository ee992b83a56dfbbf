import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from riskmodels.numerics.quantile_regression import solve_quantile_regression


def linear_programme(columns, targets, weights, tail, lower):
    size, days = columns.shape
    costs = np.concatenate([np.zeros(size), weights * (1 - tail), weights * tail])
    equations = np.hstack([columns.T, np.eye(days), -np.eye(days)])
    bounds = [(bound, None) for bound in lower] + [(0, None)] * (2 * days)
    return linprog(costs, A_eq=equations, b_eq=targets, bounds=bounds).fun


@given(
    seed=st.integers(0, 10_000),
    size=st.integers(1, 3),
    tail=st.sampled_from([0.01, 0.05, 0.4]),
    bound=st.sampled_from([0.0, -0.02, -50.0]),
    warm=st.booleans(),
)
def test_reaches_the_minimum_of_the_linear_programme(seed, size, tail, bound, warm):
    random = np.random.default_rng(seed)
    columns = np.abs(random.standard_normal((size, 150)))
    targets = random.standard_normal(size) @ columns + random.standard_t(3, 150)
    weights, lower = random.uniform(0.2, 2, 150), np.full(size, bound)
    basis = random.choice(150, size, replace=False) if warm else 150 + np.arange(size)

    found = solve_quantile_regression(columns, targets, weights, tail, lower, basis)

    residuals = targets - found @ columns
    loss = weights @ (residuals * ((residuals > 0) - tail))
    assert (found >= lower).all()
    assert loss == pytest.approx(linear_programme(columns, targets, weights, tail, lower), rel=1e-7)


def test_a_singular_start_is_abandoned():
    targets = np.arange(100.0)
    columns = np.array([np.ones(100), np.zeros(100)])
    found = solve_quantile_regression(columns, targets, np.ones(100), 0.045, np.zeros(2), np.array([3, 4]))
    assert found.tolist() == [95.0, 0.0]
