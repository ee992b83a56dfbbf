"""Each instrument's contribution to the official VaR and ES."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from riskmodels.allocation import how_hedged, tail_weights, trust_in_tail, window_weights
from riskmodels.models.base import Risk
from riskmodels.numerics.arrays import Booleans, Floats
from riskmodels.numerics.ordered_sums import row_sums
from tasks.forecast.accidents import contained
from tasks.forecast.forecaster import Forecast
from tasks.forecast.job import Job
from tasks.forecast.window import Window
from tasks.quality.price_flags import Texts
from tasks.settings.config import REGULATORY_CONFIDENCE
from tasks.store import TABLES
from tasks.store.row_builder import encoded, table_of
from tasks.store.tables.forecasts import OTHER_CONTRIBUTORS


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

    def table(self) -> pa.Table:
        """In the order of the table's key, with the names encoded, since there can be millions of rows."""
        if not self._risks:
            return TABLES["contributions"].schema.empty_table()
        holdings = self.job.holdings
        risks = list(self._risks.values())
        days = np.array(list(self._risks))
        cases = sorted((risk.horizon, risk.confidence, place) for place, risk in enumerate(risks[0]))
        names = holdings.names
        is_held = holdings.is_held[days - holdings.days.first]
        exposure = holdings.exposure[days - holdings.days.first]
        parts = self._parts(cases)
        if self.job.largest_contributors:
            headline = [case[:2] for case in cases].index((1, REGULATORY_CONFIDENCE))
            is_held, exposure, parts = _with_others(
                is_held, exposure, parts, names, headline, self.job.largest_contributors
            )
            names = np.append(names, OTHER_CONTRIBUTORS)
        order = np.argsort(names, kind="stable")
        day, rank = np.nonzero(is_held[:, order])
        held = order[rank]
        each = len(cases)
        figures = parts[:, :, day, held]
        return table_of(
            "contributions",
            as_of=self.job.dates[days][day].repeat(each),
            book=encoded([self.job.book], np.zeros(len(day) * each, np.int32)),
            instrument=encoded(names.tolist(), held.repeat(each)),
            horizon_days=np.tile([case[0] for case in cases], len(day)),
            confidence=np.tile([case[1] for case in cases], len(day)),
            exposure=exposure[day, held].repeat(each),
            var=figures[0].T.ravel(),
            es=figures[1].T.ravel(),
        )

    def _parts(self, cases: list[tuple[int, float, int]]) -> Floats:
        """By [VaR or ES, case, day, instrument]. A case's last item is its place in a day's risks."""
        shares = {horizon: self._shares(list(tails.values())) for horizon, tails in self._tails.items()}
        figures = np.array([[(risk.var, risk.es) for risk in own] for own in self._risks.values()])
        parts = np.empty((2, len(cases), len(figures), len(self.job.holdings.legs.names)))
        for case, (horizon, _, place) in enumerate(cases):
            own = shares[horizon][:, place % len(self._confidences)]
            parts[:, case] = (own * figures[:, place, :, None]).swapaxes(0, 1)
        return parts

    def _tail(self, window: Window, is_filtered: bool, has_options: bool) -> _Tail:
        scenarios, weights, book_pnl = tail_weights(window.pnl, self._confidences, is_filtered)
        revaluation = window.revaluation
        by_leg, leg_pnl = revaluation.in_tail(scenarios, weights)
        # An option's part in the tail cannot be told from its part in ordinary days.
        if has_options:
            return _Tail(book_pnl, leg_pnl)
        by_position = np.ascontiguousarray(revaluation.legs.by_instrument(by_leg))
        trust = trust_in_tail(by_position, weights, book_pnl)[:, None, None]
        if (trust == 1).all():
            return _Tail(book_pnl, leg_pnl)
        slopes, squares = revaluation.in_window(window_weights(window.pnl, is_filtered))
        trust = 1 - how_hedged(window.pnl, squares) * (1 - trust)
        if (trust == 1).all():
            return _Tail(book_pnl, leg_pnl)
        return _Tail(book_pnl, trust * leg_pnl + (1 - trust) * book_pnl[..., None] * slopes)

    def _shares(self, tails: list[_Tail]) -> Floats:
        book_pnl, leg_pnl = (np.array(each) for each in zip(*tails, strict=True))
        with np.errstate(all="ignore"):
            shares = self.job.holdings.legs.by_instrument(leg_pnl / book_pnl[..., None])
        shares[~np.isfinite(shares)] = np.nan
        return shares


def _with_others(
    is_held: Booleans, exposure: Floats, parts: Floats, names: Texts, headline: int, largest: int
) -> tuple[Booleans, Floats, Floats]:
    """Only each day's largest stay held, by the `headline` case's VaR. A last column sums the rest."""
    may_stay = is_held & (names != OTHER_CONTRIBUTORS)
    size = np.where(may_stay, np.nan_to_num(np.abs(parts[0, headline])), -1.0)
    stays = np.zeros_like(is_held)
    np.put_along_axis(stays, np.argsort(-size, axis=1, kind="stable")[:, :largest], True, axis=1)
    is_other = is_held & ~(stays & may_stay)

    def with_sum(amounts: Floats) -> Floats:
        others = np.where(is_other, amounts, 0.0)
        sums = row_sums(np.ascontiguousarray(others.reshape(-1, len(names))))
        return np.concatenate([amounts, sums.reshape(*amounts.shape[:-1], 1)], axis=-1)

    return np.column_stack([is_held & ~is_other, is_other.any(axis=1)]), with_sum(exposure), with_sum(parts)
