"""The rows of `traffic_light`, and the instruments behind each official exception."""

from functools import cache

import numpy as np

from riskmodels.backtests import zone_limits
from riskmodels.capital.basel import BACKTEST_DAYS
from riskmodels.numerics.arrays import Integers
from tasks.backtest.exceptions import ExceptionCounter
from tasks.quality.reasons import ExceptionReason
from tasks.regimes.declaration import COUNTABLE_BASES
from tasks.store.row_builder import RowBuilder
from tasks.store.series import lagged

_ZONES = np.array(["green", "yellow", "red"], object)


def traffic_light_rows(counter: ExceptionCounter) -> RowBuilder:
    rows = RowBuilder("traffic_light")
    history = counter.history
    for model in (*history.models, *counter.records):
        for basis, horizon, confidence in counter.cases(model):
            found = counter.exceptions(model, basis, horizon, confidence)
            limits = _zone_limits(confidence, horizon)[found.observations.astype(np.int64)]
            is_pending = found.reason == ExceptionReason.PENDING
            limits_reached = (found.count[:, None] >= limits).sum(axis=1)
            rows.add(
                history.scored & found.active,
                as_of=history.days.dates,
                book=history.book,
                model=model,
                basis=basis,
                horizon_days=horizon,
                confidence=confidence,
                var=found.var,
                pnl=found.pnl,
                probability=found.probability,
                exception=np.where(is_pending, np.nan, found.certain | found.awaited),
                reason=found.reason,
                observations=found.observations,
                exceptions=found.count,
                zone=_ZONES[limits_reached],
                provisional=found.length < BACKTEST_DAYS,
                source_model=lagged(history.source_model(model, horizon, confidence), horizon),
            )
    return rows


def exception_cause_rows(counter: ExceptionCounter) -> RowBuilder:
    """Each instrument's part of the hypothetical P&L, on the days of an official exception."""
    rows = RowBuilder("exception_causes")
    history = counter.history
    if (parts := history.instrument_pnl) is None:
        return rows
    reasons = (
        counter.exceptions(model, basis).reason
        for model in counter.records
        for basis in counter.bases
        if basis in COUNTABLE_BASES
    )
    is_loss = np.logical_or.reduce([reason == ExceptionReason.LOSS for reason in reasons])
    has_parts = history.scored & history.judged & (history.days.day >= parts.days.first)
    for at in np.flatnonzero(is_loss & has_parts):
        row = history.days.day[at] - parts.days.first
        # With revised inputs the parts would no longer be those of the published loss.
        if np.isclose(parts.pnl[row].sum(), history.pnl["hypothetical"][at], rtol=1e-6):
            rows.add(
                parts.was_held[row],
                as_of=history.days.dates[at],
                book=history.book,
                instrument=parts.names,
                exposure=parts.overnight_exposure[row],
                pnl=parts.pnl[row],
            )
    return rows


@cache
def _zone_limits(confidence: float, horizon: int) -> Integers:
    """The counts at which the yellow and the red zone begin, for each number of observations."""
    return np.array([zone_limits(days, confidence, horizon) for days in range(BACKTEST_DAYS + 1)])
