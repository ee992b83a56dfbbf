"""Each instrument's contribution to the official VaR and ES."""

from typing import NamedTuple

import numpy as np

from riskmodels.allocation import tail_weights
from riskmodels.arrays import Floats
from riskmodels.base import Risk
from tasks.forecast.accidents import contained
from tasks.forecast.forecaster import Forecast
from tasks.forecast.job import Job
from tasks.store.row_builder import RowBuilder


class _Tail(NamedTuple):
    """One day's figures, and its P&L in the tail scenarios by [confidence, VaR or ES]."""

    risks: tuple[Risk, ...]
    book_pnl: Floats
    leg_pnl: Floats


class Contributions:
    """Collects each day's shares of the book's tail loss."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._confidences = np.array(job.request.confidences)
        self._tails: dict[int, _Tail] = {}

    def add(self, day: int, forecast: Forecast) -> None:
        if forecast.window is None:
            return
        try:
            scenarios, weights, book_pnl = tail_weights(forecast.window.pnl, self._confidences)
            leg_pnl = forecast.window.revaluation.weighted(scenarios, weights)
            self._tails[day] = _Tail(forecast.risks, book_pnl, leg_pnl)
        except Exception as error:
            contained(error)

    def rows(self) -> RowBuilder:
        rows, holdings, tails = RowBuilder("contributions"), self.job.holdings, list(self._tails.values())
        if not tails:
            return rows
        days = np.array(list(self._tails))
        with np.errstate(all="ignore"):
            leg_shares = (
                np.array([tail.leg_pnl for tail in tails])
                / np.array([tail.book_pnl for tail in tails])[..., None]
            )
            shares = holdings.legs.by_instrument(leg_shares)
        shares[~np.isfinite(shares)] = np.nan
        figures = np.array([[(risk.var, risk.es) for risk in tail.risks] for tail in tails])
        tail, held = np.nonzero(holdings.is_held[days - holdings.days.first])
        names, exposure = holdings.names[held], holdings.exposure[days[tail] - holdings.days.first, held]
        for place, risk in enumerate(tails[0].risks):
            level = place % len(self._confidences)
            rows.add(
                as_of=self.job.dates[days[tail]],
                book=self.job.book,
                instrument=names,
                horizon_days=risk.horizon,
                confidence=risk.confidence,
                exposure=exposure,
                var=shares[tail, level, 0, held] * figures[tail, place, 0],
                es=shares[tail, level, 1, held] * figures[tail, place, 1],
            )
        return rows
