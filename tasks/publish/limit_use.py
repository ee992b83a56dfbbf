"""Each limit against the published figure that it is on: the rows of `limit_use`."""

from collections.abc import Collection
from datetime import date

import numpy as np
import pyarrow as pa

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.plan.work import Block, Plan
from tasks.portfolio.limits import Limits
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.settings.scenarios import MEASURES
from tasks.store import Store
from tasks.store.arrays import Column
from tasks.store.row_builder import RowBuilder
from tasks.store.series import Grid


def limit_rows(
    config: Config, limits: Limits, plan: Plan, block: Block, store: Store, new: Collection[tuple[date, str]]
) -> pa.Table:
    """A block's rows of `limit_use`.

    A day takes the file's limits when it is first published or restated, and otherwise keeps its own.
    `new` has the days and books that this block has added to `summary`.
    """
    rows = RowBuilder("limit_use")
    days = block.each()
    dates = plan.days.dates[block.days]
    if not (limits.by_book or config.limits or store.periods("limit_use")):
        return rows.table()
    summary = Grid(store, "summary", dates, [], [*MEASURES, "var_limit"])
    published = Grid(store, "limit_use", dates, ["measure"], ["limit", "warning"])
    scenarios = Grid(store, "scenarios", dates, ["scenario"], ["pnl"])
    for name, book in plan.books.items():
        figures = summary.of(name)()
        earlier = published.of(name)
        is_open = book.restated[days] | np.array([(as_of, name) in new for as_of in dates.tolist()])
        for measure in sorted({"var", *limits.by_book.get(book.origin, ()), *earlier.names}):
            stated_limit, stated_warning, is_stated = limits.in_force(book.origin, measure, days)
            limit = np.where(is_open & is_stated, stated_limit, earlier(measure)["limit"])
            warning = np.where(is_open & is_stated, stated_warning, earlier(measure)["warning"])
            if measure == "var":
                # The summary's is the same, or that of `[limits]` where the file has none.
                limit = figures["var_limit"]
            value = figures[measure] if measure in MEASURES else _loss(scenarios.of(name)(measure)["pnl"])
            rows.add(
                book.scored[days]
                & figures.present
                & np.isfinite(limit)
                & _is_measured(config, measure, dates),
                as_of=dates,
                book=name,
                measure=measure,
                limit=limit,
                value=value,
                use=value / limit,
                warning=warning,
                state=_state(value, limit, warning),
            )
    return rows.table()


def _loss(pnl: Floats) -> Floats:
    """The loss that a P&L is. Negating a P&L of zero would give -0.0."""
    return 0.0 - pnl


def _is_measured(config: Config, measure: str, dates: Dates) -> Booleans:
    """The days on which a measure exists. A historical scenario does not before its period has ended."""
    scenario = config.scenarios.get(measure)
    return dates >= np.datetime64(scenario.last if scenario and scenario.last else date.min)


def _state(value: Floats, limit: Floats, warning: Floats) -> Column:
    conditions = [np.isnan(value), value > limit, value >= warning * limit]
    return np.select(conditions, ["unknown", "breach", "warning"], "ok").astype(object)
