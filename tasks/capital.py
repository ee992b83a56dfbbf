"""The capital requirement of each model, and of the official record, under each regime."""

from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Booleans, Floats
from riskmodels.capital import basel, frtb
from tasks.config import CAPITAL_HORIZON, DESK_CONFIDENCE, OFFICIAL, REGULATORY_CONFIDENCE, Config, Regime
from tasks.doubts import OK, WITHHELD, status
from tasks.record import BookRecord, lagged
from tasks.store.rows import Column, Rows
from tasks.traffic_light import Judge

_FRTB_BASES = ("hypothetical", "actual")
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
    """`capital` and `multiplier` are as the record will hold them."""

    requirement: Requirement
    capital: Floats
    multiplier: Floats
    status: Column


def counted_bases(config: Config, regime: Regime | None) -> tuple[str, ...]:
    return _FRTB_BASES if regime == "frtb" else config.backtest.bases


def add_capital(rows: Rows, judge: Judge) -> Capital | None:
    """Returns the official capital under the first regime, which is the one that headlines use."""
    book, headline = judge.book, None
    for regime in book.config.regimes:
        attribution = _attribution(book) if regime == "frtb" else {}
        for model in (*book.models, OFFICIAL):
            capital = _add(rows, judge, model, regime, attribution)
        headline = headline or capital
    return headline


def _add(rows: Rows, judge: Judge, model: str, regime: Regime, attribution: dict[str, Column]) -> Capital:
    book, settings = judge.book, judge.book.config.capital
    forecast = book.forecast(model, CAPITAL_HORIZON, REGULATORY_CONFIDENCE)
    stress = book.record.stress(book.name, regime)
    bases = counted_bases(book.config, regime)
    exceptions = judge.count(model, bases)

    # Each charge's series, by the name of its column.
    series = {"imcc": stress["imcc"]} if regime == "frtb" else {"var_10d": forecast["var"]}
    if regime == "basel2.5":
        series["svar_10d"] = stress["svar_10d"]
    means = {
        name: basel.trailing_mean(values) for name, values in {"var_10d": forecast["var"], **series}.items()
    }
    base = settings.frtb_base_multiplier if regime == "frtb" else settings.base_multiplier
    requirement = Requirement(regime, base, [(values, means[name][0]) for name, values in series.items()])
    plus_factor = requirement.plus_factor(_in_force(exceptions, book))
    multiplier = base + plus_factor
    capital = requirement.at_multiplier(multiplier)

    columns: dict[str, Column] = {"var_10d": forecast["var"], **series}
    columns |= {f"{name}_avg60": mean for name, (mean, _) in means.items()}
    for name in series.keys() - {"imcc"}:
        columns[name.replace("_10d", "_charge")] = basel.charge(series[name], means[name][0], multiplier)
    if regime == "frtb":
        desk = judge.count(model, bases, DESK_CONFIDENCE)
        eligible = (exceptions <= frtb.DESK_LIMITS[0.99]) & (desk <= frtb.DESK_LIMITS[0.975])
        columns |= {"exceptions_975": desk, "desk_eligible": eligible, **attribution}

    averaged = np.minimum.reduce([means[name][1] for name in series])
    has_gaps = averaged < basel.trailing_count(forecast.present, basel.AVERAGE_DAYS)
    chosen = book.scored & forecast.present & (stress.present | (regime == "basel2"))
    statuses = _statuses(chosen, capital, has_gaps, averaged, [forecast["status"], stress["status"]])

    published = book.record.capital(book.name, model, regime)
    is_new = book.rewritten | np.isnan(published["capital"])
    standing = book.standing(capital, published["capital"])
    standing_multiplier = np.where(is_new, multiplier, published["multiplier"])
    # A day before the record has no row, and so nothing to change from.
    before = lagged(np.where(published.present | chosen, standing, np.nan))
    from_multiplier = capital - requirement.at_multiplier(lagged(standing_multiplier)) + 0 * before
    rows.add(
        chosen,
        as_of=book.dates,
        book=book.name,
        model=model,
        regime=regime,
        exceptions=exceptions,
        zone=basel.basel_zone(exceptions),
        plus_factor=plus_factor,
        multiplier=multiplier,
        capital=capital,
        rwa=basel.RWA_PER_CAPITAL * capital,
        provisional=(judge(model, "hypothetical").length < basel.BACKTEST_DAYS)
        | (averaged < basel.AVERAGE_DAYS),
        source_model=book.source(model, CAPITAL_HORIZON, REGULATORY_CONFIDENCE),
        status=statuses,
        change=capital - before,
        change_from_var=capital - before - from_multiplier,
        change_from_multiplier=from_multiplier,
        stress_start=stress["stress_start"],
        stress_end=stress["stress_end"],
        **columns,
    )
    return Capital(requirement, standing, standing_multiplier, statuses)


def _in_force(exceptions: Floats, book: BookRecord) -> Floats:
    """The count that sets the plus factor: today's, or that of the last quarter's last day."""
    if book.config.capital.plus_factor == "daily":
        return exceptions
    starts = book.record.plan.project.starts("quarterly")[book.days]
    quarter_start = np.maximum.accumulate(np.where(starts, np.arange(len(starts)), 0))
    return np.nan_to_num(lagged(exceptions))[quarter_start]


def _statuses(
    chosen: Booleans, capital: Floats, has_gaps: Booleans, averaged: Floats, inputs: list[Column]
) -> Column:
    statuses = np.full(len(chosen), OK, object)
    is_doubted = np.logical_or.reduce([has_gaps, *(texts.astype(bool) & (texts != OK) for texts in inputs)])
    for day in np.flatnonzero(chosen & is_doubted):
        reasons = [texts[day] for texts in inputs]
        if np.isnan(capital[day]):
            statuses[day] = next((text for text in reasons if text and text.startswith(WITHHELD)), WITHHELD)
        else:
            gaps = f"incomplete_average: {averaged[day]:.0f} days" if has_gaps[day] else None
            statuses[day] = status(*reasons, gaps)
    return statuses


def _attribution(book: BookRecord) -> dict[str, Column]:
    """The P&L attribution test: the front office's clean P&L against ours, over the last 250 days."""
    theirs, ours = book.pnl["clean"], book.pnl["hypothetical"]
    has_both = np.isfinite(theirs + ours)
    spearman, distance = np.full((2, len(ours)), np.nan)
    zones = np.full(len(ours), None, object)
    for day in np.flatnonzero(book.scored & (basel.trailing_count(has_both) >= _FEWEST_ATTRIBUTION_DAYS)):
        window = slice(max(day + 1 - basel.BACKTEST_DAYS, 0), day + 1)
        spearman[day], distance[day] = frtb.attribution_test(
            theirs[window][has_both[window]], ours[window][has_both[window]]
        )
        zones[day] = frtb.attribution_zone(spearman[day], distance[day])
    return {"pla_spearman": spearman, "pla_ks": distance, "pla_zone": zones}
