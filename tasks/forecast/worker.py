"""Carrying out a job: refit where due, forecast, and return the rows. A worker writes nothing."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from riskmodels.models.base import Risk
from riskmodels.numerics.arrays import Floats
from tasks.forecast.accidents import collected, contained
from tasks.forecast.contributions import Contributions
from tasks.forecast.explanation import explain_change
from tasks.forecast.fit_rows import FitRows
from tasks.forecast.forecaster import Forecaster, forecaster
from tasks.forecast.intervals import add_intervals
from tasks.forecast.job import BookForecasts, Job
from tasks.forecast.stress import stress_rows
from tasks.forecast.valuations import Valuations
from tasks.store.row_builder import RowBuilder

# A day's figures, and the day of the fit that gave them.
_Figures = tuple[tuple[Risk, ...], int | None]


def forecast_book(job: Job) -> BookForecasts:
    with collected() as tracebacks:
        return replace(_forecast_book(job), tracebacks=tracebacks)


def _forecast_book(job: Job) -> BookForecasts:
    plan = job.plan
    first = job.days.first
    forecasters: dict[str, Forecaster] = {}
    for named in job.models.values():
        forecaster(job, named, forecasters)
    figures: dict[str, dict[int, _Figures]] = {name: {} for name in plan.forecast}
    probability = {name: np.full(job.pnl.shape, np.nan) for name in job.models}
    explanation = np.full((2, job.pnl.shape[1]), np.nan)
    fits = FitRows(job)
    intervals = RowBuilder("intervals")
    contributions = Contributions(job)
    valuations = Valuations(job)

    for day in job.chosen(plan.judged):
        for name in job.models:
            probability[name][:, day - first] = _probability(job, forecasters[name], day)
        for name, days in plan.forecast.items():
            if days[day]:
                forecast = forecasters[name].on(day)
                figures[name][day] = forecast.risks, forecast.source.window.day if forecast.source else None
                for part in forecasters[name].with_members():
                    fits.add(part.named.name, part.on(day).consulted)
                    if part.refitter.filtered and part.on(day).consulted:
                        fits.add_factors(part.named.name, part.refitter.filtered, day)
                if name == plan.official[day]:
                    contributions.add(day, forecast, job.models[name].is_by_factor)
                    valuations.add(day)
        if plan.intervals[day]:
            add_intervals(intervals, job, day, forecasters[plan.official[day]].on(day))
        explanation[:, day - first] = explain_change(day, job, forecasters)

    rows = {
        "forecasts": _forecast_rows(job, figures),
        "fits": fits.rows,
        "factor_fits": fits.factor_rows,
        "valuations": valuations.rows,
        "key_rates": valuations.key_rates,
        "intervals": intervals,
        "stress": stress_rows(job),
    }
    tables = {name: built.table() for name, built in rows.items()} | {"contributions": contributions.table()}
    return BookForecasts(job.days, tables, probability, explanation)


def _probability(job: Job, forecaster: Forecaster, day: int) -> Floats | float:
    """The probability of the day's P&L under the forecast of the day before."""
    if day <= job.plan.first_day or not forecaster.named.model.has_distribution:
        return math.nan
    forecast = forecaster.on(day - 1)
    if forecast.fit is None or forecast.window is None:
        return math.nan
    scale = forecast.window.scale
    # Where inputs were revised since, the distribution is stretched to meet the VaR that was published.
    published = job.plan.published_var.get(forecaster.named.name)
    if published is not None and published[day - 1] * forecaster.var(day - 1) > 0:
        scale *= published[day - 1] / forecaster.var(day - 1)
    try:
        return forecast.fit.probability(job.pnl[:, day - job.days.first] / scale)
    except Exception as error:
        contained(error)
        return math.nan


def _forecast_rows(job: Job, figures: Mapping[str, Mapping[int, _Figures]]) -> RowBuilder:
    rows = RowBuilder("forecasts")
    holdings = job.holdings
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
                gross_exposure=holdings.gross[days - holdings.days.first],
                net_exposure=holdings.net[days - holdings.days.first],
                official=job.plan.official[days] == name,
                scaling=np.array([risk.scaling for risk in risks], object),
                fit_date=fit_dates,
                status=np.array([risk.status for risk in risks], object),
            )
    return rows
