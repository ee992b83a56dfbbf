"""Out-of-sample forecasts through a series."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from numpy.typing import ArrayLike

from riskmodels.errors import InputError, ModelError, OptionError
from riskmodels.inputs import refuse_prices
from riskmodels.models.base import Fit, Model, MultiDay, Request, Risk
from riskmodels.models.blend import Blend, BlendFit
from riskmodels.models.fallback import FALLBACK_REFITS, forecast_or_fall_back, refit_status
from riskmodels.models.history import History, Weights, check_regressor_is_used
from riskmodels.models.request_checks import is_count
from riskmodels.models.soundness import SoundnessCheck
from riskmodels.numerics.arrays import Floats
from riskmodels.statuses import as_status, join_statuses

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
    weights: Weights = None,
    regressor: ArrayLike | None = None,
    probability: bool = False,
) -> pd.DataFrame:
    """VaR, ES and status for each return after the first `window`, forecast from the returns before it.

    A row is labelled like the first return that it covers. Parameters are estimated every `refit_every`
    days, while volatility and tail follow each day. Row i draws its paths with `seed + i`. A day whose fit
    fails falls back, and its status says so. One that nothing can forecast (a window of equal returns) is
    NaN, with the status `withheld`.

    model: from `riskmodels.model`.
    returns: simple returns as fractions, oldest first; or a frame of them, with a column an instrument.
    weights: for a frame, each column's share of the book, by name or in order.
    regressor: for a model that has one, its value at each return's close, such as the day's range.
    confidence, horizon: the level, and the business days that each forecast covers.
    seed, paths, net_ratio, multi_day: how several days are forecast, as in `Request`.
    probability: add a column with each return's forecast probability, which some backtests need.
    The result has `var`, `es` and `status`, with losses in the unit of the returns.

    >>> table = riskmodels.rolling(riskmodels.model("evt_rob"), returns, window=1000)
    >>> round(float(table.at["2018-02-06", "var"]), 2)
    0.08
    """
    import pandas as pd

    request = Request((confidence,), (horizon,), seed, paths, net_ratio, multi_day)
    _check_options(model, request, window, refit_every, probability)
    check_regressor_is_used(regressor, model.has_regressor)
    history = History.of(returns, weights, regressor)
    _check_history(model, request, window, history)

    # Cutting the dates for each day's window would be slow, and no forecast needs them.
    undated = History(history.returns, regressor=history.regressor, instruments=history.instruments)
    days = _roll(model, undated, window, refit_every, request)
    rows = []
    chances = []
    for outcome, (fit, risk) in zip(history.returns[window:], days, strict=True):
        rows.append((risk.var, risk.es, risk.status))
        chances.append(float(fit.probability(outcome)) if probability and fit else math.nan)

    index = pd.RangeIndex(len(history)) if history.dates is None else history.dates
    table = pd.DataFrame(rows, index=index[window:], columns=["var", "es", "status"])
    return table.assign(probability=chances) if probability else table


def _check_options(model: Model, request: Request, window: int, refit_every: int, probability: bool) -> None:
    if not isinstance(model, Model):
        raise OptionError(f"rolling needs a model, such as riskmodels.model('evt_rob'), not {model!r}.")
    for name, count in (("window", window), ("refit_every", refit_every)):
        if not is_count(count, 1):
            raise OptionError(f"{name} must be a whole number of days, at least 1, not {count!r}.")
    model.check(request, window)
    if probability and not (model.has_distribution and request.horizons[0] == 1):
        raise OptionError("`probability` needs a model with a distribution, and a horizon of one day.")


def _check_history(model: Model, request: Request, window: int, history: History) -> None:
    """Raise `InputError` for a fault of the whole series, which no day's fallback should hide."""
    if len(history) <= window:
        raise InputError(
            f"There are {len(history)} returns, and a window of {window} leaves none to forecast."
        )
    refuse_prices(history.returns)
    if model.has_regressor:
        history.usable(fewest=2, window=None, needs_regressor=True)
    if request.horizons[0] > 1 and model.has_paths and request.multi_day == "paths":
        SoundnessCheck.of(history.returns[:window], request.net_ratio).require_fractions()


class _Day(NamedTuple):
    """One day's figures, and the fit that gave them. A withheld day has no fit."""

    fit: Fit | None
    risk: Risk


def _roll(model: Model, history: History, window: int, refit_every: int, request: Request) -> Iterator[_Day]:
    """The forecast for each day after the first window."""
    if isinstance(model, Blend):
        members = [_roll(member, history, window, refit_every, request) for member in model.members]
        yield from (_blended(model, day) for day in zip(*members, strict=True))
        return
    refit_every = refit_every if model.has_parameters else 1
    kept = 1 + FALLBACK_REFITS if model.has_parameters else 1
    refits: deque[Fit | ModelError] = deque(maxlen=kept)  # the newest first
    for day in range(len(history) - window):
        known = history[day : day + window]
        given = known if known.instruments or model.has_regressor else known.returns
        is_refit_day = day % refit_every == 0
        if is_refit_day:
            try:
                refits.appendleft(model.fit(given))
            except ModelError as error:
                refits.appendleft(error)
        yield _forecast_day(refits, given, known.returns, _request_on(day, request), is_refit_day)


def _request_on(day: int, request: Request) -> Request:
    """The request with the day's own seed.

    One seed for all days would leave the same simulation error, some 2% of VaR, in every row.
    """
    if request.horizons[0] == 1:
        return request
    return replace(request, seed=(int(request.seed) + day) % 2**63)


def _forecast_day(
    refits: Sequence[Fit | ModelError],
    given: ArrayLike,
    returns: Floats,
    request: Request,
    is_refit_day: bool,
) -> _Day:
    """The figures of the newest refit that works on `given`, else of historical simulation on `returns`."""
    (confidence,) = request.confidences
    (horizon,) = request.horizons
    attempts = (
        partial(_bring_forward, refit, None if is_refit_day and age == 0 else given)
        for age, refit in enumerate(refits)
    )
    try:
        forecast = forecast_or_fall_back(attempts, returns, request)
    except InputError as error:
        status = as_status("withheld", error)
        return _Day(None, Risk(math.nan, math.nan, confidence, horizon, scaling="none", status=status))
    (risk,) = forecast.risks
    if is_refit_day and forecast.attempt == 0 and len(refits) > 1:
        jump = refit_status(forecast.fit, partial(_bring_forward, refits[1], given), confidence)
        risk = replace(risk, status=join_statuses(risk.status, jump))
    return _Day(forecast.fit, risk)


def _blended(blend: Blend, members: Sequence[_Day]) -> _Day:
    """The blend of the members' days. Each fell back on its own, and one that is withheld withholds all."""
    for member in members:
        if member.fit is None:
            return member
    fit = BlendFit.of(blend, [member.fit for member in members if member.fit])
    return _Day(fit, blend.combine([member.risk for member in members], fit.shares))


def _bring_forward(refit: Fit | ModelError, history: ArrayLike | None) -> Fit:
    """The refit run over `history`, or as it is without one. One that failed raises its error again."""
    if isinstance(refit, ModelError):
        raise refit.with_traceback(None)
    return refit if history is None else refit.update(history)
