"""The rows of `fits` and `factor_fits`."""

import json
import math
from collections.abc import Mapping

import numpy as np

from riskmodels.numerics.arrays import Floats
from tasks.forecast.accidents import contained
from tasks.forecast.factor_filters import FilteredHistory
from tasks.forecast.job import Job
from tasks.forecast.refit import Fitted
from tasks.store.row_builder import RowBuilder

_LISTED_DAYS = 25


class FitRows:
    """The rows of each fit that a published day consulted, failed ones too, each once."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.rows = RowBuilder("fits")
        self._seen: set[tuple[str, int]] = set()
        self.factor_rows = RowBuilder("factor_fits")
        self._factors_seen: set[tuple[str, int, str]] = set()

    def add(self, model: str, consulted: list[Fitted]) -> None:
        for fitted in consulted:
            if (model, fitted.window.day) not in self._seen:
                self._seen.add((model, fitted.window.day))
                self._add(model, fitted)

    def add_factors(self, model: str, filtered: FilteredHistory, day: int) -> None:
        start = filtered.start_of(day)
        for name, fit in filtered.in_use(day):
            if (model, start, name) not in self._factors_seen:
                self._factors_seen.add((model, start, name))
                self.factor_rows.add(
                    fit_date=self.job.dates[start],
                    model=model,
                    factor=name,
                    observations=fit.observations,
                    converged=not fit.failure,
                    message=fit.failure or None,
                    parameters=_json(fit.params),
                )

    def _add(self, model: str, fitted: Fitted) -> None:
        window = fitted.window
        fit = fitted.fit
        end = window.day + 1
        dates = self.job.dates[end - len(window.pnl) : end][np.isfinite(window.pnl)]
        common = {
            "fit_date": self.job.dates[window.day],
            "book": self.job.book,
            "model": model,
            "trigger": fitted.trigger,
            "window_start": dates[0],
            "observations": len(dates),
        }
        try:
            estimates = fit.estimates(self.job.request.confidences) if fit else ()
            failure = fitted.failure
        except Exception as error:
            estimates = ()
            failure = contained(error)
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
    """The lowest values by date, in JSON. The values line up with the end of `dates`."""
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
