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
from riskmodels.models.soundness import Position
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

    if not isinstance(model, Model):
        raise OptionError(f"rolling needs a model, such as riskmodels.model('evt_rob'), not {model!r}.")
    for name, count in (("window", window), ("refit_every", refit_every)):
        if not is_count(count, 1):
            raise OptionError(f"{name} must be a whole number of days, at least 1, not {count!r}.")
    request = Request((confidence,), (horizon,), seed, paths, net_ratio, multi_day)
    model.check(request, window)
    if probability and not (model.has_distribution and horizon == 1):
        raise OptionError("`probability` needs a model with a distribution, and a horizon of one day.")
    check_regressor_is_used(regressor, model.has_regressor)
    history = History.of(returns, weights, regressor)
    values = history.returns
    index = pd.RangeIndex(len(history)) if history.dates is None else history.dates
    if len(values) <= window:
        raise InputError(
            f"There are {len(values)} returns, and a window of {window} leaves none to forecast."
        )
    refuse_prices(values)
    if model.has_regressor:
        history.usable(2, None, needs_regressor=True)
    if horizon > 1 and model.has_paths and multi_day == "paths":
        Position.of(values[:window], net_ratio).require_fractions()

    history = History(values, None, history.regressor, history.instruments)
    rows = []
    chances = []
    for outcome, (fit, risk) in zip(
        values[window:], _roll(model, history, window, refit_every, request), strict=True
    ):
        rows.append((risk.var, risk.es, risk.status))
        chances.append(float(fit.probability(outcome)) if probability and fit else math.nan)
    table = pd.DataFrame(rows, index=index[window:], columns=["var", "es", "status"])
    return table.assign(probability=chances) if probability else table


class _Day(NamedTuple):
    """A withheld day has no fit."""

    fit: Fit | None
    risk: Risk


def _roll(model: Model, history: History, window: int, refit_every: int, request: Request) -> Iterator[_Day]:
    if isinstance(model, Blend):
        members = [_roll(member, history, window, refit_every, request) for member in model.members]
        yield from (_blended(model, day) for day in zip(*members, strict=True))
        return
    refit_every = refit_every if model.has_parameters else 1
    refits: deque[Fit | ModelError] = deque(maxlen=1 + FALLBACK_REFITS if model.has_parameters else 1)
    for day in range(len(history) - window):
        known = history[day : day + window]
        refitted = day % refit_every == 0
        given = known if known.instruments or model.has_regressor else known.returns
        if refitted:
            try:
                refits.appendleft(model.fit(given))
            except ModelError as error:
                refits.appendleft(error)
        attempts = (
            partial(_bring_forward, refit, None if refitted and age == 0 else given)
            for age, refit in enumerate(refits)
        )
        # One seed for all days would leave the same simulation error, some 2% of VaR, in every row.
        today = (
            replace(request, seed=(int(request.seed) + day) % 2**63) if request.horizons[0] > 1 else request
        )
        try:
            outcome = forecast_or_fall_back(attempts, known.returns, today)
        except InputError as error:
            yield _Day(
                None,
                Risk(
                    math.nan,
                    math.nan,
                    request.confidences[0],
                    request.horizons[0],
                    "none",
                    as_status("withheld", error),
                ),
            )
            continue
        (risk,) = outcome.risks
        if refitted and outcome.attempt == 0 and len(refits) > 1:
            jump = refit_status(
                outcome.fit, partial(_bring_forward, refits[1], given), request.confidences[0]
            )
            risk = replace(risk, status=join_statuses(risk.status, jump))
        yield _Day(outcome.fit, risk)


def _blended(blend: Blend, members: Sequence[_Day]) -> _Day:
    """Each member has fallen back on its own. One that is withheld withholds the day."""
    for member in members:
        if member.fit is None:
            return member
    fit = BlendFit.of(blend, [member.fit for member in members if member.fit])
    return _Day(fit, blend.combine([member.risk for member in members], fit.shares))


def _bring_forward(refit: Fit | ModelError, history: ArrayLike | None) -> Fit:
    if isinstance(refit, ModelError):
        raise refit.with_traceback(None)
    return refit if history is None else refit.update(history)
