"""The rows of `intervals`."""

from dataclasses import replace
from typing import Any

from tasks.forecast.accidents import contained
from tasks.forecast.figure import Figure
from tasks.forecast.forecaster import Forecast
from tasks.forecast.job import Job
from tasks.quality.reasons import Status, read_status
from tasks.settings.tables import IntervalSettings
from tasks.store.row_builder import RowBuilder

_BOUNDS = ("var_lower", "var_upper", "es_lower", "es_upper")


def add_intervals(rows: RowBuilder, job: Job, day: int, forecast: Forecast) -> None:
    """Add the interval around each of the day's official figures that the method can give one for."""
    from riskmodels.intervals import supported_horizons

    assert job.intervals is not None
    settings = job.intervals
    model = job.plan.official[day]
    horizons = supported_horizons(
        job.models[model].model, settings.method, job.request.horizons, settings.bias_corrected
    )
    risks = [risk for risk in forecast.risks if risk.horizon in horizons]
    try:
        cells = _bounds_and_status(forecast, risks, horizons, settings)
    except Exception as error:
        cells = [{"status": Status.withheld(contained(error)).text} for _ in risks]
    key = {"as_of": job.dates[day], "book": job.book, "model": model, "method": settings.method}
    for risk, own in zip(risks, cells, strict=True):
        rows.add(**key, horizon_days=risk.horizon, confidence=risk.confidence, level=settings.level, **own)


def _bounds_and_status(
    forecast: Forecast, risks: list[Figure], horizons: tuple[int, ...], settings: IntervalSettings
) -> list[dict[str, Any]]:
    from riskmodels.intervals import bands

    if not (forecast.fit and forecast.request and forecast.window):
        # The book is empty or withheld, so its bounds are as its figures are: zero, or unknown.
        return [{**dict.fromkeys(_BOUNDS, risk.var), "status": risk.status.text} for risk in risks]
    request = replace(forecast.request, horizons=horizons)
    cells = []
    for band, risk in zip(bands(forecast.fit, request, **settings.model_dump()), risks, strict=True):
        in_money = {name: getattr(band, name) * forecast.window.scale for name in _BOUNDS}
        status = read_status(band.status) + risk.status
        cells.append({**in_money, "status": status.text})
    return cells
