"""A book's P&L, position by position, under each day of its window as that day was."""

from datetime import date

import numpy as np
import pandas as pd

from tasks.assemble import RunInputs
from tasks.completeness.findings import judged_on
from tasks.errors import ConfigError, DataError
from tasks.plan.book_model import MaterialOptions, book_model
from tasks.plan.span import span_of
from tasks.portfolio.holdings import build_holdings
from tasks.portfolio.revaluation import revalue
from tasks.portfolio.risk_shares import WEIGHED_DAYS
from tasks.portfolio.short_histories import ShortHistories
from tasks.runs import RunRequest
from tasks.settings.books import tidy_book
from tasks.settings.business_days import DayRange
from tasks.settings.config import Config
from tasks.settings.models import named_model
from tasks.settings.section import suggestion


def pnl_vectors(config: Config, inputs: RunInputs, book: str, as_of: date | None) -> tuple[pd.DataFrame, str]:
    """Rows of `scenario_date, instrument, pnl`, and the status of the inputs.

    A day with an unknown move is left out, unless that is too small to matter.
    """
    span, _ = span_of(RunRequest("daily", last=as_of), inputs)
    if not len(span):
        raise ConfigError(f"{as_of} is not a business day. Choose another.")
    day = span.last
    name = tidy_book(book)
    names = [other for other, each in inputs.books.items() if each.is_named[day]]
    if name not in names:
        raise ConfigError(f"There is no book {book!r} on {inputs.days.date(day)}. {suggestion(name, names)}")
    options = MaterialOptions(inputs.books[name], inputs.market)
    window = named_model(config, book_model(config, inputs.books[name], options, day)).window
    window_start = max(day + 1 - max(window, WEIGHED_DAYS), 0)
    inputs = judged_on(inputs, DayRange(day, day))
    holdings, flags = build_holdings(inputs.books[name], inputs.market, DayRange(day, day), window_start)
    if cause := flags.withheld(window)[0]:
        raise DataError(f"{name} is withheld on {inputs.days.date(day)}: {cause}")
    held = np.flatnonzero(holdings.is_held[0])
    short_histories = ShortHistories(
        holdings, holdings.history, length=window, unmodelled_share=config.quality.unmodelled_share
    )
    scenarios = short_histories.completed(holdings.history.daily.ending(day, window), day)
    pnl = revalue(holdings.positions(day), scenarios).by_instrument()[:, held]
    known = np.flatnonzero(np.isfinite(pnl).all(axis=1))
    rows = {
        "scenario_date": np.repeat(inputs.days.dates[scenarios.first + known], len(held)),
        "instrument": np.tile(holdings.names[held], len(known)),
        "pnl": pnl[known].ravel(),
    }
    frame = pd.DataFrame(rows).sort_values(["scenario_date", "instrument"], kind="stable")
    # There is no VaR here, so what is amiss with the inputs is weighed against the worst loss.
    worst_loss = -pnl[known].sum(axis=1).min(initial=0)
    return frame, flags.doubts(window).status(0, worst_loss).text
