"""The forecast step, as a Prefect task."""

from dataclasses import dataclass

from tasks.forecast.factor_fits import FactorFits
from tasks.forecast.job import BookForecasts, Job, make_job
from tasks.forecast.worker import forecast_book
from tasks.formats import counted
from tasks.plan.work import Plan
from tasks.pnl.valuation import BlockPnl
from tasks.progress import Progress
from tasks.runs.steps import log, step, warn
from tasks.runs.workers import Workers
from tasks.settings.config import Config


@dataclass(frozen=True)
class BlockForecasts:
    """Each book's results for one block of days."""

    books: dict[str, BookForecasts]


@step("forecast", "forecast {pnl.block}")
def forecast(
    config: Config, plan: Plan, pnl: BlockPnl, workers: Workers, progress: Progress
) -> BlockForecasts:
    """Refit each book's models where that is due, and forecast its VaR and ES."""
    # The largest go first, so that no core is left alone with one at the end.
    names = sorted(pnl.books, key=lambda name: -pnl.books[name].by_instrument.pnl.size)
    factor_fits = FactorFits(workers)

    def job(name: str) -> Job:
        book = pnl.books[name]
        holdings, flags = book.holdings()
        return make_job(
            config, plan, name, book.days, holdings, flags, pnl=book.by_basis, factor_fits=factor_fits
        )

    def advance(name: str) -> None:
        is_judged = plan.books[name].judged[pnl.books[name].days.days]
        progress.advance(int(is_judged.sum()))

    done = workers.each(forecast_book, names, make_job=job, when_done=advance)
    results = dict(zip(names, done, strict=True))
    for name, book in results.items():
        for trace in book.tracebacks.values():
            warn(f"An error was contained to {name}:\n{trace}")
    fits = counted(sum(len(book.tables["fits"]) for book in results.values()), "fit")
    figures = counted(sum(len(book.tables["forecasts"]) for book in results.values()), "forecast")
    log(f"Made {figures} from {fits}, for {counted(len(results), 'book')} under {', '.join(plan.models)}.")
    return BlockForecasts(results)
