"""Each instrument's contribution to the official VaR and ES."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from riskmodels.allocation import how_hedged, tail_weights, trust_in_tail, window_weights
from riskmodels.numerics.arrays import Booleans, Floats
from riskmodels.numerics.ordered_sums import row_sums
from tasks.forecast.accidents import contained
from tasks.forecast.figure import Figure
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


class _Case(NamedTuple):
    """A horizon and a confidence, and the place of their figures among a day's risks."""

    horizon: int
    confidence: float
    place: int


class _Parts(NamedTuple):
    """What a book's figures are made of, by [day, instrument]."""

    is_held: Booleans
    exposure: Floats
    figures: Floats  # by [VaR or ES, case] before that


class Contributions:
    """Each day's shares of the book's tail loss, collected until the table is asked for."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._confidences = np.array(job.request.confidences)
        self._risks: dict[int, tuple[Figure, ...]] = {}
        # By horizon and day. One day's shares serve for several, unless those have scenarios of their own.
        self._tails: dict[int, dict[int, _Tail]] = {horizon: {} for horizon in job.request.horizons}

    def add(self, day: int, forecast: Forecast, is_filtered: bool) -> None:
        if forecast.window is None:
            return
        has_options = bool(self.job.plan.has_material_options[day])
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
        """The rows, in the order of the table's key. The names are encoded, since there can be millions."""
        if not self._risks:
            return TABLES["contributions"].schema.empty_table()
        holdings = self.job.holdings
        days = np.array(list(self._risks))
        rows = days - holdings.days.first
        cases = self._cases()
        names = holdings.names
        parts = _Parts(holdings.is_held[rows], holdings.exposure[rows], self._figures(cases))
        if self.job.largest_contributors:
            headline = [(case.horizon, case.confidence) for case in cases].index((1, REGULATORY_CONFIDENCE))
            parts = _with_others(parts, names, headline=headline, largest=self.job.largest_contributors)
            names = np.append(names, OTHER_CONTRIBUTORS)
        by_name = np.argsort(names, kind="stable")
        day, rank = np.nonzero(parts.is_held[:, by_name])
        held = by_name[rank]
        var, es = parts.figures[:, :, day, held]
        return table_of(
            "contributions",
            as_of=self.job.dates[days][day].repeat(len(cases)),
            book=encoded([self.job.book], np.zeros(len(day) * len(cases), np.int32)),
            instrument=encoded(names.tolist(), held.repeat(len(cases))),
            horizon_days=np.tile([case.horizon for case in cases], len(day)),
            confidence=np.tile([case.confidence for case in cases], len(day)),
            exposure=parts.exposure[day, held].repeat(len(cases)),
            var=var.T.ravel(),
            es=es.T.ravel(),
        )

    def _cases(self) -> list[_Case]:
        any_days_risks = next(iter(self._risks.values()))
        return sorted(
            _Case(risk.horizon, risk.confidence, place) for place, risk in enumerate(any_days_risks)
        )

    def _figures(self, cases: list[_Case]) -> Floats:
        """The contributions in money, by [VaR or ES, case, day, instrument]."""
        shares = {horizon: self._shares(list(tails.values())) for horizon, tails in self._tails.items()}
        figures = np.array([[(risk.var, risk.es) for risk in own] for own in self._risks.values()])
        parts = np.empty((2, len(cases), len(figures), len(self.job.holdings.legs.names)))
        for turn, case in enumerate(cases):
            # A day's risks go through all the confidences for one horizon, then for the next.
            own = shares[case.horizon][:, case.place % len(self._confidences)]
            parts[:, turn] = (own * figures[:, case.place, :, None]).swapaxes(0, 1)
        return parts

    def _tail(self, window: Window, is_filtered: bool, has_options: bool) -> _Tail:
        """Each leg's P&L in the tail. Where a hedge makes that noisy, its slope on the book is mixed in."""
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
        """Each instrument's share of the book's loss, by [day, confidence, VaR or ES, instrument]."""
        book_pnl = np.array([tail.book_pnl for tail in tails])
        leg_pnl = np.array([tail.leg_pnl for tail in tails])
        with np.errstate(all="ignore"):
            shares = self.job.holdings.legs.by_instrument(leg_pnl / book_pnl[..., None])
        shares[~np.isfinite(shares)] = np.nan
        return shares


def _with_others(parts: _Parts, names: Texts, *, headline: int, largest: int) -> _Parts:
    """Each day's `largest` parts of the `headline` case's VaR, and a last column that sums the rest."""
    may_stay = parts.is_held & (names != OTHER_CONTRIBUTORS)
    size = np.where(may_stay, np.nan_to_num(np.abs(parts.figures[0, headline])), -1.0)
    is_largest = np.zeros_like(parts.is_held)
    np.put_along_axis(is_largest, np.argsort(-size, axis=1, kind="stable")[:, :largest], True, axis=1)
    is_other = parts.is_held & ~(is_largest & may_stay)

    def with_sum(amounts: Floats) -> Floats:
        others = np.where(is_other, amounts, 0.0)
        sums = row_sums(np.ascontiguousarray(others.reshape(-1, len(names))))
        return np.concatenate([amounts, sums.reshape(*amounts.shape[:-1], 1)], axis=-1)

    return _Parts(
        is_held=np.column_stack([parts.is_held & ~is_other, is_other.any(axis=1)]),
        exposure=with_sum(parts.exposure),
        figures=with_sum(parts.figures),
    )
