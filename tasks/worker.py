"""Carrying out a job: refit where due, forecast, and return the rows. A worker writes nothing."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from riskmodels.arrays import Floats
from riskmodels.base import Risk
from tasks.attribution import Contributions, explain
from tasks.doubts import status, withheld
from tasks.forecast import Forecast, Forecaster, forecaster
from tasks.job import Job
from tasks.refit import MODEL_FAILURES, Fitted
from tasks.store.rows import Rows
from tasks.stress import stress_rows

_LISTED_DAYS = 25


@dataclass(frozen=True)
class Measured:
    """The arrays have a column for each day of the block."""

    tables: Mapping[str, pa.Table]
    probability: Mapping[str, Floats]  # by model, a row a basis
    explanation: Floats  # the VaR's change from positions, and from refitting


def measure(job: Job) -> Measured:
    plan, block = job.plan, job.block
    forecasters: dict[str, Forecaster] = {}
    for named in job.models.values():
        forecaster(job, named, forecasters)
    figures: dict[str, dict[int, tuple[tuple[Risk, ...], int | None]]] = {name: {} for name in plan.forecast}
    probability = {name: np.full(job.pnl.shape, np.nan) for name in job.models}
    explanation = np.full((2, job.pnl.shape[1]), np.nan)
    fits, intervals, contributions = _FitRows(job), Rows("intervals"), Contributions(job)

    for day in job.days(plan.judged):
        for name in job.models:
            probability[name][:, day - block.first] = _probability(job, forecasters[name], day)
        for name, days in plan.forecast.items():
            if days[day]:
                forecast = forecasters[name].on(day)
                figures[name][day] = forecast.risks, forecast.source.history.day if forecast.source else None
                for part in forecasters[name].with_members():
                    fits.add(part.named.name, part.on(day).consulted)
                if name == plan.official[day]:
                    contributions.add(day, forecast)
        if plan.intervals[day]:
            _add_intervals(intervals, job, day, forecasters[plan.official[day]].on(day))
        explanation[:, day - block.first] = explain(day, job, forecasters)

    rows = {
        "forecasts": _forecast_rows(job, figures),
        "fits": fits.rows,
        "intervals": intervals,
        "contributions": contributions.rows(),
        "stress": stress_rows(job),
    }
    return Measured({name: built.table() for name, built in rows.items()}, probability, explanation)


def _probability(job: Job, forecaster: Forecaster, day: int) -> Floats | float:
    """The probability of the day's P&L under the forecast of the day before."""
    if day <= job.born or not forecaster.named.model.has_distribution:
        return math.nan
    forecast = forecaster.on(day - 1)
    if forecast.fit is None or forecast.history is None:
        return math.nan
    scale = forecast.history.scale
    # Where inputs were revised since, the distribution is stretched to meet the VaR that was published.
    published = job.plan.published_var.get(forecaster.named.name)
    if published is not None and published[day - 1] * forecaster.var(day - 1) > 0:
        scale *= published[day - 1] / forecaster.var(day - 1)
    try:
        return forecast.fit.probability(job.pnl[:, day - job.block.first] / scale)
    except MODEL_FAILURES:
        return math.nan


def _forecast_rows(
    job: Job, figures: Mapping[str, Mapping[int, tuple[tuple[Risk, ...], int | None]]]
) -> Rows:
    rows, holdings = Rows("forecasts"), job.holdings
    for name, by_day in figures.items():
        days = np.array(list(by_day), np.int64)
        fit_dates = np.array(
            [None if day is None else job.dates[day] for _, day in by_day.values()], job.dates.dtype
        )
        for risks in zip(*(risks for risks, _ in by_day.values()), strict=True):
            rows.add(
                as_of=job.dates[days],
                book=job.book,
                model=name,
                horizon_days=risks[0].horizon,
                confidence=risks[0].confidence,
                target_date=job.dates[days + risks[0].horizon],
                var=np.array([risk.var for risk in risks]),
                es=np.array([risk.es for risk in risks]),
                gross_exposure=holdings.gross[days - holdings.first],
                net_exposure=holdings.net[days - holdings.first],
                official=job.plan.official[days] == name,
                scaling=np.array([risk.scaling for risk in risks], object),
                fit_date=fit_dates,
                status=np.array([risk.status for risk in risks], object),
            )
    return rows


def _add_intervals(rows: Rows, job: Job, day: int, forecast: Forecast) -> None:
    from riskmodels.intervals import bands, supported_horizons

    assert job.intervals is not None
    settings, model = job.intervals, job.plan.official[day]
    horizons = supported_horizons(
        job.models[model].model, settings.method, job.request.horizons, settings.bias_corrected
    )
    risks = [risk for risk in forecast.risks if risk.horizon in horizons]
    bounds = ("var_lower", "var_upper", "es_lower", "es_upper")
    found: list[dict[str, Any]] = [
        {**dict.fromkeys(bounds, risk.var), "status": risk.status} for risk in risks
    ]
    if forecast.fit and forecast.request and forecast.history:
        try:
            request = replace(forecast.request, horizons=horizons)
            scale = forecast.history.scale
            found = [
                {
                    **{name: getattr(band, name) * scale for name in bounds},
                    "status": status(band.status, risk.status),
                }
                for band, risk in zip(
                    bands(forecast.fit, request, **settings.model_dump()), risks, strict=True
                )
            ]
        except MODEL_FAILURES as error:
            found = [{"status": withheld(str(error))}] * len(risks)
    for risk, values in zip(risks, found, strict=True):
        key = {"as_of": job.dates[day], "book": job.book, "model": model, "method": settings.method}
        rows.add(**key, horizon_days=risk.horizon, confidence=risk.confidence, level=settings.level, **values)


class _FitRows:
    """Each fit that a published day consulted, failed ones too, once."""

    def __init__(self, job: Job) -> None:
        self.job, self.rows = job, Rows("fits")
        self._seen: set[tuple[str, int]] = set()

    def add(self, model: str, consulted: list[Fitted]) -> None:
        for fitted in consulted:
            if (model, fitted.history.day) not in self._seen:
                self._seen.add((model, fitted.history.day))
                self._add(model, fitted)

    def _add(self, model: str, fitted: Fitted) -> None:
        history, fit = fitted.history, fitted.fit
        dates = self.job.dates[history.day + 1 - len(history.pnl) : history.day + 1][np.isfinite(history.pnl)]
        common = {
            "fit_date": self.job.dates[history.day],
            "book": self.job.book,
            "model": model,
            "trigger": fitted.trigger,
            "window_start": dates[0],
            "observations": len(dates),
        }
        try:
            estimates, failure = fit.estimates(self.job.request.confidences) if fit else (), fitted.failure
        except MODEL_FAILURES as error:
            estimates, failure = (), str(error)
        if failure:
            self.rows.add(**common, converged=False, message=failure)
        for estimate in estimates:
            self.rows.add(
                **common,
                confidence=estimate.confidence,
                converged=True,
                parameters=_json(estimate.params),
                standard_errors=_json(estimate.standard_errors),
                diagnostics=_json(estimate.diagnostics),
                downweighted=_lowest(estimate.weights, dates, below=1),
                worst_residuals=_lowest(getattr(fit, "residuals", None), dates, below=0),
            )


def _lowest(values: Floats | None, dates: np.ndarray, below: float) -> str | None:
    """The lowest values by date. They line up with the end of `dates`."""
    if values is None:
        return None
    lowest = np.argsort(values, kind="stable")[:_LISTED_DAYS]
    lowest = lowest[values[lowest] < below]
    days = np.datetime_as_string(dates[len(dates) - len(values) + lowest])
    return json.dumps(dict(zip(days.tolist(), values[lowest].round(6).tolist(), strict=True)))


def _json(values: Mapping[str, float]) -> str:
    return json.dumps(
        {name: float(value) if math.isfinite(value) else None for name, value in values.items()}
    )
