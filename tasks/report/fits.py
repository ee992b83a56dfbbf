"""The official model's estimates: the fit in force, its tail, and its parameters over time."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import chain
from typing import Any

import numpy as np
import pyarrow.compute as pc

from riskmodels.models.blend import DEFAULT_MEMBERS
from riskmodels.numerics.arrays import Floats
from tasks.report.chart_series import rounded
from tasks.report.day_status import Row
from tasks.report.headline import is_headline
from tasks.report.published import Published
from tasks.settings.config import REGULATORY_CONFIDENCE

_CHARTED_DIAGNOSTICS = ("persistence", "tail_shape")
_MOST_FITS_CHARTED = 130
_JSON_COLUMNS = ("parameters", "standard_errors", "diagnostics", "downweighted", "worst_residuals")

# A book, and a name under which it has fits.
_BookAndModel = tuple[str, str]


@dataclass(frozen=True)
class FitPanel:
    """One model, or one member of a blend. `fit` has its JSON decoded, and is None if none is in force."""

    model: str
    fit: Row | None
    succeeded: int
    failed: list[Row]
    charted: list[Row]

    def parameter_chart(self) -> dict[str, Any] | None:
        """Each parameter's value at each charted fit, if there are two or more."""
        fits = []
        for row in self.charted:
            diagnostics = json.loads(row["diagnostics"])
            extra = {name: diagnostics[name] for name in _CHARTED_DIAGNOSTICS if name in diagnostics}
            fits.append(json.loads(row["parameters"]) | extra)
        names = list(dict.fromkeys(name for fit in fits for name in fit))
        if not names or len(fits) < 2:
            return None
        values = rounded(np.array([[fit.get(name) for fit in fits] for name in names], float))
        return {"days": [row["fit_date"] for row in self.charted], "names": names, "values": values.tolist()}

    def tail_chart(self) -> dict[str, Any] | None:
        """The worst residuals, as losses, at their empirical chance, and the Pareto tail if there is one."""
        if not (self.fit and self.fit["worst_residuals"]):
            return None
        residuals = self.fit["worst_residuals"]
        days = sorted(residuals, key=lambda day: residuals[day])
        diagnostics = self.fit["diagnostics"]
        observations = diagnostics.get("observations") or self.fit["observations"]
        chances = np.arange(1, len(days) + 1) / (observations + 1)
        return {
            "days": days,
            "losses": [-residuals[day] for day in days],
            "chances": rounded(chances).tolist(),
            **_pareto_curve(diagnostics, observations, chances),
        }


def _pareto_curve(diagnostics: Row, observations: int, chances: Floats) -> dict[str, list[float]]:
    """Points of the fitted Pareto tail, reaching a little beyond these chances. Another tail has none."""
    names = ("tail_excesses", "tail_threshold", "tail_shape", "tail_scale")
    if any(diagnostics.get(name) is None for name in names):
        return {}
    excesses, threshold, shape, scale = (diagnostics[name] for name in names)
    at_threshold = excesses / observations
    grid = np.geomspace(min(at_threshold, 2 * chances[-1]), chances[0] / 2, 20)
    depth = np.log(at_threshold / grid)
    losses = threshold + scale * (np.expm1(shape * depth) / shape if shape else depth)
    return {"fitted_losses": rounded(losses).tolist(), "fitted_chances": rounded(grid).tolist()}


def fit_panels(published: Published) -> dict[str, list[FitPanel]]:
    """By book, a panel for its official model, or one for each member of that blend."""
    models_of = {
        name: _fitted_models(book["model"], published.settings(name))
        for name, book in published.books.items()
    }
    in_force = {name: _fit_date(published.forecasts[name]) for name in published.books}
    is_at_headline_level = pc.field("confidence").is_null() | (
        pc.field("confidence") == REGULATORY_CONFIDENCE
    )
    is_wanted = pc.field("model").isin(set(chain(*models_of.values()))) & is_at_headline_level
    past = _past_fits(published, in_force.values(), is_wanted)

    dates: dict[_BookAndModel, date | None] = {}
    for name, models in models_of.items():
        for model in models:
            is_member = model != published.books[name]["model"]
            # A blend's forecast names only the newest of its members' fits.
            dates[name, model] = (
                _last_sound(past[name, model], in_force[name]) if is_member else in_force[name]
            )
    whole = _whole_fits(published, dates, is_wanted)
    return {
        name: [
            _panel(model, whole.get((name, model)), past[name, model], published.first) for model in models
        ]
        for name, models in models_of.items()
    }


def _past_fits(
    published: Published, in_force: Iterable[date | None], is_wanted: pc.Expression
) -> dict[_BookAndModel, list[Row]]:
    """The fits of the charted days, and back to those in force, without their longest columns."""
    # A yearly refit may be older than the charts.
    since = min(published.first, published.as_of - timedelta(days=370), *filter(None, in_force))
    columns = ["fit_date", "book", "model", "confidence", "converged", "message", "parameters", "diagnostics"]
    past = defaultdict(list)
    for row in published.store.read("fits", since, published.as_of, columns, is_wanted).to_pylist():
        past[row["book"], row["model"]].append(row)
    return past


def _last_sound(fits: list[Row], until: date | None) -> date | None:
    """The date of the last of these fits that converged, up to a date."""
    if until is None:
        return None
    return max(
        (row["fit_date"] for row in fits if row["converged"] and row["fit_date"] <= until), default=None
    )


def _whole_fits(
    published: Published, dates: dict[_BookAndModel, date | None], is_wanted: pc.Expression
) -> dict[_BookAndModel, Row]:
    """The fits of these dates, with all their columns and their JSON decoded."""
    # The day itself keeps the set from being empty, which would leave Arrow no type to compare with.
    wanted_dates = {published.as_of, *filter(None, dates.values())}
    where = is_wanted & pc.field("converged") & pc.field("fit_date").isin(wanted_dates)
    fits = {}
    for row in published.store.read("fits", min(wanted_dates), published.as_of, where=where).to_pylist():
        key = (row["book"], row["model"])
        if dates.get(key) == row["fit_date"]:
            fits[key] = row | {name: json.loads(row[name] or "null") for name in _JSON_COLUMNS}
    return fits


def _panel(model: str, fit: Row | None, past: list[Row], first: date) -> FitPanel:
    shown = [row for row in past if row["fit_date"] >= first]
    succeeded = [row for row in shown if row["converged"]]
    step = math.ceil(len(succeeded) / _MOST_FITS_CHARTED) or 1
    failed = [row for row in shown if not row["converged"]]
    thinned = list(reversed(succeeded[::-step]))  # counted back from the newest, so that it is among them
    return FitPanel(model=model, fit=fit, succeeded=len(succeeded), failed=failed, charted=thinned)


def _fit_date(forecasts: list[Row]) -> date | None:
    """The date of the fit behind the official headline forecast."""
    return next((row["fit_date"] for row in forecasts if row["official"] and is_headline(row)), None)


def _fitted_models(model: str, settings: Row) -> list[str]:
    """The names under which a model's fits are published: its own, or those of a blend's members."""
    variant = settings["models"].get(model, {"base": model})
    if variant["base"] not in DEFAULT_MEMBERS:
        return [model]
    members = variant.get("members", DEFAULT_MEMBERS[variant["base"]])
    return list(dict.fromkeys(part for member in members for part in _fitted_models(member, settings)))
