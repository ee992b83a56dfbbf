"""Carrying out a job: refit where due, forecast, and return the rows. A worker writes nothing."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from riskmodels.numerics.arrays import Floats
from tasks.forecast.accidents import collected, contained
from tasks.forecast.contributions import Contributions
from tasks.forecast.explanation import explain_change
from tasks.forecast.figure import Figure
from tasks.forecast.fit_rows import FitRows
from tasks.forecast.forecaster import Forecaster, shared_forecaster
from tasks.forecast.intervals import add_intervals
from tasks.forecast.job import BookForecasts, Job
from tasks.forecast.stress import stress_rows
from tasks.forecast.valuations import Valuations
from tasks.store.row_builder import RowBuilder


class _Figures(NamedTuple):
    """A day's figures under one model, and the day of the fit that gave them."""

    risks: tuple[Figure, ...]
    fit_day: int | None


def forecast_book(job: Job) -> BookForecasts:
    """A job's results. An error in one figure withholds that figure, and comes back as a traceback."""
    with collected() as tracebacks:
        work = _BookWork(job)
        for day in job.chosen(job.plan.judged):
            work.do(day)
        return BookForecasts(
            days=job.days,
            tables=work.tables(),
            probability=work.probability,
            explanation=work.explanation,
            tracebacks=tracebacks,
        )


class _BookWork:
    """A job under way. Its days are done in order, since a forecaster remembers only the last few."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._forecasters: dict[str, Forecaster] = {}
        for named in job.models.values():
            shared_forecaster(job, named, self._forecasters)
        self._figures: dict[str, dict[int, _Figures]] = {name: {} for name in job.plan.forecast}
        self._fits = FitRows(job)
        self._intervals = RowBuilder("intervals")
        self._contributions = Contributions(job)
        self._valuations = Valuations(job)
        self.probability = {name: np.full(job.pnl.shape, np.nan) for name in job.models}
        self.explanation = np.full((2, job.pnl.shape[1]), np.nan)

    def do(self, day: int) -> None:
        job = self._job
        column = day - job.days.first
        for name in job.models:
            self.probability[name][:, column] = _probability(job, self._forecasters[name], day)
        for name, is_due in job.plan.forecast.items():
            if is_due[day]:
                self._forecast(name, day)
        if job.plan.intervals[day]:
            official = self._forecasters[job.plan.official[day]]
            add_intervals(self._intervals, job, day, official.on(day))
        self.explanation[:, column] = explain_change(day, job, self._forecasters)

    def tables(self) -> dict[str, pa.Table]:
        rows = {
            "forecasts": _forecast_rows(self._job, self._figures),
            "fits": self._fits.rows,
            "factor_fits": self._fits.factor_rows,
            "valuations": self._valuations.rows,
            "key_rates": self._valuations.key_rates,
            "intervals": self._intervals,
            "stress": stress_rows(self._job),
        }
        tables = {name: built.table() for name, built in rows.items()}
        return tables | {"contributions": self._contributions.table()}

    def _forecast(self, model: str, day: int) -> None:
        forecast = self._forecasters[model].on(day)
        fit_day = forecast.source.window.day if forecast.source else None
        self._figures[model][day] = _Figures(forecast.risks, fit_day)
        for part in self._forecasters[model].with_members():
            consulted = part.on(day).consulted
            self._fits.add(part.named.name, consulted)
            if part.refitter.filtered and consulted:
                self._fits.add_factors(part.named.name, part.refitter.filtered, day)
        if model == self._job.plan.official[day]:
            self._contributions.add(day, forecast, self._job.models[model].is_by_factor)
            self._valuations.add(day)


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
        fit_days = [own.fit_day for own in by_day.values()]
        fit_dates = np.array([None if day is None else job.dates[day] for day in fit_days], job.dates.dtype)
        # Each turn has one horizon and confidence, on all the days.
        for risks in zip(*(own.risks for own in by_day.values()), strict=True):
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
                status=np.array([risk.status.text for risk in risks], object),
            )
    return rows
