"""A worker's task: one book over one block of days, with all the data it needs and no file to read."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskmodels.arrays import Booleans, Floats
from riskmodels.base import Request
from riskmodels.fallback import FALLBACK_REFITS
from tasks.calendars import Dates
from tasks.config import CAPITAL_HORIZON, CapitalSettings, Frequency, IntervalSettings
from tasks.doubts import OK, status
from tasks.holdings import Holdings, Standing, hold
from tasks.lineup import NamedModel, request_of
from tasks.plan import Block, BookPlan, Plan
from tasks.store.rows import Column


@dataclass(frozen=True)
class Job:
    """`withheld` and `doubts` are by window length, with an entry a day from `holdings.first`."""

    book: str
    block: Block
    dates: Dates
    plan: BookPlan
    models: Mapping[str, NamedModel]
    request: Request
    seed: int
    intervals: IntervalSettings | None
    capital: CapitalSettings
    period_starts: Mapping[Frequency, Booleans]
    born: int
    holdings: Holdings
    withheld: Mapping[int, Column]
    doubts: Mapping[int, Column]
    pnl: Floats  # a row a basis, a column a day of the block

    def days(self, chosen: Booleans) -> list[int]:
        days: list[int] = (np.flatnonzero(chosen[self.block.days]) + self.block.first).tolist()
        return days


def book_holdings(plan: Plan, book: str, block: Block) -> tuple[Holdings, Standing]:
    """The book from as far back as a fit, a stress period or a ten-day P&L of the block can reach."""
    project, config = plan.project, plan.project.config
    models = [nested for named in plan.models.values() for nested in named.with_members()]
    first = max(block.first - CAPITAL_HORIZON, 0)
    is_stressed = set(config.regimes) - {"basel2"}
    schedules = [(named.refit, FALLBACK_REFITS) for named in models]
    for frequency, periods_back in schedules + [(config.capital.stress_refresh, 0)] * bool(is_stressed):
        starts = np.flatnonzero(project.starts(frequency)[: max(block.first, 1)])
        first = min(first, int(starts[max(len(starts) - 1 - periods_back, 0)]))
    history_start = 0 if is_stressed else max(first - max(named.window for named in models), 0)
    return hold(project.books[book], project.market, first, block.last, history_start)


def make_job(plan: Plan, book: str, block: Block, holdings: Holdings, standing: Standing, pnl: Floats) -> Job:
    project, config = plan.project, plan.project.config
    models = [nested for named in plan.models.values() for nested in named.with_members()]
    doubts, touching = project.market.doubts, (standing.series, standing.held, standing.first)
    carried = doubts.carried(*touching)
    withheld, doubted = {}, {}
    for window in {named.window for named in models}:
        withheld[window] = np.where(
            standing.rejected != "", standing.rejected, doubts.withheld(*touching, window)
        )
        suspicions = doubts.suspicions(*touching, window)
        doubted[window] = np.full(len(carried), OK, object)
        for day in np.flatnonzero((carried != "") | (suspicions != "")):
            doubted[window][day] = status(carried[day], suspicions[day])
    frequencies = {config.capital.stress_refresh, *(named.refit for named in models)}
    return Job(
        book=book,
        block=block,
        dates=project.days,
        plan=plan.books[book],
        models=plan.models,
        request=request_of(config),
        seed=config.risk.seed,
        intervals=config.intervals,
        capital=config.capital,
        period_starts={frequency: project.starts(frequency) for frequency in frequencies},
        born=project.books[book].first_day,
        holdings=holdings,
        withheld=withheld,
        doubts=doubted,
        pnl=pnl,
    )
