import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskmodels.tails.empirical import Empirical
from riskmodels.tails.ordering import worst_first
from riskmodels.tails.peaks import Pareto

ARRANGEMENTS = {
    "as drawn": lambda sample: sample,
    "rising": np.sort,
    "falling": lambda sample: -np.sort(-sample),
    "tied": lambda sample: sample.round(1),
    "with gaps": lambda sample: np.where(sample > 1, np.nan, sample),
}


@pytest.mark.parametrize("arranged", ARRANGEMENTS.values(), ids=ARRANGEMENTS)
@given(st.integers(1, 5000), st.floats(0, 0.6), st.integers(0, 1000))
def test_the_worst_come_as_a_sort_gives_them_and_none_is_lost(arranged, size, share, seed):
    sample, count = arranged(np.random.default_rng(seed).standard_t(4, size)), int(share * size)
    found, ordered = worst_first(sample, count), np.sort(sample)
    np.testing.assert_array_equal(found[:count], ordered[:count])
    np.testing.assert_array_equal(np.sort(found), ordered)


@pytest.mark.parametrize(
    "tail", [Empirical(), Pareto(), Pareto(0.02, 6.0), Pareto(150), Pareto("gonzalo_olmo")]
)
@pytest.mark.parametrize("lowest", [0.3, 0.85, 0.975])
@pytest.mark.parametrize("digits", [2, 15])
def test_fitting_the_losses_alone_gives_the_same_bits(tail, lowest, digits):
    sample = np.random.default_rng(1).standard_t(5, 10_000).round(digits)
    for confidence in (lowest, 0.99):
        assert tail.fit_losses(sample, lowest).risk(confidence) == tail.fit(sample).risk(confidence)
