"""The rows of `intervals`."""

from dataclasses import replace
from typing import Any

from tasks.forecast.accidents import contained
from tasks.forecast.forecaster import Forecast
from tasks.forecast.job import Job
from tasks.quality.reasons import Status, read_status
from tasks.store.row_builder import RowBuilder


def add_intervals(rows: RowBuilder, job: Job, day: int, forecast: Forecast) -> None:
    from riskmodels.intervals import bands, supported_horizons

    assert job.intervals is not None
    settings = job.intervals
    model = job.plan.official[day]
    horizons = supported_horizons(
        job.models[model].model, settings.method, job.request.horizons, settings.bias_corrected
    )
    risks = [risk for risk in forecast.risks if risk.horizon in horizons]
    bounds = ("var_lower", "var_upper", "es_lower", "es_upper")
    found: list[dict[str, Any]] = [
        {**dict.fromkeys(bounds, risk.var), "status": risk.status} for risk in risks
    ]
    if forecast.fit and forecast.request and forecast.window:
        try:
            request = replace(forecast.request, horizons=horizons)
            scale = forecast.window.scale
            found = [
                {
                    **{name: getattr(band, name) * scale for name in bounds},
                    "status": (read_status(band.status) + read_status(risk.status)).text,
                }
                for band, risk in zip(
                    bands(forecast.fit, request, **settings.model_dump()), risks, strict=True
                )
            ]
        except Exception as error:
            found = [{"status": Status.withheld(contained(error)).text}] * len(risks)
    for risk, values in zip(risks, found, strict=True):
        key = {"as_of": job.dates[day], "book": job.book, "model": model, "method": settings.method}
        rows.add(**key, horizon_days=risk.horizon, confidence=risk.confidence, level=settings.level, **values)
