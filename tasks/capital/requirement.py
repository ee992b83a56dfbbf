"""The capital requirement of each model, and of the official record, under each regime."""

from dataclasses import dataclass

import numpy as np

from riskmodels.capital import basel, frtb
from riskmodels.numerics.arrays import Booleans, Floats
from tasks.backtest.exceptions import ExceptionCounter
from tasks.history.book_history import BookHistory
from tasks.plan.overwrite import as_recorded
from tasks.quality.reasons import OK, Reason, Status, read_status
from tasks.settings.config import CAPITAL_HORIZON, DESK_CONFIDENCE, OFFICIAL, REGULATORY_CONFIDENCE
from tasks.settings.tables import Regime
from tasks.store.arrays import Column
from tasks.store.row_builder import RowBuilder
from tasks.store.series import lagged

_FEWEST_ATTRIBUTION_DAYS = 60


@dataclass(frozen=True)
class Requirement:
    """A sum of charges, each max(latest, multiplier × average), by day."""

    regime: Regime
    base: float
    charges: list[tuple[Floats, Floats]]

    def plus_factor(self, exceptions: Floats) -> Floats:
        return basel.plus_factor(
            exceptions, basel.FRTB_ADD_ONS if self.regime == "frtb" else basel.PLUS_FACTORS
        )

    def at_multiplier(self, multiplier: Floats) -> Floats:
        total: Floats = np.add.reduce(
            [basel.charge(latest, average, multiplier) for latest, average in self.charges]
        )
        return total

    def at_count(self, exceptions: Floats) -> Floats:
        return self.at_multiplier(self.base + self.plus_factor(exceptions))


@dataclass(frozen=True)
class Capital:
    """A book's capital by day, under one model and regime, as the record will hold it."""

    requirement: Requirement
    capital: Floats
    multiplier: Floats
    status: Column


def add_capital(rows: RowBuilder, counter: ExceptionCounter) -> Capital | None:
    """Returns the official capital under the first regime, which is the one that headlines use."""
    history = counter.history
    headline = None
    for regime in history.settings.regimes:
        attribution = _attribution(history) if regime == "frtb" else {}
        for model in (*history.models, OFFICIAL):
            capital = _add(rows, counter, model, regime, attribution)
        headline = headline or capital
    return headline


def _add(
    rows: RowBuilder, counter: ExceptionCounter, model: str, regime: Regime, attribution: dict[str, Column]
) -> Capital:
    history = counter.history
    settings = counter.history.settings.capital
    forecast = history.forecast(model, CAPITAL_HORIZON, REGULATORY_CONFIDENCE)
    stress = history.stress(regime)
    exceptions = counter.count(model, regime)

    # Each charge's series, by the name of its column.
    series = {"imcc": stress["imcc"]} if regime == "frtb" else {"var_10d": forecast["var"]}
    if regime == "basel2.5":
        series["svar_10d"] = stress["svar_10d"]
    means = {
        name: basel.trailing_mean(values) for name, values in {"var_10d": forecast["var"], **series}.items()
    }
    base = settings.frtb_base_multiplier if regime == "frtb" else settings.base_multiplier
    requirement = Requirement(regime, base, [(values, means[name][0]) for name, values in series.items()])
    plus_factor = requirement.plus_factor(_in_force(exceptions, history))
    multiplier = base + plus_factor
    capital = requirement.at_multiplier(multiplier)

    columns: dict[str, Column] = {"var_10d": forecast["var"], **series}
    columns |= {f"{name}_avg60": mean for name, (mean, _) in means.items()}
    for name in series.keys() - {"imcc"}:
        columns[name.replace("_10d", "_charge")] = basel.charge(series[name], means[name][0], multiplier)
    if regime == "frtb":
        desk = counter.count(model, regime, DESK_CONFIDENCE)
        eligible = (exceptions <= frtb.DESK_LIMITS[0.99]) & (desk <= frtb.DESK_LIMITS[0.975])
        columns |= {"exceptions_975": desk, "desk_eligible": eligible, **attribution}

    averaged = np.minimum.reduce([means[name][1] for name in series])
    has_gaps = averaged < basel.trailing_count(forecast.present, basel.AVERAGE_DAYS)
    chosen = history.scored & forecast.present & (stress.present | (regime == "basel2"))
    statuses = _statuses(chosen, capital, has_gaps, averaged, [forecast["status"], stress["status"]])

    published = history.capital(model, regime)
    recorded = as_recorded(capital, published["capital"], history.rescored)
    # The multiplier goes with its capital, so a withheld day's is computed anew.
    published_multiplier = np.where(np.isnan(published["capital"]), np.nan, published["multiplier"])
    recorded_multiplier = as_recorded(multiplier, published_multiplier, history.rescored)
    # A day before the record has no row, and so nothing to change from.
    before = lagged(np.where(published.present | chosen, recorded, np.nan))
    from_multiplier = capital - requirement.at_multiplier(lagged(recorded_multiplier)) + 0 * before
    rows.add(
        chosen,
        as_of=history.days.dates,
        book=history.book,
        model=model,
        regime=regime,
        exceptions=exceptions,
        zone=basel.basel_zone(exceptions),
        plus_factor=plus_factor,
        multiplier=multiplier,
        capital=capital,
        rwa=basel.RWA_PER_CAPITAL * capital,
        provisional=(counter.exceptions(model, "hypothetical").length < basel.BACKTEST_DAYS)
        | (averaged < basel.AVERAGE_DAYS),
        source_model=history.source_model(model, CAPITAL_HORIZON, REGULATORY_CONFIDENCE),
        status=statuses,
        change=capital - before,
        change_from_var=capital - before - from_multiplier,
        change_from_multiplier=from_multiplier,
        stress_start=stress["stress_start"],
        stress_end=stress["stress_end"],
        **columns,
    )
    return Capital(requirement, recorded, recorded_multiplier, statuses)


def _in_force(exceptions: Floats, history: BookHistory) -> Floats:
    """The count that sets the plus factor: today's, or that of the last quarter's last day."""
    if history.settings.capital.plus_factor == "daily":
        return exceptions
    starts = history.days.starts_quarter
    quarter_start = np.maximum.accumulate(np.where(starts, np.arange(len(starts)), 0))
    return np.nan_to_num(lagged(exceptions))[quarter_start]


def _statuses(
    chosen: Booleans, capital: Floats, has_gaps: Booleans, averaged: Floats, inputs: list[Column]
) -> Column:
    """Capital carries the flags of the figures that it is made from."""
    statuses = np.full(len(chosen), OK.text, object)
    is_flagged = np.logical_or.reduce(
        [has_gaps, *(texts.astype(bool) & (texts != OK.text) for texts in inputs)]
    )
    for day in np.flatnonzero(chosen & is_flagged):
        parts = [read_status(texts[day]) for texts in inputs]
        if np.isnan(capital[day]):
            status = next((part for part in parts if part.is_withheld), Status.of(Reason.WITHHELD))
        elif has_gaps[day]:
            status = sum(parts, OK) + Status.of(Reason.INCOMPLETE_AVERAGE, f"{averaged[day]:.0f} days")
        else:
            status = sum(parts, OK)
        statuses[day] = status.text
    return statuses


def _attribution(history: BookHistory) -> dict[str, Column]:
    """The P&L attribution test: the front office's clean P&L against ours, over the last 250 days."""
    theirs = history.pnl["clean"]
    ours = history.pnl["hypothetical"]
    has_both = np.isfinite(theirs + ours)
    spearman, distance = np.full((2, len(ours)), np.nan)
    zones = np.full(len(ours), None, object)
    for day in np.flatnonzero(history.scored & (basel.trailing_count(has_both) >= _FEWEST_ATTRIBUTION_DAYS)):
        window = slice(max(day + 1 - basel.BACKTEST_DAYS, 0), day + 1)
        spearman[day], distance[day] = frtb.attribution_test(
            theirs[window][has_both[window]], ours[window][has_both[window]]
        )
        zones[day] = frtb.attribution_zone(spearman[day], distance[day])
    return {"pla_spearman": spearman, "pla_ks": distance, "pla_zone": zones}
