"""Exceptions, their 250-day count and its zone, for every model and P&L basis."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from riskmodels.arrays import Booleans, Floats, Integers
from riskmodels.backtests import zone_limits
from riskmodels.capital.basel import BACKTEST_DAYS, trailing_count
from tasks.checks import PENDING_DAYS
from tasks.config import CAPITAL_HORIZON, OFFICIAL, REGULATORY_CONFIDENCE
from tasks.plan import after
from tasks.pnl import BASES
from tasks.record import BookRecord, lagged
from tasks.store.rows import Column, Rows

_ZONES = np.array(["green", "yellow", "red"], object)
_LOWEST_OVERLAPPING_CONFIDENCE = 0.9


@dataclass(frozen=True)
class Judged:
    """One VaR against one P&L, by day.

    `certain` are the exceptions that count at once. `awaited` days lack front-office P&L: they are pending
    at first, and then count too.
    """

    active: Booleans
    var: Floats
    es: Floats
    pnl: Floats
    probability: Floats
    certain: Booleans
    awaited: Booleans
    reason: Column
    published_count: Floats

    @cached_property
    def pending(self) -> Floats:
        return trailing_count(self.awaited, PENDING_DAYS)

    @cached_property
    def length(self) -> Floats:
        return trailing_count(self.active)

    @cached_property
    def exceptions(self) -> Floats:
        return trailing_count(self.certain | self.awaited) - self.pending

    @property
    def observations(self) -> Floats:
        return self.length - self.pending


class Judge:
    def __init__(self, book: BookRecord) -> None:
        self.book = book
        self._judged: dict[tuple[str, str, int, float], Judged] = {}
        self._has_front_office = book.pnl["front_office"].astype(bool)

    def __call__(
        self, model: str, basis: str, horizon: int = 1, confidence: float = REGULATORY_CONFIDENCE
    ) -> Judged:
        key = (model, basis, horizon, confidence)
        if key not in self._judged:
            self._judged[key] = self._judge(*key)
        return self._judged[key]

    def cases(self) -> Iterator[tuple[str, int, float]]:
        """The bases, horizons and confidences on which each model is judged."""
        for confidence in self.book.config.confidences:
            for basis in BASES if self._has_front_office.any() else BASES[:1]:
                yield basis, 1, confidence
            if CAPITAL_HORIZON in self.book.config.horizons and confidence >= _LOWEST_OVERLAPPING_CONFIDENCE:
                yield "hypothetical", CAPITAL_HORIZON, confidence

    def counting(self, model: str, bases: tuple[str, ...]) -> dict[str, Booleans]:
        """The days on which each basis counts. For a book with none of them, hypothetical P&L stands in."""
        always = np.ones(len(self.book.days), bool)
        has_none = np.logical_and.reduce([self(model, basis).length == 0 for basis in bases])
        return {"hypothetical": has_none} | dict.fromkeys(bases, always)

    def counts(
        self, model: str, bases: tuple[str, ...], confidence: float = REGULATORY_CONFIDENCE
    ) -> dict[str, Floats]:
        """Each basis's count, as the record will hold it."""
        counts: dict[str, Floats] = {}
        for basis, days in self.counting(model, bases).items():
            judged = self(model, basis, 1, confidence)
            counts[basis] = np.where(days, self.book.standing(judged.exceptions, judged.published_count), 0)
        return counts

    def count(self, model: str, bases: tuple[str, ...], confidence: float = REGULATORY_CONFIDENCE) -> Floats:
        """The larger of the counts, not the count of days with an exception on any basis."""
        count: Floats = np.maximum.reduce(list(self.counts(model, bases, confidence).values()))
        return count

    def _judge(self, model: str, basis: str, horizon: int, confidence: float) -> Judged:
        book = self.book
        forecast = book.forecast(model, horizon, confidence)
        published = book.record.traffic_light(book.name, model, basis, horizon, confidence)
        var = lagged(forecast["var"], horizon)
        pnl = book.pnl[basis if horizon == 1 else "hypothetical_10d"]
        has_var, has_pnl = np.isfinite(var), np.isfinite(pnl)
        if horizon == 1:
            # The record begins with the first VaR; days withheld before it are not held against the book.
            overall = book.record.traffic_light(book.name, model, "hypothetical", 1, confidence)
            has_begun = np.logical_or.accumulate(has_var | overall.present)
            active = has_begun & lagged(forecast.present) & book.pnl.present
            active &= True if basis == "hypothetical" else self._has_front_office
        else:
            active = has_var & has_pnl

        loss = active & (pnl < -var)
        awaited = active & has_var & ~has_pnl & (basis != "hypothetical")
        missing = active & ~(has_var & has_pnl) & ~awaited
        reason = np.full(len(var), None, object)
        reason[missing | awaited], reason[loss] = "missing", "loss"
        reason[awaited & (book.record.plan.newest - book.days < PENDING_DAYS)] = "pending"
        retained = np.zeros(len(var), bool)
        if model == OFFICIAL:
            was = published["reason"]
            removed = active & ~loss & ((was == "loss") | (was == "retained"))
            retained = removed & ~(
                after(book.plan.restated, horizon)[book.days] & book.record.plan.order.waive_exceptions
            )
            reason[active & has_var & has_pnl & ~loss & (removed | (was == "waived"))] = "waived"
            reason[retained] = "retained"
        probability = (
            self._probability(model, basis, published["probability"]) if horizon == 1 else var * np.nan
        )
        return Judged(
            active,
            var,
            lagged(forecast["es"], horizon),
            pnl,
            np.where(has_var, probability, np.nan),
            loss | missing | retained,
            awaited & ~retained,
            reason,
            published["exceptions"],
        )

    def _probability(self, model: str, basis: str, published: Floats) -> Floats:
        book, computed = self.book, published.copy()
        source = lagged(book.source(model, 1, REGULATORY_CONFIDENCE))
        for _, measured, days in book.measured():
            for name, by_basis in measured.probability.items():
                chosen = (source[days] == name) & book.plan.judged[book.days[days]]
                computed[days] = np.where(chosen, by_basis[BASES.index(basis)], computed[days])
        return book.standing(computed, published)


def add_traffic_light(rows: Rows, judge: Judge) -> None:
    book = judge.book
    for model in (*book.models, OFFICIAL):
        for basis, horizon, confidence in judge.cases():
            judged = judge(model, basis, horizon, confidence)
            limits = _zone_limits(confidence, horizon)[judged.observations.astype(np.int64)]
            rows.add(
                book.scored & judged.active,
                as_of=book.dates,
                book=book.name,
                model=model,
                basis=basis,
                horizon_days=horizon,
                confidence=confidence,
                var=judged.var,
                pnl=judged.pnl,
                probability=judged.probability,
                exception=np.where(judged.reason == "pending", np.nan, judged.certain | judged.awaited),
                reason=judged.reason,
                observations=judged.observations,
                exceptions=judged.exceptions,
                zone=_ZONES[(judged.exceptions[:, None] >= limits).sum(axis=1)],
                provisional=judged.length < BACKTEST_DAYS,
                source_model=lagged(book.source(model, horizon, confidence), horizon),
            )


def add_exception_causes(rows: Rows, judge: Judge) -> None:
    """Each instrument's part of the hypothetical P&L, on the days of an official exception."""
    book = judge.book
    is_loss = np.logical_or.reduce([judge(OFFICIAL, basis).reason == "loss" for basis in BASES[:-1]])
    for job, _, _ in book.measured():
        holdings = job.holdings
        names = np.array([instrument.name for instrument in holdings.instruments], object)
        for day in book.days[is_loss & book.scored & book.plan.judged[book.days]]:
            sensitivity = holdings.on(day - 1)
            legs = np.where(
                sensitivity != 0, sensitivity * holdings.moves[:, day - holdings.history_start], 0
            )
            pnl = holdings.by_instrument(legs)
            # With revised inputs the parts would no longer be those of the published loss.
            if np.isclose(pnl.sum(), book.pnl["hypothetical"][day - book.days[0]], rtol=1e-6):
                exposure = holdings.exposure[day - 1 - holdings.first]
                held = sensitivity[: len(names)] != 0
                rows.add(
                    held, as_of=job.dates[day], book=book.name, instrument=names, exposure=exposure, pnl=pnl
                )


@cache
def _zone_limits(confidence: float, horizon: int) -> Integers:
    return np.array([zone_limits(days, confidence, horizon) for days in range(BACKTEST_DAYS + 1)])
