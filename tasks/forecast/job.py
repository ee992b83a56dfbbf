"""What goes to a worker, and what comes back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from riskmodels.models.base import Request
from riskmodels.numerics.arrays import Booleans, Floats
from tasks.forecast.factor_filters import PeriodFilters
from tasks.forecast.factor_fits import FactorFits
from tasks.plan.work import BookPlan, Plan
from tasks.portfolio.book_flags import BookFlags
from tasks.portfolio.holdings import Holdings
from tasks.quality.materiality import Doubts
from tasks.quality.price_flags import Texts
from tasks.settings.business_days import DayRange
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.settings.models import NamedModel, request_of, with_members
from tasks.settings.tables import CapitalSettings, Frequency, IntervalSettings


@dataclass(frozen=True)
class Job:
    """Everything that a worker needs to forecast one book over one block of days. It reads no file."""

    book: str
    days: DayRange
    dates: Dates  # of every business day
    plan: BookPlan
    models: Mapping[str, NamedModel]
    request: Request
    seed: int
    intervals: IntervalSettings | None
    capital: CapitalSettings
    period_starts: Mapping[Frequency, Booleans]
    holdings: Holdings
    withheld: Mapping[int, Texts]  # by window length: why each day of the holdings has no figure, or ""
    doubts: Mapping[int, Doubts]  # by window length: what may be amiss with each day's inputs
    stress_inputs: tuple[Texts, Doubts] | None  # the same two, over all that a stressed figure looks at
    unmodelled_share: float
    largest_contributors: int | None
    pnl: Floats  # a row a basis, a column for each of the `days`
    factor_filters: Mapping[str, PeriodFilters]  # for each model that filters by factor

    def chosen(self, mask: Booleans) -> list[int]:
        """Those of the job's days that a mask of the plan picks."""
        days: list[int] = (np.flatnonzero(mask[self.days.days]) + self.days.first).tolist()
        return days

    def cause_withheld(self, window: int, day: int) -> str:
        """Why a model with a window of this length can give no figure on the day, or ""."""
        return str(self.withheld[window][self.holdings.row(day)])


@dataclass(frozen=True)
class BookForecasts:
    """A job's results. The arrays have a column for each of its `days`."""

    days: DayRange
    tables: Mapping[str, pa.Table]
    probability: Mapping[str, Floats]  # by model, a row a basis: of the P&L, under the day before's forecast
    explanation: Floats  # the VaR's change from positions, and from refitting
    tracebacks: Mapping[str, str] = field(default_factory=dict)  # of the errors that were contained


def make_job(
    config: Config,
    plan: Plan,
    book: str,
    days: DayRange,
    holdings: Holdings,
    flags: BookFlags,
    *,
    pnl: Floats,
    factor_fits: FactorFits,
) -> Job:
    """A book's job for some days. Making it fits any factor that `factor_fits` does not have yet."""
    models = with_members(plan.models.values())
    windows = {named.window for named in models}
    frequencies = {config.capital.stress_refresh, *(named.refit for named in models)}
    starts = {frequency: plan.days.period_starts(frequency) for frequency in frequencies}
    used = _models_used(config, plan, book, days)
    return Job(
        book=book,
        days=days,
        dates=plan.days.dates,
        plan=plan.books[book],
        models=used,
        request=request_of(config),
        seed=config.risk.seed,
        intervals=config.intervals,
        capital=config.capital,
        period_starts=starts,
        holdings=holdings,
        withheld={window: flags.withheld(window) for window in windows},
        doubts={window: flags.doubts(window) for window in windows},
        stress_inputs=_stress_inputs(config, plan, holdings, flags, max(windows)),
        unmodelled_share=config.quality.unmodelled_share,
        largest_contributors=config.risk.largest_contributors,
        pnl=pnl,
        factor_filters={
            named.name: factor_fits.of(named, holdings, starts[named.refit], days)
            for named in with_members(used.values())
            if named.is_by_factor
        },
    )


def _models_used(config: Config, plan: Plan, book: str, days: DayRange) -> dict[str, NamedModel]:
    """The plan's models, less those of some books where this one has no use for them."""
    own = plan.books[book]
    official = own.official[max(days.first - 1, 0) : days.last + 1]
    needed = {*config.model_names, *official, *own.forecast}
    return {
        name: named
        for name, named in plan.models.items()
        if name not in config.models_of_some_books or name in needed
    }


def _stress_inputs(
    config: Config, plan: Plan, holdings: Holdings, flags: BookFlags, window: int
) -> tuple[Texts, Doubts] | None:
    if not config.stressed_regimes:
        return None
    fixed = config.capital.stress_period
    looks_back = np.maximum(holdings.days.each() - (plan.days.on_or_after(fixed[0]) if fixed else 0), window)
    return flags.withheld(looks_back), flags.doubts(looks_back)
