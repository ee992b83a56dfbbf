"""The official model's estimates: the fit in force, its tail, and its parameters over time."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pyarrow.compute as pc

from riskmodels.models.blend import DEFAULT_MEMBERS
from tasks.report.chart_series import rounded
from tasks.report.day_status import Row
from tasks.report.published import Published
from tasks.settings.config import REGULATORY_CONFIDENCE

_CHARTED_DIAGNOSTICS = ("persistence", "tail_shape")
_MOST_FITS_CHARTED = 130
_JSON_COLUMNS = ("parameters", "standard_errors", "diagnostics", "downweighted", "worst_residuals")


@dataclass(frozen=True)
class FitPanel:
    """One model, or one member of a blend. `fit` has its JSON decoded, and is None if none is in force."""

    model: str
    fit: Row | None
    succeeded: int
    failed: list[Row]
    charted: list[Row]

    def parameter_chart(self) -> dict[str, Any] | None:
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
        days, residuals = zip(
            *sorted(self.fit["worst_residuals"].items(), key=lambda item: item[1]), strict=True
        )
        diagnostics = self.fit["diagnostics"]
        size = diagnostics.get("observations") or self.fit["observations"]
        chances = np.arange(1, len(days) + 1) / (size + 1)
        chart = {
            "days": days,
            "losses": [-value for value in residuals],
            "chances": rounded(chances).tolist(),
        }
        piece = [diagnostics.get(f"tail_{name}") for name in ("excesses", "threshold", "shape", "scale")]
        if None not in piece:
            excesses, threshold, shape, scale = piece
            grid = np.geomspace(min(excesses / size, 2 * chances[-1]), chances[0] / 2, 20)
            depth = np.log(excesses / size / grid)
            losses = threshold + scale * (np.expm1(shape * depth) / shape if shape else depth)
            chart |= {"fitted_losses": rounded(losses).tolist(), "fitted_chances": rounded(grid).tolist()}
        return chart


def fit_panels(published: Published) -> dict[str, list[FitPanel]]:
    store = published.store
    as_of = published.as_of
    parts = {name: _parts(book["model"], published.settings(name)) for name, book in published.books.items()}
    in_force = {name: _fit_date(published.forecasts[name]) for name in published.books}
    is_wanted = pc.field("model").isin({model for models in parts.values() for model in models}) & (
        pc.field("confidence").is_null() | (pc.field("confidence") == REGULATORY_CONFIDENCE)
    )
    # A yearly refit may be older than the charts.
    since = min(published.first, as_of - timedelta(days=370), *filter(None, in_force.values()))
    columns = ["fit_date", "book", "model", "confidence", "converged", "message", "parameters", "diagnostics"]
    past = defaultdict(list)
    for row in store.read("fits", since, as_of, columns, is_wanted).to_pylist():
        past[row["book"], row["model"]].append(row)

    chosen: dict[tuple[str, str], date | None] = {}
    for name, models in parts.items():
        for model in models:
            # A blend's forecast names only the newest of its members' fits.
            until = in_force[name] or date.min
            dates = [
                row["fit_date"] for row in past[name, model] if row["converged"] and row["fit_date"] <= until
            ]
            is_member = model != published.books[name]["model"]
            chosen[name, model] = max(dates, default=None) if is_member else in_force[name]
    oldest = min(filter(None, chosen.values()), default=as_of)
    is_chosen = (
        is_wanted & pc.field("converged") & pc.field("fit_date").isin({as_of, *filter(None, chosen.values())})
    )
    full = {
        (row["book"], row["model"]): row | {name: json.loads(row[name] or "null") for name in _JSON_COLUMNS}
        for row in store.read("fits", oldest, as_of, where=is_chosen).to_pylist()
        if chosen.get((row["book"], row["model"])) == row["fit_date"]
    }
    return {
        name: [_panel(model, full.get((name, model)), past[name, model], published.first) for model in models]
        for name, models in parts.items()
    }


def _panel(model: str, fit: Row | None, past: list[Row], first: date) -> FitPanel:
    shown = [row for row in past if row["fit_date"] >= first]
    succeeded = [row for row in shown if row["converged"]]
    step = math.ceil(len(succeeded) / _MOST_FITS_CHARTED) or 1
    failed = [row for row in shown if not row["converged"]]
    return FitPanel(model, fit, len(succeeded), failed, succeeded[::-step][::-1])


def _fit_date(forecasts: list[Row]) -> date | None:
    headline = (
        row for row in forecasts if (row["horizon_days"], row["confidence"]) == (1, REGULATORY_CONFIDENCE)
    )
    return next((row["fit_date"] for row in headline if row["official"]), None)


def _parts(model: str, settings: Row) -> list[str]:
    """The names under which a model's fits are published: its own, or those of a blend's members."""
    variant = settings["models"].get(model, {"base": model})
    if variant["base"] not in DEFAULT_MEMBERS:
        return [model]
    members = variant.get("members", DEFAULT_MEMBERS[variant["base"]])
    return list(dict.fromkeys(part for member in members for part in _parts(member, settings)))
