import numpy as np
import pytest
from scipy import stats

from riskmodels.comparison import (
    diebold_mariano,
    encompassing,
    giacomini_white,
    model_confidence_set,
    sign_test,
    superior_predictive_ability,
)
from tests.riskmodels.backtests.cases import hits_of, normal_model

pytestmark = pytest.mark.filterwarnings("error")
FIRST, SECOND, THIRD = 1e-4 * np.random.default_rng(0).exponential(size=(3, 400))
PAIRWISE = [sign_test, diebold_mariano, giacomini_white]


def test_sign_test_matches_scipy_and_leaves_out_ties():
    expected = stats.binomtest(int((FIRST > SECOND).sum()), 400).pvalue
    assert sign_test(np.append(FIRST, THIRD), np.append(SECOND, THIRD)).p_value == pytest.approx(expected)


def test_diebold_mariano_is_a_t_test_with_a_bartlett_variance():
    plain = stats.ttest_rel(FIRST, SECOND).statistic
    assert diebold_mariano(FIRST, SECOND, lags=0).statistic == pytest.approx(plain * np.sqrt(400 / 399))
    d = FIRST - SECOND
    weights = np.maximum(1 - np.abs(np.subtract.outer(np.arange(400), np.arange(400))) / 6, 0)
    expected = d.sum() / np.sqrt((d - d.mean()) @ weights @ (d - d.mean()))
    assert diebold_mariano(FIRST, SECOND).statistic == pytest.approx(expected)


def test_giacomini_white_sees_a_difference_that_is_predictable_but_zero_on_average():
    d = FIRST - SECOND
    z = np.column_stack([d[1:], d[1:] * d[:-1]])
    expected = z.sum(axis=0) @ np.linalg.solve(z.T @ z, z.sum(axis=0))
    assert giacomini_white(FIRST, SECOND).statistic == pytest.approx(expected)
    swinging = FIRST + 3e-4 * np.sin(np.arange(400) * np.pi / 20)
    assert giacomini_white(swinging, SECOND).p_value < 0.001 < 0.1 < diebold_mariano(swinging, SECOND).p_value


@pytest.mark.parametrize("test", PAIRWISE)
def test_the_unit_does_not_matter_and_equal_losses_have_no_p_value(test):
    assert test(FIRST, SECOND).statistic == pytest.approx(test(1e6 * FIRST, 1e6 * SECOND).statistic, rel=1e-9)
    for loss in (FIRST, 0 * FIRST):
        assert np.isnan(test(loss, loss).p_value) and "same" in test(loss, loss).note


def test_the_true_var_encompasses_a_constant_and_not_the_reverse():
    case = normal_model(4000)
    pnl, true, flat = case["pnl"], case["var"], np.full(4000, -np.quantile(case["pnl"], 0.025))
    design, h = np.column_stack([flat, true]), hits_of(case) - 0.025
    result = encompassing(pnl, true, flat, 0.975)
    assert result.statistic == pytest.approx(h @ design @ np.linalg.lstsq(design, h)[0] / (0.025 * 0.975))
    assert encompassing(pnl, flat, true, 0.975).p_value < 0.01 < result.p_value


def test_encompassing_p_values_are_uniform():
    rival = 2 + np.random.default_rng(0).random(500)
    cases = (normal_model(seed=seed) for seed in range(200))
    p = [encompassing(case["pnl"], case["var"], rival, 0.975).p_value for case in cases]
    assert stats.kstest(p, "uniform").pvalue > 0.01


def test_the_bootstraps_find_the_worse_model_and_tolerate_twins():
    losses = {"worse": 2 * THIRD, "one": FIRST, "twin": FIRST.copy(), "other": 0.98 * FIRST[::-1]}
    found = model_confidence_set(losses)
    assert found["worse"] == 0.001
    assert found["one"] == found["twin"] and min(found["one"], found["other"]) > 0.1
    assert superior_predictive_ability(losses, "worse") == 0.001
    assert superior_predictive_ability(losses, "one") > 0.1
    assert model_confidence_set({name: 1e9 * loss for name, loss in losses.items()}) == found


def test_a_constant_difference_has_no_p_value():
    losses = {"high": FIRST + 1e-4, "low": FIRST}
    assert np.isnan(superior_predictive_ability(losses, "high"))
    assert model_confidence_set(losses) == pytest.approx({"high": np.nan, "low": 1}, nan_ok=True)
