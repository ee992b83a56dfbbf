import numpy as np
import pytest

from tasks.settings.config import QualitySettings
from tasks.validate.gate import Bound, failing_rows


@pytest.mark.parametrize("length", [1000, 100_001])
def test_exactly_the_offending_rows_are_found_in_short_and_long_tables(length):
    values = np.random.default_rng(0).normal(size=length).astype(np.float32)
    values[[0, -1]], values[1:-1:7] = (9, -9), np.nan
    bounds = {"spike": Bound(values, at_most=2.5), "non_positive_price": Bound(values, above=-3)}
    failing = failing_rows("test", bounds, QualitySettings())
    np.testing.assert_array_equal(failing["spike"], np.flatnonzero(values > 2.5))
    np.testing.assert_array_equal(failing["non_positive_price"], np.flatnonzero(values <= -3))
