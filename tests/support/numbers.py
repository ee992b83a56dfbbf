import numpy as np


def assert_close(found, expected, rtol=1e-7, atol=0):
    """NumPy's own check takes NaN for equal to NaN, and passes on two empty arrays. This one does neither."""
    assert np.size(found)
    np.testing.assert_allclose(found, expected, rtol, atol, equal_nan=False)  # noqa: TID251
