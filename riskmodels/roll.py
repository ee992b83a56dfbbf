"""Out-of-sample forecasts through a series."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.arrays import Floats
from riskmodels.base import Fit, Model, MultiDay, Request, Risk
from riskmodels.blend import Blend
from riskmodels.errors import InputError, ModelError, OptionError
from riskmodels.fallback import FALLBACK_REFITS, forecast_or_fall_back
from riskmodels.inputs import as_floats, is_count
from riskmodels.soundness import Position, as_status

if TYPE_CHECKING:
    import pandas as pd


def rolling(
    model: Model,
    returns: ArrayLike,
    window: int = 1000,
    refit_every: int = 21,
    confidence: float = 0.99,
    horizon: int = 1,
    *,
    seed: int = 0,
    paths: int = 10_000,
    net_ratio: float = 1.0,
    multi_day: MultiDay = "paths",
) -> pd.DataFrame:
    """VaR, ES and status for each return after the first `window`, forecast from the returns before it.

    A row is labelled like the first return that it covers. Parameters are estimated every `refit_every`
    days, while volatility and tail follow each day. Row i draws its paths with `seed + i`. A day whose fit
    fails falls back, and its status says so. One that nothing can forecast (a window of equal returns) is
    NaN, with the status `withheld`.
    """
    import pandas as pd

    if not isinstance(model, Model):
        raise OptionError(f"rolling needs a model, such as riskmodels.model('evt_rob'), not {model!r}.")
    for name, count in (("window", window), ("refit_every", refit_every)):
        if not is_count(count, 1):
            raise OptionError(f"{name} must be a whole number of days, at least 1, not {count!r}.")
    request = Request((confidence,), (horizon,), seed, paths, net_ratio, multi_day)
    model.check(request, window)
    values = as_floats(returns)
    if len(values) <= window:
        raise InputError(
            f"There are {len(values)} returns, and a window of {window} leaves none to forecast."
        )
    index = returns.index if isinstance(returns, pd.Series | pd.DataFrame) else pd.RangeIndex(len(values))
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and not index.is_monotonic_increasing:
        raise InputError("The returns are not in order of date. Sort them, oldest first.")
    if horizon > 1 and model.has_paths and multi_day == "paths":
        Position.of(values[:window], net_ratio).require_fractions()
    rows = _roll(model, values, window, refit_every, request)
    return pd.DataFrame(rows, index=index[window:], columns=["var", "es", "status"])


def _roll(
    model: Model, values: Floats, window: int, refit_every: int, request: Request
) -> list[tuple[float, float, str]]:
    if isinstance(model, Blend):
        members = [_roll(member, values, window, refit_every, request) for member in model.members]
        return [_blended(model, day, request) for day in zip(*members, strict=True)]
    refit_every = refit_every if model.has_parameters else 1
    refits: deque[Fit | ModelError] = deque(maxlen=1 + FALLBACK_REFITS if model.has_parameters else 1)
    rows = []
    for day, history in enumerate(np.lib.stride_tricks.sliding_window_view(values[:-1], window)):
        refitted = day % refit_every == 0
        if refitted:
            try:
                refits.appendleft(model.fit(history))
            except ModelError as error:
                refits.appendleft(error)
        attempts = (
            partial(_bring_forward, refit, None if refitted and age == 0 else history)
            for age, refit in enumerate(refits)
        )
        # One seed for all days would leave the same simulation error, some 2% of VaR, in every row.
        today = (
            replace(request, seed=(int(request.seed) + day) % 2**63) if request.horizons[0] > 1 else request
        )
        try:
            (risk,) = forecast_or_fall_back(attempts, history, today).risks
            rows.append((risk.var, risk.es, risk.status))
        except InputError as error:
            rows.append((math.nan, math.nan, as_status("withheld", error)))
    return rows


def _blended(
    blend: Blend, members: tuple[tuple[float, float, str], ...], request: Request
) -> tuple[float, float, str]:
    """Each member has fallen back on its own. One that is withheld withholds the day."""
    for row in members:
        if math.isnan(row[0]):
            return row
    confidence, horizon = request.confidences[0], request.horizons[0]
    risk = blend.combine([Risk(var, es, confidence, horizon, "", status) for var, es, status in members])
    return risk.var, risk.es, risk.status


def _bring_forward(refit: Fit | ModelError, history: Floats | None) -> Fit:
    if isinstance(refit, ModelError):
        raise refit.with_traceback(None)
    return refit if history is None else refit.update(history)
