"""One book's record over a block and the year before it: all that its backtests and capital rest on.

It holds arrays and settings, and no file, transaction or other book, so it can be sent to a worker.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.pnl.hypothetical import InstrumentPnl
from tasks.quality.price_flags import Texts
from tasks.regimes import Regime, own_records
from tasks.settings.calendars import Dates
from tasks.settings.config import OFFICIAL, Config, firm_records
from tasks.settings.tables import CapitalSettings
from tasks.store.series import BookRows, Series


@dataclass(frozen=True)
class ScoringSettings:
    """The settings that backtests and capital depend on."""

    currency: str
    confidences: tuple[float, ...]
    horizons: tuple[int, ...]
    bases: tuple[Literal["hypothetical", "actual", "clean"], ...]
    regimes: tuple[str, ...]
    capital: CapitalSettings
    seed: int

    @classmethod
    def of(cls, config: Config) -> "ScoringSettings":
        return cls(
            currency=config.base_currency,
            confidences=config.confidences,
            horizons=config.horizons,
            bases=config.backtest.bases,
            regimes=config.regimes,
            capital=config.capital,
            seed=config.risk.seed,
        )


@dataclass(frozen=True)
class HistoryDays:
    """The days of a history, and what falls on each."""

    day: Integers  # its place among the business days
    dates: Dates
    age: Integers  # how many business days it lies before the newest on the record
    drop_dates: Dates  # when an exception of that day leaves the count
    starts_quarter: Booleans
    has_battery: Booleans


@dataclass(frozen=True)
class BookHistory:
    """One book's record. Each array has an entry for each of the `days`."""

    book: str
    settings: ScoringSettings
    days: HistoryDays
    var_limit: Floats  # NaN where the book has none

    scored: Booleans  # the days to publish
    rescored: Booleans  # those on which published rows give way
    judged: Booleans  # those whose P&L the forecast step has just set against the distribution
    waiving: Booleans  # the restated days, if the restatement lets removed exceptions go

    # The record, with this block's P&L and forecasts on it.
    forecasts: BookRows  # by model, horizon and confidence
    official_forecasts: BookRows  # by horizon and confidence, with each day's `model`
    pnl: Series
    stress: BookRows  # by regime
    traffic_light: BookRows  # by model, basis, horizon and confidence
    capital: BookRows  # by model and regime
    children_var: Floats  # their official VaRs' sum; NaN for a book that is more than its children

    # What the steps before have computed, and no table holds yet.
    probability: Mapping[str, Floats]  # by model, a row a basis
    explanation: Floats  # the VaR's change from positions, and from refitting
    instrument_pnl: InstrumentPnl | None

    @property
    def models(self) -> list[str]:
        return self.forecasts.names

    def forecast(self, model: str, horizon: int, confidence: float) -> Series:
        """The forecasts of a model, or those on one of the firm's records."""
        if model == OFFICIAL:
            return self.official_forecasts(horizon, confidence)
        if regime := own_records().get(model):
            return self._own_var(regime, confidence)
        return self.forecasts(model, horizon, confidence)

    def source_model(self, model: str, horizon: int, confidence: float) -> Texts:
        """The model that made each day's forecast."""
        if model in firm_records():
            return self.forecast(model, horizon, confidence)["model"]
        return np.full(len(self.scored), model, object)

    def _own_var(self, regime: Regime, confidence: float) -> Series:
        """The VaR that a regime backtests. On a day that has none, the official model's stands in."""
        assert regime.own_var
        official = self.official_forecasts(1, confidence)
        var = self.stress(regime.name)[regime.own_var.columns[confidence]]
        has_own = np.isfinite(var) & np.isfinite(official["var"])
        own: dict[str, Any] = {"var": var, "es": np.nan, "model": regime.own_var.source_model}
        return Series(official.present, {name: np.where(has_own, own[name], official[name]) for name in own})
