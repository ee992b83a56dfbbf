"""What every model checks of a request: its levels, horizons and paths."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.errors import OptionError
from riskmodels.inputs import as_floats
from riskmodels.models.base import Request
from riskmodels.numerics.arrays import Floats

FEWEST_PATHS = 100


def is_count(value: object, least: int) -> bool:
    """Whether this is a whole number (not a bool) of at least `least`."""
    if type(value) is int:  # the usual case, which is far quicker to tell
        return value >= least
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def check_request(request: Request) -> None:
    """Raise `OptionError` for a request that no model could answer."""
    if not request.confidences or not request.horizons:
        raise OptionError("Ask for at least one confidence and one horizon.")
    for confidence in request.confidences:
        if not (isinstance(confidence, float | Real) and 0.5 <= confidence < 1):
            raise OptionError(f"confidence must be at least 0.5 and below 1, like 0.99, not {confidence!r}.")
    for horizon in request.horizons:
        if not is_count(horizon, 1):
            raise OptionError(f"horizon must be a whole number of days, at least 1, not {horizon!r}.")
    if not (is_count(request.seed, 0) and request.seed < 2**63):
        raise OptionError(f"seed must be a whole number from 0 to 2**63 - 1, not {request.seed!r}.")
    if not is_count(request.paths, FEWEST_PATHS):
        raise OptionError(f"paths must be a whole number, at least {FEWEST_PATHS}, not {request.paths!r}.")
    if not (isinstance(request.net_ratio, float | Real) and abs(request.net_ratio) <= 1 + 1e-9):
        raise OptionError(f"net_ratio is net over gross exposure, from -1 to 1, not {request.net_ratio!r}.")
    if request.multi_day not in ("paths", "sqrt_time"):
        raise OptionError(f"multi_day must be 'paths' or 'sqrt_time', not {request.multi_day!r}.")


def check_scale(scale: float) -> None:
    if not 0 < scale < math.inf:
        raise OptionError(f"scale must be positive and finite, not {scale!r}.")


def as_probabilities(probabilities: ArrayLike) -> Floats:
    """The values as an array, if each lies strictly between 0 and 1."""
    values = as_floats(np.atleast_1d(probabilities), "probabilities")
    if not ((values > 0) & (values < 1)).all():
        raise OptionError("Probabilities must lie between 0 and 1, like 0.01.")
    return values
