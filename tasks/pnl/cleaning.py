"""Taking fees, intraday trading and the time effect out of the P&L that the front office reports."""

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.inputs.pnl import PNL_COLUMNS
from tasks.quality.checks import PENDING_DAYS
from tasks.store.arrays import Column


def clean_reported(
    amounts: Floats, is_expected: Booleans, age: Integers, time_effect: Floats
) -> dict[str, Column]:
    """The front office's columns of `pnl`, for days that are `age` days old. A part not given is zero."""
    reported = amounts[:, 0]
    fees, commissions, net_interest, reserves, intraday = np.nan_to_num(amounts[:, 1:]).T
    actual = reported - fees - commissions - net_interest
    return {
        **dict(zip(PNL_COLUMNS, amounts.T, strict=True)),
        "actual": actual,
        "clean": actual - intraday - reserves - time_effect,
        "front_office": _arrival(np.isfinite(reported), is_expected, age),
    }


def _arrival(has_come: Booleans, is_expected: Booleans, age: Integers) -> np.ndarray:
    """Whether each day's row is received, pending or missing; None if it is neither there nor expected."""
    state = np.full(len(has_come), None, object)
    state[is_expected & (age < PENDING_DAYS)] = "pending"
    state[is_expected & (age >= PENDING_DAYS)] = "missing"
    state[has_come] = "received"
    return state
