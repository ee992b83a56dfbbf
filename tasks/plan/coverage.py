"""What the record already holds, of each book and day."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.quality.price_flags import Texts
from tasks.settings.business_days import BusinessDays, DayRange
from tasks.settings.calendars import Dates
from tasks.settings.config import REGULATORY_CONFIDENCE, Config
from tasks.store import Store
from tasks.store.arrays import Column
from tasks.store.series import BookRows, Grid


@dataclass(frozen=True)
class ModelCoverage:
    """What one model has published for one book. Each array has an entry for each business day."""

    has_rows: Booleans
    is_complete: Booleans  # at every configured horizon and confidence
    is_official: Booleans
    var: Floats  # at one day and 99%
    fit_date: Dates


@dataclass(frozen=True)
class BookCoverage:
    """What is published for one book. Each array has an entry for each business day."""

    models: Mapping[str, ModelCoverage]  # the configured ones, and any others on the record
    has_interval: Booleans
    has_stress: Booleans  # under every configured regime that needs it
    has_pnl: Booleans
    lacks_hypothetical: Booleans
    front_office: Texts


class Coverage:
    """What is published on the `scanned` days, read once for all books. Nothing outside them counts."""

    def __init__(
        self, config: Config, store: Store, days: BusinessDays, scanned: DayRange, has_options: bool
    ) -> None:
        self._for_options = [config.risk.option_model] if has_options else []
        self._config = config
        self._length = len(days)
        self._scanned = scanned
        dates = days.dates[scanned.days]
        keys = ["model", "horizon_days", "confidence"]
        self._forecasts = Grid(store, "forecasts", dates, keys, ["var", "official", "fit_date"])
        self._intervals = Grid(store, "intervals", dates, ["method"], [])
        self._stress = Grid(store, "stress", dates, ["regime"], [])
        self._pnl = Grid(store, "pnl", dates, [], ["hypothetical", "front_office"])

    def of(self, book: str) -> BookCoverage:
        config = self._config
        forecasts = self._forecasts.of(book)
        pnl = self._pnl.of(book)()
        pinned = config.pinned_model(book)
        models = sorted({*config.model_names, *([pinned] if pinned else self._for_options), *forecasts.names})
        intervals = self._intervals.of(book)(config.intervals and config.intervals.method)
        has_stress = np.ones(len(self._scanned), bool)
        for regime in config.stressed_regimes:
            has_stress &= self._stress.of(book)(regime).present
        return BookCoverage(
            models={model: self._of_model(forecasts, model) for model in models},
            has_interval=self._on_all_days(intervals.present, False),
            has_stress=self._on_all_days(has_stress, False),
            has_pnl=self._on_all_days(pnl.present, False),
            lacks_hypothetical=self._on_all_days(np.isnan(pnl["hypothetical"]), False),
            front_office=self._on_all_days(pnl["front_office"], None),
        )

    def _of_model(self, forecasts: BookRows, model: str) -> ModelCoverage:
        headline = forecasts(model, 1, REGULATORY_CONFIDENCE)
        keys = product(self._config.horizons, self._config.confidences)
        is_complete = np.logical_and.reduce([forecasts(model, *key).present for key in keys])
        return ModelCoverage(
            has_rows=self._on_all_days(headline.present, False),
            is_complete=self._on_all_days(is_complete, False),
            is_official=self._on_all_days(headline["official"] == 1, False),
            var=self._on_all_days(headline["var"], np.nan),
            fit_date=self._on_all_days(headline["fit_date"], np.datetime64("NaT")),
        )

    def _on_all_days(self, scanned: Column, fill: object) -> Column:
        """The scanned days' values among all the business days."""
        whole = np.full(self._length, fill, scanned.dtype)
        whole[self._scanned.days] = scanned
        return whole
