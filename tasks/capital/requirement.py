"""The capital requirement of each model, and of the official record, under each regime."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskmodels.capital import basel
from riskmodels.numerics.arrays import Booleans, Floats
from tasks.backtest.exceptions import ExceptionCounter
from tasks.history.book_history import BookHistory
from tasks.plan.overwrite import as_recorded
from tasks.quality.reasons import OK, Reason, Status, StatusColumn
from tasks.regimes import REGIMES, Regime
from tasks.regimes.declaration import Charge, DeskRecord
from tasks.settings.bases import BASES
from tasks.settings.config import CAPITAL_HORIZON, OFFICIAL, REGULATORY_CONFIDENCE
from tasks.store.arrays import Column
from tasks.store.row_builder import RowBuilder
from tasks.store.series import lagged


@dataclass(frozen=True)
class Averaged:
    """A figure by day, with its mean over the last 60 days and the number of those that have it."""

    latest: Floats
    mean: Floats
    days: Floats

    @classmethod
    def of(cls, figure: Floats) -> "Averaged":
        mean, days = basel.trailing_mean(figure)
        return cls(figure, mean, days)

    def charged(self, multiplier: Floats) -> Floats:
        return basel.charge(self.latest, self.mean, multiplier)


@dataclass(frozen=True)
class Requirement:
    """A regime's charges on one book's figures, by day, at whatever multiplier."""

    regime: Regime
    base_multiplier: float
    figures: Mapping[Charge, Averaged]

    @property
    def days_averaged(self) -> Floats:
        """The fewest days that any of the means rests on."""
        fewest: Floats = np.minimum.reduce([figure.days for figure in self.figures.values()])
        return fewest

    def plus_factor(self, exceptions: Floats) -> Floats:
        return basel.plus_factor(exceptions, self.regime.plus_factors)

    def at_multiplier(self, multiplier: Floats) -> Floats:
        total: Floats = np.add.reduce([figure.charged(multiplier) for figure in self.figures.values()])
        return total

    def at_count(self, exceptions: Floats) -> Floats:
        return self.at_multiplier(self.base_multiplier + self.plus_factor(exceptions))

    def columns(self, multiplier: Floats) -> dict[str, Column]:
        """Each charge's parts, by their columns in `capital`."""
        columns = {}
        for charge, figure in self.figures.items():
            columns[charge.figure] = figure.latest
            columns[charge.mean] = figure.mean
            if charge.amount:
                columns[charge.amount] = figure.charged(multiplier)
        return columns


@dataclass(frozen=True)
class Capital:
    """A book's capital by day, under one model and regime, as the record will hold it."""

    requirement: Requirement
    capital: Floats
    multiplier: Floats
    status: Column


def add_capital(rows: RowBuilder, counter: ExceptionCounter) -> Capital | None:
    """Add the rows of every regime and model, and return the official capital under the first regime."""
    history = counter.history
    official = []
    for name in history.settings.regimes:
        regime = REGIMES[name]
        desk_tests = _desk_tests(counter, regime)
        for model in history.models:
            _add_rows(rows, counter, model, regime, desk_tests)
        official.append(_add_rows(rows, counter, OFFICIAL, regime, desk_tests))
    return official[0] if official else None


def _desk_tests(counter: ExceptionCounter, regime: Regime) -> Mapping[str, Column]:
    """The results of the regime's tests. They are of the firm's record, and so the same for each model."""
    if not regime.desk_tests:
        return {}
    history = counter.history
    record = DeskRecord(
        exceptions={level: counter.count(OFFICIAL, regime.name, level) for level in regime.confidences},
        pnl={basis: history.pnl[basis] for basis in BASES},
        scored=history.scored,
    )
    return regime.desk_tests.run(record)


def _add_rows(
    rows: RowBuilder, counter: ExceptionCounter, model: str, regime: Regime, desk_tests: Mapping[str, Column]
) -> Capital:
    history = counter.history
    forecast = history.forecast(model, CAPITAL_HORIZON, REGULATORY_CONFIDENCE)
    stress = history.stress(regime.name)
    has_row = history.scored & forecast.present & (stress.present | (regime.stress is None))

    var = Averaged.of(forecast["var"])
    requirement = _requirement(history, regime, var)
    exceptions = counter.count(model, regime.name)
    plus_factor = requirement.plus_factor(_in_force(exceptions, history))
    multiplier = requirement.base_multiplier + plus_factor
    capital = requirement.at_multiplier(multiplier)

    averaged = requirement.days_averaged
    has_gaps = averaged < basel.trailing_count(forecast.present, basel.AVERAGE_DAYS)
    statuses = _statuses(
        has_row,
        capital,
        has_gaps,
        averaged,
        [StatusColumn(forecast["status"]), StatusColumn(stress["status"])],
    )
    has_short_count = counter.exceptions(model, "hypothetical").length < basel.BACKTEST_DAYS

    published = history.capital(model, regime.name)
    # The multiplier goes with its capital, so a withheld day's is computed anew.
    published_multiplier = np.where(np.isnan(published["capital"]), np.nan, published["multiplier"])
    recorded = Capital(
        requirement,
        capital=as_recorded(capital, published["capital"], history.rescored),
        multiplier=as_recorded(multiplier, published_multiplier, history.rescored),
        status=statuses,
    )
    # The VaR is published even under a regime that has no charge on it.
    figures = {"var_10d": var.latest, "var_10d_avg60": var.mean} | requirement.columns(multiplier)
    rows.add(
        has_row,
        as_of=history.days.dates,
        book=history.book,
        model=model,
        regime=regime.name,
        exceptions=exceptions,
        zone=basel.basel_zone(exceptions),
        plus_factor=plus_factor,
        multiplier=multiplier,
        capital=capital,
        rwa=basel.RWA_PER_CAPITAL * capital,
        provisional=has_short_count | (averaged < basel.AVERAGE_DAYS),
        source_model=history.source_model(model, CAPITAL_HORIZON, REGULATORY_CONFIDENCE),
        status=statuses,
        stress_start=stress["stress_start"],
        stress_end=stress["stress_end"],
        **figures,
        **_change(capital, recorded, is_on_record=published.present | has_row),
        **desk_tests,
    )
    return recorded


def _requirement(history: BookHistory, regime: Regime, var: Averaged) -> Requirement:
    stress = history.stress(regime.name)
    figures = {
        charge: var if charge.source == "forecasts" else Averaged.of(stress[charge.figure])
        for charge in regime.charges
    }
    return Requirement(regime, getattr(history.settings.capital, regime.multiplier_setting), figures)


def _change(capital: Floats, recorded: Capital, is_on_record: Booleans) -> dict[str, Column]:
    """The change from the capital that the record has for the day before, and its two parts."""
    # A day before the record has no row, and so nothing to change from.
    before = lagged(np.where(is_on_record, recorded.capital, np.nan))
    at_old_multiplier = recorded.requirement.at_multiplier(lagged(recorded.multiplier))
    from_multiplier = np.where(np.isnan(before), np.nan, capital - at_old_multiplier)
    return {
        "change": capital - before,
        "change_from_var": capital - before - from_multiplier,
        "change_from_multiplier": from_multiplier,
    }


def _in_force(exceptions: Floats, history: BookHistory) -> Floats:
    """The count that sets the plus factor: today's, or that of the last quarter's last day."""
    if history.settings.capital.plus_factor == "daily":
        return exceptions
    starts = history.days.starts_quarter
    quarter_start = np.maximum.accumulate(np.where(starts, np.arange(len(starts)), 0))
    return np.nan_to_num(lagged(exceptions))[quarter_start]


def _statuses(
    chosen: Booleans, capital: Floats, has_gaps: Booleans, averaged: Floats, inputs: list[StatusColumn]
) -> Column:
    """Capital carries the flags of the figures that it is made from."""
    statuses = np.full(len(chosen), OK.text, object)
    is_flagged = np.logical_or.reduce([has_gaps, *(column.has_flags for column in inputs)])
    for day in np.flatnonzero(chosen & is_flagged):
        parts = [column[day] for column in inputs]
        if np.isnan(capital[day]):
            status = next((part for part in parts if part.is_withheld), Status.of(Reason.WITHHELD))
        elif has_gaps[day]:
            status = sum(parts, OK) + Status.of(Reason.INCOMPLETE_AVERAGE, f"{averaged[day]:.0f} days")
        else:
            status = sum(parts, OK)
        statuses[day] = status.text
    return statuses
