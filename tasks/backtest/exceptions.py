"""Which days are exceptions, and how many there are in 250 days, for every model and P&L basis."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from riskmodels.capital.basel import trailing_count
from riskmodels.numerics.arrays import Booleans, Floats
from tasks.history.book_history import BookHistory
from tasks.plan.overwrite import as_recorded
from tasks.quality.checks import PENDING_DAYS
from tasks.quality.price_flags import Texts
from tasks.quality.reasons import ExceptionReason
from tasks.regimes import own_records
from tasks.regimes.declaration import COUNTABLE_BASES
from tasks.settings.bases import BASES, counted_bases
from tasks.settings.business_days import and_following
from tasks.settings.config import (
    CAPITAL_HORIZON,
    OFFICIAL,
    REGULATORY_CONFIDENCE,
    counted_model,
    firm_records,
)
from tasks.store.series import Series, lagged

_LOWEST_OVERLAPPING_CONFIDENCE = 0.9


class Case(NamedTuple):
    """Which VaR is set against which P&L."""

    basis: str
    horizon: int
    confidence: float


@dataclass(frozen=True)
class Exceptions:
    """One VaR against one P&L, with an entry for each day of a history."""

    active: Booleans  # the day is judged
    var: Floats
    es: Floats
    pnl: Floats
    probability: Floats
    certain: Booleans  # an exception that counts at once
    awaited: Booleans  # the front office's P&L is lacking: pending at first, and then an exception
    reason: Texts
    published_count: Floats

    @cached_property
    def pending(self) -> Floats:
        """How many of the last few days still await their P&L, and so are not yet counted."""
        return trailing_count(self.awaited, PENDING_DAYS)

    @cached_property
    def length(self) -> Floats:
        """How many of the last 250 days are on the record."""
        return trailing_count(self.active)

    @cached_property
    def count(self) -> Floats:
        """The exceptions in the last 250 days."""
        return trailing_count(self.certain | self.awaited) - self.pending

    @property
    def observations(self) -> Floats:
        """How many of the last 250 days are judged."""
        return self.length - self.pending


class ExceptionCounter:
    """Sets a book's forecasts against its P&L. It remembers each comparison, and changes nothing."""

    def __init__(self, history: BookHistory) -> None:
        self.history = history
        self._has_front_office = history.pnl["front_office"].astype(bool)
        self.bases = BASES if self._has_front_office.any() else ("hypothetical",)
        self._found: dict[tuple[str, str, int, float], Exceptions] = {}

    def exceptions(
        self, model: str, basis: str, horizon: int = 1, confidence: float = REGULATORY_CONFIDENCE
    ) -> Exceptions:
        key = (model, basis, horizon, confidence)
        if key not in self._found:
            self._found[key] = self._compare(model, Case(basis, horizon, confidence))
        return self._found[key]

    @property
    def records(self) -> list[str]:
        """The firm's records that the configured regimes keep, as opposed to the models'."""
        regimes = self.history.settings.regimes
        return [OFFICIAL, *(record for record, regime in own_records().items() if regime.name in regimes)]

    def cases(self, model: str = OFFICIAL) -> Iterator[Case]:
        """The cases in which a model is judged."""
        if regime := own_records().get(model):
            for basis, confidence in product(self.bases, regime.confidences):
                yield Case(basis, 1, confidence)
            return
        settings = self.history.settings
        for confidence in settings.confidences:
            for basis in self.bases:
                yield Case(basis, 1, confidence)
            if CAPITAL_HORIZON in settings.horizons and confidence >= _LOWEST_OVERLAPPING_CONFIDENCE:
                yield Case("hypothetical", CAPITAL_HORIZON, confidence)

    def counted_days(self, model: str, regime: str | None) -> dict[str, Booleans]:
        """The days on which each basis counts, which depends on the bases that the book has by then."""
        bases = [basis for basis in self.bases if basis in COUNTABLE_BASES]
        has_basis = np.array([self.exceptions(model, basis).length > 0 for basis in bases])
        # The history falls into spells, between the days on which the book gains or loses a basis.
        changes = np.flatnonzero((has_basis[:, 1:] != has_basis[:, :-1]).any(axis=0)) + 1
        counted: dict[str, Booleans] = {}
        for first, end in zip([0, *changes], [*changes, None], strict=True):
            available = [basis for basis, has in zip(bases, has_basis[:, first], strict=True) if has]
            for basis in counted_bases(self.history.settings.bases, regime, available):
                counted.setdefault(basis, np.zeros(has_basis.shape[1], bool))[first:end] = True
        return counted

    def counts(
        self, model: str, regime: str | None, confidence: float = REGULATORY_CONFIDENCE
    ) -> dict[str, Floats]:
        """The count on each basis that counts."""
        model = counted_model(regime, model)
        return {
            basis: np.where(days, self.recorded_count(model, basis, confidence), 0)
            for basis, days in self.counted_days(model, regime).items()
        }

    def count(self, model: str, regime: str | None, confidence: float = REGULATORY_CONFIDENCE) -> Floats:
        """The largest of the counts, which is not the count of days with an exception on any basis."""
        count: Floats = np.maximum.reduce(list(self.counts(model, regime, confidence).values()))
        return count

    def recorded_count(self, model: str, basis: str, confidence: float = REGULATORY_CONFIDENCE) -> Floats:
        """One basis's count, as the record will hold it."""
        found = self.exceptions(model, basis, 1, confidence)
        return as_recorded(found.count, found.published_count, self.history.rescored)

    def _compare(self, model: str, case: Case) -> Exceptions:
        history = self.history
        basis, horizon, confidence = case
        forecast = history.forecast(model, horizon, confidence)
        published = history.traffic_light(model, *case)
        var = lagged(forecast["var"], horizon)
        pnl = history.pnl[basis if horizon == 1 else "hypothetical_10d"]
        has_var = np.isfinite(var)
        has_pnl = np.isfinite(pnl)
        active = self._days_judged(model, case, forecast) if horizon == 1 else has_var & has_pnl

        loss = active & (pnl < -var)
        awaited = active & has_var & ~has_pnl & (basis != "hypothetical")
        missing = active & ~(has_var & has_pnl) & ~awaited
        reason = np.full(len(var), None, object)
        reason[missing | awaited] = ExceptionReason.MISSING
        reason[loss] = ExceptionReason.LOSS
        reason[awaited & (history.days.age < PENDING_DAYS)] = ExceptionReason.PENDING

        retained = np.zeros(len(var), bool)
        if model in firm_records():
            # An official exception that a restatement removes goes on counting, until it is waived.
            was = self._published_reason(model, case)
            removed = active & ~loss & ((was == ExceptionReason.LOSS) | (was == ExceptionReason.RETAINED))
            retained = removed & ~and_following(history.waiving, horizon)
            is_ordinary = active & has_var & has_pnl & ~loss
            reason[is_ordinary & (removed | (was == ExceptionReason.WAIVED))] = ExceptionReason.WAIVED
            reason[retained] = ExceptionReason.RETAINED

        probability = self._probability(model, basis, published["probability"]) if horizon == 1 else np.nan
        return Exceptions(
            active=active,
            var=var,
            es=lagged(forecast["es"], horizon),
            pnl=pnl,
            probability=np.where(has_var, probability, np.nan),
            certain=loss | missing | retained,
            awaited=awaited & ~retained,
            reason=reason,
            published_count=published["exceptions"],
        )

    def _days_judged(self, model: str, case: Case, forecast: Series) -> Booleans:
        """The days on which a one-day VaR is judged, even if it or the P&L is missing."""
        history = self.history
        # The record begins with the first VaR; days withheld before it are not held against the book.
        is_published = history.traffic_light(model, "hypothetical", 1, case.confidence).present
        has_begun = np.logical_or.accumulate(np.isfinite(lagged(forecast["var"])) | is_published)
        judged: Booleans = has_begun & lagged(forecast.present) & history.pnl.present
        return judged if case.basis == "hypothetical" else judged & self._has_front_office

    def _published_reason(self, record: str, case: Case) -> Texts:
        """Why each day was an exception. One from before a regime had its own record is as on `official`."""
        history = self.history
        own = history.traffic_light(record, *case)
        official = history.traffic_light(OFFICIAL, *case)
        source = history.source_model(record, case.horizon, case.confidence)
        has_official_var = lagged(source == history.source_model(OFFICIAL, case.horizon, case.confidence))
        return np.where(own.present | ~has_official_var, own["reason"], official["reason"])

    def _probability(self, model: str, basis: str, published: Floats) -> Floats:
        """The chance of each day's P&L under the forecast of the day before, as the record will hold it."""
        history = self.history
        computed = published
        source = lagged(history.source_model(model, 1, REGULATORY_CONFIDENCE))
        for name, by_basis in history.probability.items():
            computed = np.where((source == name) & history.judged, by_basis[BASES.index(basis)], computed)
        return as_recorded(computed, published, history.rescored)
