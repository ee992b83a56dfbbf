"""For a model that filters by factor: each factor's fit, made once for all books."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from riskmodels.models.by_factor import ByFactor, FactorFilter
from riskmodels.numerics.arrays import Booleans, Floats
from tasks.forecast.factor_filters import DistinctFactors, Factor, PeriodFilters
from tasks.portfolio.holdings import Holdings
from tasks.runs.workers import Workers
from tasks.settings.business_days import DayRange
from tasks.settings.models import NamedModel

# Fewer are quicker to fit than to send away.
FITS_A_JOB = 200


class FactorJob(NamedTuple):
    model: ByFactor
    windows: Floats  # a row a factor
    is_rate: list[bool]


def fit_factors(job: FactorJob) -> list[FactorFilter]:
    return list(map(job.model.fit_factor, job.windows, job.is_rate))


class FactorFits:
    """Fits each factor on the first day of each period, and keeps the fit for the next book."""

    def __init__(self, workers: Workers | None = None) -> None:
        self._workers = workers
        self._fits: dict[tuple[str, int], dict[Factor, FactorFilter]] = {}

    def of(self, named: NamedModel, holdings: Holdings, starts: Booleans, days: DayRange) -> PeriodFilters:
        """For the periods of these days, and of the day before them."""
        assert isinstance(named.model, ByFactor)
        distinct = DistinctFactors(holdings)
        first = holdings.history.first
        filters = {}
        begun = np.flatnonzero(starts[: days.last + 1]).tolist()
        for start in begun[max(bisect_right(begun, days.first - 1) - 1, 0) :]:
            known = self._fits.setdefault((named.name, start), {})
            if new := [at for at, factor in enumerate(distinct.factors) if factor not in known]:
                window = slice(max(start + 1 - named.window - first, 0), start + 1 - first)
                known |= self._fit(named.model, distinct, new, window)
            filters[start] = [known[factor] for factor in distinct.factors]
        return filters

    def _fit(
        self, model: ByFactor, distinct: DistinctFactors, chosen: list[int], window: slice
    ) -> dict[Factor, FactorFilter]:
        def job(rows: list[int]) -> FactorJob:
            return FactorJob(
                model, distinct.moves[rows, window], [distinct.factors[at].is_rate for at in rows]
            )

        groups = [chosen[first : first + FITS_A_JOB] for first in range(0, len(chosen), FITS_A_JOB)]
        if self._workers and len(groups) > 1:
            fitted = self._workers.each(fit_factors, groups, job)
        else:
            fitted = [fit_factors(job(rows)) for rows in groups]
        fits = (fit for group in fitted for fit in group)
        return {distinct.factors[at]: fit for at, fit in zip(chosen, fits, strict=True)}
