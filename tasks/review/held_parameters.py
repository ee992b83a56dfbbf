"""A day's VaR under the parameters of the day before, which shows a trade's effect apart from a refit's."""

import math
from collections.abc import Collection

from tasks.forecast.factor_fits import FactorFits
from tasks.forecast.forecaster import shared_forecaster
from tasks.forecast.job import make_job
from tasks.plan.work import Plan
from tasks.pnl.valuation import BlockPnl
from tasks.settings.config import Config


def var_without_refit(config: Config, plan: Plan, pnl: BlockPnl, books: Collection[str]) -> dict[str, float]:
    """Each book's VaR on the block's last day, or NaN where the day before had no fit of that day's model."""
    found = {}
    factor_fits = FactorFits()
    for name in pnl.books.keys() & books:
        book = pnl.books[name]
        holdings, flags = book.holdings()
        job = make_job(
            config, plan, name, book.days, holdings, flags, pnl=book.by_basis, factor_fits=factor_fits
        )
        day = book.days.last
        official = job.plan.official[day]
        if day <= job.plan.first_day or official != job.plan.official[day - 1]:
            found[name] = math.nan
        else:
            own = shared_forecaster(job, job.models[official], colleagues={})
            found[name] = own.var_without_refit(day, own.holdings.positions(day))
    return found
