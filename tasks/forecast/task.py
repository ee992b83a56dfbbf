"""The forecast step, as a Prefect task."""

from collections.abc import Mapping
from dataclasses import dataclass

from tasks.forecast.factor_filters import FactorFits
from tasks.forecast.job import BookForecasts, Workers, make_job
from tasks.formats import counted
from tasks.plan.work import Plan
from tasks.pnl.valuation import BlockPnl
from tasks.runs.steps import log, step, warn
from tasks.settings.config import Config


@dataclass(frozen=True)
class BlockForecasts:
    books: Mapping[str, BookForecasts]


@step("forecast", "forecast {pnl.block}")
def forecast(config: Config, plan: Plan, pnl: BlockPnl, workers: Workers) -> BlockForecasts:
    """Refit each book's models where that is due, and forecast its VaR and ES."""
    # The largest go first, so that no core is left alone with one at the end.
    books = sorted(pnl.books.items(), key=lambda item: -item[1].holdings.size)
    pending, results, factor_fits = {}, {}, FactorFits()
    for name, book in books:
        pending[name] = workers.submit(
            make_job(config, plan, name, book.days, book.holdings, book.flags, book.by_basis, factor_fits)
        )
    for name, book in books:
        results[name] = pending[name].result()
        for trace in results[name].tracebacks.values():
            warn(f"An error was contained to {name}:\n{trace}")
        workers.advance(int(plan.books[name].judged[book.days.days].sum()))
    fits = counted(sum(len(book.tables["fits"]) for book in results.values()), "fit")
    figures = counted(sum(len(book.tables["forecasts"]) for book in results.values()), "forecast")
    log(f"Made {figures} from {fits}, for {counted(len(results), 'book')} under {', '.join(plan.models)}.")
    return BlockForecasts(results)
