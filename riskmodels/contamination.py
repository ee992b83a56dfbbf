"""Is revenue that is no market move hiding in a P&L? (Frésard, Pérignon and Wilhelmsson 2011)"""

import math

import numpy as np

from riskmodels.numerics.arrays import Floats, kernel

# Looked at every day for a year, pure noise passes this about 2% of the time.
DRIFT_THRESHOLD = 2.4
_WINDOW = 250
_FEWEST_DAYS = 60
_LEAST_VARIANCE = 1e-4


@kernel
def upward_drift(gaps: Floats, start: int) -> Floats:
    """For each day from `start`, the sum of the last 250 gaps over its standard deviation for 250 days.

    `gaps` are the front office's clean P&L less the hypothetical one, over the VaR; NaN where unknown. On a
    full window this is the t statistic of their mean. On a shorter one it is smaller, which keeps the daily
    looks from adding up to false alarms. A spread under 1% of the VaR counts as 1%, so rounding is no drift.
    """
    drift = np.full(len(gaps), math.nan)
    for day in range(start, len(gaps)):
        count = total = squares = 0.0
        for gap in gaps[max(day + 1 - _WINDOW, 0) : day + 1]:
            if math.isfinite(gap):
                count += 1
                total += gap
                squares += gap * gap
        if count >= _FEWEST_DAYS:
            variance = max((squares - total * total / count) / (count - 1), _LEAST_VARIANCE)
            drift[day] = total / math.sqrt(variance * _WINDOW)
    return drift
