"""A book's rows of `stress`: the figures that each regime declares."""

from typing import assert_never

from riskmodels.capital.stress import var_and_es
from tasks.forecast.accidents import contained
from tasks.forecast.job import Job
from tasks.forecast.stress_period import Cells, StressedFigure
from tasks.forecast.stressed_shortfall import StressedShortfall
from tasks.forecast.stressed_var import StressedVar
from tasks.quality.reasons import Status
from tasks.regimes import REGIMES
from tasks.regimes.declaration import OwnVar, Stress, StressMeasure
from tasks.store.row_builder import RowBuilder


def stress_rows(job: Job) -> RowBuilder:
    rows = RowBuilder("stress")
    days = job.chosen(job.plan.stress)
    for name, regime in REGIMES.items():
        if not (days and regime.stress and name in job.capital.regimes):
            continue
        stressed = _stressed_figure(job, regime.stress)
        for day in days:
            try:
                figures, status = stressed.on(day)
                if regime.own_var:
                    figures |= _own_var(stressed, regime.own_var, day)
            except Exception as error:
                figures = {}
                status = Status.withheld(contained(error))
            rows.add(as_of=job.dates[day], book=job.book, regime=name, status=status.text, **figures)
    return rows


def _stressed_figure(job: Job, declared: Stress) -> StressedFigure:
    match declared.measure:
        case StressMeasure.VAR:
            return StressedVar(job, declared)
        case StressMeasure.SHORTFALL:
            return StressedShortfall(job, declared)
        case _:
            assert_never(declared.measure)


def _own_var(stressed: StressedFigure, declared: OwnVar, day: int) -> Cells:
    """The VaR that a regime backtests, at each of its levels, unless the day lacks the data for it."""
    longest_window = max(stressed.job.withheld)
    if stressed.job.cause_withheld(longest_window, day):
        return {}
    pnl = stressed.revalued(day, stressed.holdings.history.daily.ending(day, declared.days)).total()
    if len(pnl) < declared.days:
        return {}
    return {column: var_and_es(pnl, confidence)[0] for confidence, column in declared.columns.items()}
