"""The 1996 capital formula, whose shape the later regimes share."""

from collections.abc import Sequence

import numpy as np

from riskmodels.numerics.arrays import Floats

BACKTEST_DAYS = 250
AVERAGE_DAYS = 60
RWA_PER_CAPITAL = 12.5
FIRST_YELLOW = 5
FIRST_RED = 10

_ZONES = np.array(["green"] * FIRST_YELLOW + ["yellow"] * (FIRST_RED - FIRST_YELLOW) + ["red"], object)


def plus_factor(exceptions: Floats, table: Sequence[float]) -> Floats:
    """What the exceptions of the last 250 days add to the multiplier, by a table that starts at none."""
    return np.array(table, np.float64)[np.minimum(exceptions, len(table) - 1).astype(np.int64)]


def basel_zone(exceptions: Floats) -> np.ndarray:
    """The zone by the 250-day table."""
    return _ZONES[np.minimum(exceptions, FIRST_RED).astype(np.int64)]


def trailing_mean(values: Floats, days: int = AVERAGE_DAYS) -> tuple[Floats, Floats]:
    """The mean of those of the last `days` values that exist, today's included, and how many do.

    Each window is summed afresh: a running sum would make the last bits depend on where the array starts.
    """
    exists = np.isfinite(values)
    padded = np.concatenate([np.zeros(days - 1), np.where(exists, values, 0)])
    total = np.zeros(len(values))
    for start in range(days):
        total += padded[start : start + len(values)]
    count = trailing_count(exists, days)
    return total / np.where(count > 0, count, np.nan), count


def trailing_count(flags: np.ndarray, days: int = BACKTEST_DAYS) -> Floats:
    total = np.cumsum(flags, dtype=np.float64)
    total[days:] -= total[:-days].copy()
    return total


def charge(latest: Floats, average: Floats, multiplier: Floats) -> Floats:
    """max(today's figure, multiplier × its 60-day mean); NaN without today's figure."""
    return np.maximum(latest, multiplier * average)
