"""Each instrument's contribution to the official VaR and ES."""

from typing import NamedTuple

import numpy as np

from riskmodels.allocation import how_hedged, tail_weights, trust_in_tail, window_weights
from riskmodels.arrays import Floats, Integers
from riskmodels.base import Risk
from tasks.forecast.accidents import contained
from tasks.forecast.forecaster import Forecast
from tasks.forecast.job import Job
from tasks.forecast.window import Window
from tasks.store.row_builder import RowBuilder


class _Tail(NamedTuple):
    """One day's P&L in the tail scenarios, by [confidence, VaR or ES]."""

    book_pnl: Floats
    leg_pnl: Floats


class Contributions:
    """Collects each day's shares of the book's tail loss."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._confidences = np.array(job.request.confidences)
        self._risks: dict[int, tuple[Risk, ...]] = {}
        # By horizon and day. One day's shares serve for several, unless those have scenarios of their own.
        self._tails: dict[int, dict[int, _Tail]] = {horizon: {} for horizon in job.request.horizons}

    def add(self, day: int, forecast: Forecast, is_filtered: bool) -> None:
        if forecast.window is None:
            return
        has_options = bool(self.job.holdings.has_options[self.job.holdings.row(day)])
        try:
            windows = {horizon: window for horizon, window in forecast.shocked.items() if window.scale}
            tails = {
                horizon: self._tail(window, is_filtered, has_options)
                for horizon, window in (windows | {1: forecast.window}).items()
            }
        except Exception as error:
            contained(error)
            return
        self._risks[day] = forecast.risks
        for horizon, own in self._tails.items():
            own[day] = tails.get(horizon, tails[1])

    def rows(self) -> RowBuilder:
        rows, holdings = RowBuilder("contributions"), self.job.holdings
        if not self._risks:
            return rows
        days, risks = np.array(list(self._risks)), list(self._risks.values())
        shares = {horizon: self._shares(list(tails.values())) for horizon, tails in self._tails.items()}
        figures = np.array([[(risk.var, risk.es) for risk in own] for own in risks])
        tail, held = np.nonzero(holdings.is_held[days - holdings.days.first])
        names, exposure = holdings.names[held], holdings.exposure[days[tail] - holdings.days.first, held]
        for place, risk in enumerate(risks[0]):
            level = place % len(self._confidences)
            rows.add(
                as_of=self.job.dates[days[tail]],
                book=self.job.book,
                instrument=names,
                horizon_days=risk.horizon,
                confidence=risk.confidence,
                exposure=exposure,
                var=shares[risk.horizon][tail, level, 0, held] * figures[tail, place, 0],
                es=shares[risk.horizon][tail, level, 1, held] * figures[tail, place, 1],
            )
        return rows

    def _tail(self, window: Window, is_filtered: bool, has_options: bool) -> _Tail:
        scenarios, weights, book_pnl = tail_weights(window.pnl, self._confidences, is_filtered)
        revaluation = window.revaluation
        leg_pnl = revaluation.weighted(scenarios, weights)
        # An option's part in the tail cannot be told from its part in ordinary days.
        if has_options:
            return _Tail(book_pnl, leg_pnl)

        def by_position(chosen: Integers) -> Floats:
            return np.ascontiguousarray(revaluation.on_each_day(np.zeros(1, np.int64), chosen[None])[0])

        trust = trust_in_tail(by_position(scenarios), weights, book_pnl)[:, None, None]
        if (trust < 1).any():
            trust = 1 - how_hedged(by_position(np.arange(len(window.pnl)))) * (1 - trust)
        if (trust == 1).all():
            return _Tail(book_pnl, leg_pnl)
        slopes = revaluation.weighted(*window_weights(window.pnl, is_filtered))
        return _Tail(book_pnl, trust * leg_pnl + (1 - trust) * book_pnl[..., None] * slopes)

    def _shares(self, tails: list[_Tail]) -> Floats:
        book_pnl, leg_pnl = (np.array(each) for each in zip(*tails, strict=True))
        with np.errstate(all="ignore"):
            shares = self.job.holdings.legs.by_instrument(leg_pnl / book_pnl[..., None])
        shares[~np.isfinite(shares)] = np.nan
        return shares
