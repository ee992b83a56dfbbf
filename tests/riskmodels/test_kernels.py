"""The numerical building blocks: vectorised functions, random numbers and the compiler's cache."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskmodels
from riskmodels.numerics import simd
from riskmodels.numerics.draws import uniforms


@given(st.floats(1e-300, 1e300), st.floats(-700, 700), st.floats(-0.999, 1e6))
def test_log_and_exp_match_the_c_library(positive, power, small):
    assert simd.log(positive) == pytest.approx(math.log(positive), rel=1e-15, abs=0)
    assert simd.exp(power) == pytest.approx(math.exp(power), rel=1e-15, abs=0)
    assert simd.log1p(small) == pytest.approx(math.log1p(small), rel=1e-15, abs=0)


@given(st.integers(0, 200), st.integers(1, 7))
def test_sums_are_right_and_the_same_at_any_alignment(count, offset):
    left, right = np.random.default_rng(count).uniform(0.1, 3, (2, count))
    assert simd.dot(left, right) == pytest.approx(math.fsum(left * right), rel=1e-14)
    assert simd.dot(np.r_[np.zeros(offset), left][offset:], right) == simd.dot(left, right)
    assert simd.sum_of_logs(left) == pytest.approx(np.log(left).sum(), abs=1e-12)


def test_random_numbers_are_uniform_and_unrelated_across_days_paths_and_seeds():
    rows = np.vstack([uniforms(seed, 3, 50_000) for seed in (0, 1, 2**63 - 1)])
    assert stats.kstest(rows.ravel(), "uniform").pvalue > 0.01
    correlations = np.corrcoef(np.vstack([rows[:, 1:], rows[:, :-1]])) - np.eye(18)
    assert np.abs(correlations).max() < 4 / 50_000**0.5


@pytest.mark.slow
def test_a_cached_kernel_notices_a_changed_callee_in_another_file(tmp_path):
    header = "from riskmodels.numerics.arrays import kernel\n"
    (tmp_path / "outer.py").write_text(header + "from inner import one\n@kernel\ndef two(): return 2 * one()")
    root = str(Path(riskmodels.__file__).parents[1])
    script = f"import sys; sys.path.append({root!r}); import outer; print(outer.two())"
    printed = []
    for value in (1, 5):
        (tmp_path / "inner.py").write_text(header + f"@kernel\ndef one(): return {value}")
        printed.append(subprocess.check_output([sys.executable, "-Bc", script], cwd=tmp_path, text=True))
    assert printed == ["2\n", "10\n"]
