"""What a model, a fit, a forecast, an interval and a comparison say of themselves."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from riskmodels.display.summary import Summary, Table
from riskmodels.errors import ModelError
from riskmodels.models.base import Estimate, Fit, Model, Risk
from riskmodels.models.blend import Blend, BlendFit
from riskmodels.models.bootstrap import BootstrapFit
from riskmodels.models.catalogue import CATALOGUE
from riskmodels.models.location_scale_fit import LocationScaleFit

if TYPE_CHECKING:
    from riskmodels.comparison import Comparison
    from riskmodels.intervals import Band

_SCALINGS = {"paths": "simulated", "sqrt_time": "scaled by √time", "scaled_moves": "from larger moves"}


def name_of(model: Model) -> str:
    """Like `evt_rob(c=6)`."""
    if model._recipe is None:
        return type(model).__name__
    name, options = model._recipe
    listed = ", ".join(f"{key}={_option(value)}" for key, value in options.items())
    return f"{name}({listed})" if options else name


def _option(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_option, value))}]"
    return name_of(value) if isinstance(value, Model) else repr(value)


def of_model(model: Model) -> Summary:
    rows: list[tuple[str, str]] = []
    if model._recipe:
        name, options = model._recipe
        rows += [] if options else [("method", CATALOGUE[name].summary)]
        rows += [
            (key, str(value))
            for key, value in {**CATALOGUE[name].defaults, **options}.items()
            if key not in ("members", "multi_day")
        ]
    if isinstance(model, Blend):
        rows.append(("members", ", ".join(map(name_of, model.members))))
    else:
        rows.append(("several days", _SCALINGS["paths" if model.has_paths else "sqrt_time"]))
    rows.append(("forecasts", "a distribution" if model.has_distribution else "VaR and ES only"))
    return Summary(f"Model {name_of(model)}", [Table((), rows)])


def of_fit(fit: Fit, confidence: float) -> Summary:
    title = f"{name_of(fit.model)}, fitted to {len(fit.returns):,} returns"
    if fit.history and (dates := fit.history.dates) is not None:
        title += f" from {_day(dates[0])} to {_day(dates[-1])}"
    parts: list[Table | Summary | str] = []
    try:
        if isinstance(fit, BlendFit):
            parts.append(_members(fit, confidence))
        else:
            parts += [
                table
                for estimate in fit.estimates([confidence])
                for table in _estimate(fit, estimate)
                if table.rows
            ]
        risk = fit.forecast(confidence)
        parts.append(
            f"Next day at {_percent(confidence)}: VaR {risk.var:.4g}, ES {risk.es:.4g}. Status: "
            f"{risk.status}."
        )
    except ModelError as error:
        parts.append(f"It has no forecast at {_percent(confidence)}. {error}")
    if isinstance(fit, BlendFit):
        parts += [of_fit(member, confidence) for member in fit.members]
    return Summary(title, parts)


def _members(fit: BlendFit, confidence: float) -> Table:
    risks = [member.forecast(confidence) for member in fit.members]
    rows = [
        [name_of(member.model), risk.var, risk.es, risk.status]
        for member, risk in zip(fit.members, risks, strict=True)
    ]
    if fit.shares:
        return Table(
            ("member", "VaR", "ES", "status", "weight"),
            [[*row, share] for row, share in zip(rows, fit.shares, strict=True)],
        )
    return Table(("member", "VaR", "ES", "status"), rows)


def _estimate(fit: Fit, estimate: Estimate) -> tuple[Table, Table]:
    rows = []
    for name, value in estimate.params.items():
        error = estimate.standard_errors.get(name, math.nan)
        rows.append((name, value, error, value / error if error else math.nan))
    header = ("parameter", "estimate", "standard error", "t")[: 4 if estimate.standard_errors else 2]
    figures = _information_criteria(fit, estimate) | estimate.diagnostics
    return Table(header, [row[: len(header)] for row in rows]), Table(
        (), [(name.replace("_", " "), value) for name, value in figures.items() if name != "observations"]
    )


def _information_criteria(fit: Fit, estimate: Estimate) -> dict[str, float]:
    fit = fit.base if isinstance(fit, BootstrapFit) else fit
    if not (isinstance(fit, LocationScaleFit) and "log_likelihood" in estimate.diagnostics):
        return {}
    likelihood = estimate.diagnostics["log_likelihood"]
    count = len(fit.model.problem.free)
    return {
        "log_likelihood": likelihood,
        "AIC": 2 * count - 2 * likelihood,
        "BIC": count * math.log(len(fit.returns)) - 2 * likelihood,
    }


def of_risk(risk: Risk) -> Summary:
    how = f", {_SCALINGS[risk.scaling]}" if risk.scaling in _SCALINGS else ""
    return Summary(
        f"{risk.horizon}-day forecast at {_percent(risk.confidence)}{how}",
        [Table(("VaR", "ES", "status"), [(risk.var, risk.es, risk.status)])],
    )


def of_band(band: Band) -> Summary:
    rows = [("VaR", band.var_lower, band.var_upper), ("ES", band.es_lower, band.es_upper)]
    return Summary(
        f"Interval of the {band.horizon}-day forecast at {_percent(band.confidence)}",
        [Table(("", "lower", "upper"), rows), f"Status: {band.status}."],
    )


def of_comparison(comparison: Comparison) -> Summary:
    header = ("model", "exceptions", "zone", "quantile loss", "FZ0 loss", "backtests", "best set p")
    rows = [
        (
            score.model + " (official)" * (score.model == comparison.official),
            score.exceptions,
            score.zone,
            score.quantile_loss,
            score.fz0_loss,
            "rejected" if score.rejected else "not rejected",
            score.confidence_set_p_value,
        )
        for score in comparison.ranking
    ]
    return Summary(
        f"Comparison over {comparison.observations:,} days, least loss first",
        [Table(header, rows), comparison.verdict],
    )


def _percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def _day(label: object) -> str:
    return str(label).removesuffix(" 00:00:00")
