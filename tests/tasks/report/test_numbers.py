import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multinomial

import riskmodels
from tasks import formats
from tasks.report.chart_series import rounded
from tasks.report.risk_map import _grid


@given(st.floats(1e-12, 1e16), st.sampled_from([-1, 1]))
def test_charted_values_keep_four_digits_and_no_more(size, sign):
    (value,) = rounded(np.array([sign * size]))
    assert value == pytest.approx(sign * size, rel=5.01e-4, abs=0)
    assert value == float(f"{value:.4g}")


def test_zero_and_gaps_survive_rounding():
    np.testing.assert_array_equal(rounded(np.array([0, np.nan])), [0, np.nan])


def test_figures_at_the_edges():
    assert [formats.money(x) for x in (None, 0, -0.001, 999.999, -1234567.8)] == [
        "–",
        "0",
        "0.00",
        "1,000",
        "-1,234,568",
    ]
    assert [formats.growth(*pair) for pair in ((110, 10), (5, 5), (5, 0), (None, 1))] == [
        "+10.0%",
        "",
        "0.0%",
        "",
    ]


@pytest.mark.parametrize(("exceptions", "large"), [(0, 0), (4, 2), (7, 3)])
def test_the_risk_maps_shading_is_the_tests_own(exceptions, large):
    statistics, p_values = _grid(250, 0.002)
    chances = np.array([0.001] * large + [0.005] * (exceptions - large) + [0.5] * (250 - exceptions))
    pnl = np.where(chances < 0.01, -2.0, 0.5)
    test = riskmodels.backtest(pnl, np.ones(250), probability=chances, tests=["risk_map"]).loc["risk_map"]
    assert statistics[large, exceptions] == pytest.approx(test.statistic)
    rare, every = np.nonzero(statistics >= test.statistic - 1e-9)
    outcomes = np.column_stack([250 - every, every - rare, rare])
    assert p_values[large, exceptions] == pytest.approx(
        multinomial(250, [0.99, 0.008, 0.002]).pmf(outcomes).sum()
    )
    assert p_values[large, exceptions] == pytest.approx(test.p_value, abs=0.02)
