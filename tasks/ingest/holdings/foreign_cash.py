"""Tells by a file's weights whether the value of its foreign cash is in the base currency already."""

import numpy as np
import pandas as pd

from tasks.ingest.cells.columns import Columns
from tasks.ingest.formats.sheet import Flags, Floats

_SAME_WEIGHT = 0.01
# Weights are seldom rounded to less than two decimals of a percent.
_ROUNDING = 0.00005


def shown_by_weights(
    rows: Columns, weights: Floats, is_foreign: Flags, is_in_base: Flags
) -> tuple[Flags, Flags]:
    """The lines of foreign cash whose values are shown to be in the base currency, and shown not to be.

    The weights of the lines that are valued in it give the scale. A snapshot treats all its cash alike.
    """
    values = np.abs(rows["value"])

    def sums(figures: np.ndarray) -> Floats:
        by_snapshot = pd.Series(figures).groupby([rows["date"], rows["book"].codes])
        return np.asarray(by_snapshot.transform("sum"), float)

    is_known = is_in_base & (values > 0) & (weights > 0)
    known_value = sums(np.where(is_known, values, 0))
    expected = values * sums(np.where(is_known, weights, 0)) / np.where(known_value > 0, known_value, np.nan)
    gaps = np.abs(expected - weights)
    agrees = sums(is_foreign & (gaps < _SAME_WEIGHT * weights)) > 0
    differs = sums(is_foreign & (gaps > _SAME_WEIGHT * weights + _ROUNDING * sums(weights))) > 0
    return is_foreign & agrees & ~differs, is_foreign & differs
