"""For a model that filters by factor: each factor's fit, made once for all books."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from riskmodels.models.by_factor import ByFactor, FactorFilter
from riskmodels.numerics.arrays import Booleans, Floats
from tasks.forecast.factor_filters import DistinctFactors, PeriodFilters
from tasks.portfolio.factor_table import HistoryKey
from tasks.portfolio.holdings import Holdings
from tasks.runs.workers import Workers
from tasks.settings.business_days import DayRange
from tasks.settings.models import NamedModel

# Fewer are quicker to fit than to send away.
FITS_A_JOB = 200


class FactorJob(NamedTuple):
    """Some factors to fit, as they are sent to a worker."""

    model: ByFactor
    windows: Floats  # a row a factor
    is_rate: list[bool]


def fit_factors(job: FactorJob) -> list[FactorFilter]:
    return list(map(job.model.fit_factor, job.windows, job.is_rate))


class FactorFits:
    """The fits of each factor on the first day of each period, kept from one book for the next."""

    def __init__(self, workers: Workers | None = None) -> None:
        self._workers = workers
        self._fits: dict[tuple[str, int], dict[HistoryKey, FactorFilter]] = {}

    def of(self, named: NamedModel, holdings: Holdings, starts: Booleans, days: DayRange) -> PeriodFilters:
        """The filters of a book's factors, for the periods of these days and of the day before them."""
        assert isinstance(named.model, ByFactor)
        distinct = DistinctFactors(holdings)
        filters = {}
        for start in _periods_of(days.first - 1, days.last, starts):
            known = self._fits.setdefault((named.name, start), {})
            if new := [at for at, key in enumerate(distinct.keys) if key not in known]:
                end = start + 1 - holdings.history.first
                window = slice(max(end - named.window, 0), end)
                known |= self._fit(named.model, distinct, new, window)
            filters[start] = [known[key] for key in distinct.keys]
        return filters

    def _fit(
        self, model: ByFactor, distinct: DistinctFactors, chosen: list[int], window: slice
    ) -> dict[HistoryKey, FactorFilter]:
        def job(rows: list[int]) -> FactorJob:
            is_rate = [distinct.factors[at].is_rate for at in rows]
            return FactorJob(model, windows=distinct.moves[rows, window], is_rate=is_rate)

        groups = [chosen[first : first + FITS_A_JOB] for first in range(0, len(chosen), FITS_A_JOB)]
        if self._workers and len(groups) > 1:
            fitted = self._workers.each(fit_factors, groups, job)
        else:
            fitted = [fit_factors(job(rows)) for rows in groups]
        fits = (fit for group in fitted for fit in group)
        return {distinct.keys[at]: fit for at, fit in zip(chosen, fits, strict=True)}


def _periods_of(first: int, last: int, starts: Booleans) -> list[int]:
    """The first day of each period that has a day from `first` to `last`."""
    begun: list[int] = np.flatnonzero(starts[: last + 1]).tolist()
    in_force_at_first = max(bisect_right(begun, first) - 1, 0)
    return begun[in_force_at_first:]
