"""Each limit against the published figure that it is on: the rows of `limit_use`."""

from collections.abc import Collection
from datetime import date

import numpy as np
import pyarrow as pa

from tasks.plan.work import Block, Plan
from tasks.portfolio.limits import Limits
from tasks.settings.config import Config
from tasks.settings.scenarios import MEASURES
from tasks.store import Store
from tasks.store.row_builder import RowBuilder
from tasks.store.series import Grid


def limit_rows(
    config: Config, limits: Limits, plan: Plan, block: Block, store: Store, new: Collection[tuple[date, str]]
) -> pa.Table:
    """A day takes the file's limits when it is first published or restated, and otherwise keeps its own.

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
            limit, warning, is_stated = limits.in_force(book.origin, measure, days)
            limit, warning = (
                np.where(is_open & is_stated, own, earlier(measure)[column])
                for column, own in (("limit", limit), ("warning", warning))
            )
            # The summary's is the same, or that of `[limits]` where the file has none.
            limit = figures["var_limit"] if measure == "var" else limit
            value = figures[measure] if measure in MEASURES else 0.0 - scenarios.of(name)(measure)["pnl"]
            scenario = config.scenarios.get(measure)
            is_early = dates < np.datetime64(scenario.last if scenario and scenario.last else date.min)
            state = np.select(
                [np.isnan(value), value > limit, value >= warning * limit],
                ["unknown", "breach", "warning"],
                "ok",
            )
            rows.add(
                book.scored[days] & figures.present & np.isfinite(limit) & ~is_early,
                as_of=dates,
                book=name,
                measure=measure,
                limit=limit,
                value=value,
                use=value / limit,
                warning=warning,
                state=state.astype(object),
            )
    return rows.table()
