"""Why the official VaR moved since the day before."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from tasks.forecast.forecaster import Forecaster
from tasks.forecast.job import Job
from tasks.forecast.refit import Fitted
from tasks.portfolio.positions import Positions


class VarChange(NamedTuple):
    """Two parts of a day's change in VaR. The market's is the remainder."""

    from_positions: float
    from_refit: float


_UNEXPLAINED = VarChange(math.nan, math.nan)


def explain_change(day: int, job: Job, forecasters: Mapping[str, Forecaster]) -> VarChange:
    """How much of the day's change in the official VaR came from positions, and how much from refitting.

    The steps are taken in this order: yesterday's positions and parameters meet today's prices (the market's
    part, which is the remainder); then today's positions; then today's parameters. A change of official model
    counts as a refit, and a fit forced by turnover as positions.
    """
    forecaster = forecasters.get(job.plan.official[day])
    if forecaster is None or day <= job.plan.first_day:
        return _UNEXPLAINED
    if math.isnan(forecaster.var(day - 1) + forecaster.var(day)):
        return _UNEXPLAINED
    holdings = forecaster.holdings
    var = forecaster.var(day)
    today = holdings.positions(day)
    untraded = holdings.positions_if_untraded(day)
    has_traded = not today.has_same_risk(untraded)
    fits = _fits_before_and_now(forecaster, day)
    has_refitted = any(before is not now for before, now in fits)
    is_forced = any(_is_forced_by_trades(before, now, untraded) for before, now in fits)

    after_market = forecaster.var_without_refit(day, untraded) if has_traded or has_refitted else var
    if not has_traded:
        after_trades = after_market
    elif has_refitted and not is_forced and today.is_exposed().any():
        after_trades = forecaster.var_without_refit(day, today)
    else:
        after_trades = var
    return VarChange(
        from_positions=after_trades - after_market,
        from_refit=var - after_trades + _change_of_model(day, job, forecasters),
    )


def _fits_before_and_now(forecaster: Forecaster, day: int) -> list[tuple[Fitted | None, Fitted | None]]:
    """The estimations in use on the day before and on the day, for the model and each of its members."""
    return [
        (part.on(day - 1).source, part.on(day).source)
        for part in forecaster.with_members()
        if part.named.model.has_parameters
    ]


def _is_forced_by_trades(before: Fitted | None, now: Fitted | None, untraded: Positions) -> bool:
    """Whether the trades themselves called for a fit: they filled an empty book, or turned it over."""
    was_empty = before is None and not untraded.is_exposed().any()
    return was_empty or (now is not None and now.trigger == "turnover")


def _change_of_model(day: int, job: Job, forecasters: Mapping[str, Forecaster]) -> float:
    """By how much a new official model would have changed yesterday's VaR."""
    previous = job.plan.official[day - 1]
    current = job.plan.official[day]
    if previous == current:
        return 0.0
    recomputed = forecasters[previous].var(day - 1) if previous in forecasters else math.nan
    published = float(job.plan.published_var[previous][day - 1])
    return forecasters[current].var(day - 1) - (recomputed if math.isnan(published) else published)
