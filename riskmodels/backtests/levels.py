"""Checks on the two numbers that every backtest takes."""

import numpy as np

from riskmodels.errors import OptionError


def tail_probability(confidence: float) -> float:
    """One minus the confidence, without the rounding error of the subtraction."""
    if not 0.5 <= confidence < 1 - 1e-9:
        raise OptionError(f"Confidence must be at least 0.5 and below 1, such as 0.99; got {confidence}.")
    return round(1 - float(confidence), 12)


def whole_number(value: int, name: str, least: int) -> int:
    """The value as an integer, or an `OptionError` that names it."""
    if not (np.isfinite(value) and value == int(value) and value >= least):
        raise OptionError(f"{name} must be a whole number of at least {least}; got {value}.")
    return int(value)
