"""Sums whose last bit does not depend on how many zeros stand among their terms."""

import numpy as np

from riskmodels.numerics.arrays import Floats, kernel


@kernel
def row_sums(values: Floats) -> Floats:
    """Each row's sum, from left to right. NumPy's own pairs the terms by their number."""
    totals = np.zeros(len(values))
    for row in range(len(values)):
        for value in values[row]:
            totals[row] += value
    return totals
