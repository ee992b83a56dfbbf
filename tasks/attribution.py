"""What drives the official figure: each instrument's contribution, and why the VaR moved."""

import math
from collections.abc import Mapping

import numpy as np

from riskmodels.allocation import tail_shares
from riskmodels.arrays import Floats
from tasks.forecast import Forecast, Forecaster
from tasks.job import Job
from tasks.store.rows import Rows


class Contributions:
    """Collects each day's shares of the book's tail loss."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._confidences = np.array(job.request.confidences)
        self._days: dict[int, tuple[Forecast, Floats]] = {}

    def add(self, day: int, forecast: Forecast) -> None:
        history, holdings = forecast.history, self.job.holdings
        if history is not None:
            start = day + 1 - len(history.pnl) - holdings.history_start
            shares = tail_shares(history.sensitivity, holdings.moves, start, history.pnl, self._confidences)
            self._days[day] = Forecast(forecast.risks), shares

    def rows(self) -> Rows:
        rows, holdings = Rows("contributions"), self.job.holdings
        if not self._days:
            return rows
        days = np.array(list(self._days))
        shares = holdings.by_instrument(np.array([shares for _, shares in self._days.values()]))
        shares[~np.isfinite(shares)] = np.nan
        figures = np.array([[(r.var, r.es) for r in forecast.risks] for forecast, _ in self._days.values()])
        day, held = np.nonzero(holdings.sensitivity[days - holdings.first, : len(holdings.instruments)])
        names = np.array([instrument.name for instrument in holdings.instruments], object)
        for position, risk in enumerate(self._days[days[0]][0].risks):
            level = position % len(self._confidences)
            rows.add(
                as_of=self.job.dates[days[day]],
                book=self.job.book,
                instrument=names[held],
                horizon_days=risk.horizon,
                confidence=risk.confidence,
                exposure=holdings.exposure[days[day] - holdings.first, held],
                var=shares[day, level, 0, held] * figures[day, position, 0],
                es=shares[day, level, 1, held] * figures[day, position, 1],
            )
        return rows


def explain(day: int, job: Job, forecasters: Mapping[str, Forecaster]) -> tuple[float, float]:
    """How much of the day's change in the official VaR came from positions, and how much from refitting.

    The steps are taken in this order: yesterday's positions and parameters meet today's prices (the market's
    part, which is the remainder); then today's positions; then today's parameters. A change of official model
    counts as a refit, and a fit forced by turnover as positions.
    """
    forecaster = forecasters.get(job.plan.official[day])
    if forecaster is None or day <= job.born or math.isnan(forecaster.var(day - 1) + forecaster.var(day)):
        return math.nan, math.nan
    var, row = forecaster.var(day), day - job.holdings.first
    today, untraded = job.holdings.sensitivity[row], job.holdings.sensitivity_if_untraded[row]
    has_traded = today.tobytes() != untraded.tobytes()
    sources = [
        (part.on(day - 1).source, part.on(day).source)
        for part in forecaster.with_members()
        if part.named.model.has_parameters
    ]
    has_refitted = any(before is not now for before, now in sources)
    is_forced = any(
        (before is None and not untraded.any()) or (now and now.trigger == "turnover")
        for before, now in sources
    )

    after_market = forecaster.var_without_refit(day, untraded) if has_traded or has_refitted else var
    if not has_traded:
        after_trades = after_market
    elif has_refitted and not is_forced and today.any():
        after_trades = forecaster.var_without_refit(day, today)
    else:
        after_trades = var

    switch, previous = 0.0, job.plan.official[day - 1]
    if previous != job.plan.official[day]:
        recomputed = forecasters[previous].var(day - 1) if previous in forecasters else math.nan
        published = job.plan.published_var[previous][day - 1]
        switch = forecaster.var(day - 1) - (recomputed if math.isnan(published) else published)
    return after_trades - after_market, var - after_trades + switch
