"""Why the official VaR moved since the day before."""

import math
from collections.abc import Mapping

from tasks.forecast.forecaster import Forecaster
from tasks.forecast.job import Job


def explain_change(day: int, job: Job, forecasters: Mapping[str, Forecaster]) -> tuple[float, float]:
    """How much of the day's change in the official VaR came from positions, and how much from refitting.

    The steps are taken in this order: yesterday's positions and parameters meet today's prices (the market's
    part, which is the remainder); then today's positions; then today's parameters. A change of official model
    counts as a refit, and a fit forced by turnover as positions.
    """
    forecaster = forecasters.get(job.plan.official[day])
    if (
        forecaster is None
        or day <= job.plan.first_day
        or math.isnan(forecaster.var(day - 1) + forecaster.var(day))
    ):
        return math.nan, math.nan
    holdings = forecaster.holdings
    var = forecaster.var(day)
    today = holdings.positions(day)
    untraded = holdings.positions_if_untraded(day)
    has_traded = not today.has_same_risk(untraded)
    sources = [
        (part.on(day - 1).source, part.on(day).source)
        for part in forecaster.with_members()
        if part.named.model.has_parameters
    ]
    has_refitted = any(before is not now for before, now in sources)
    is_forced = any(
        (before is None and not untraded.is_exposed().any()) or (now and now.trigger == "turnover")
        for before, now in sources
    )

    after_market = forecaster.var_without_refit(day, untraded) if has_traded or has_refitted else var
    if not has_traded:
        after_trades = after_market
    elif has_refitted and not is_forced and today.is_exposed().any():
        after_trades = forecaster.var_without_refit(day, today)
    else:
        after_trades = var
    return after_trades - after_market, var - after_trades + _change_of_model(day, job, forecasters)


def _change_of_model(day: int, job: Job, forecasters: Mapping[str, Forecaster]) -> float:
    """By how much a new official model would have changed yesterday's VaR."""
    previous = job.plan.official[day - 1]
    current = job.plan.official[day]
    if previous == current:
        return 0.0
    recomputed = forecasters[previous].var(day - 1) if previous in forecasters else math.nan
    published = float(job.plan.published_var[previous][day - 1])
    return forecasters[current].var(day - 1) - (recomputed if math.isnan(published) else published)
