"""A published day's stress tests, with any that are asked for besides."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from tasks.assemble import RunInputs
from tasks.errors import ConfigError
from tasks.portfolio.holdings import build_holdings
from tasks.scenarios.book import BookScenarios
from tasks.scenarios.firm import FirmScenarios
from tasks.settings.books import is_within, tidy_book
from tasks.settings.business_days import DayRange
from tasks.settings.config import Config
from tasks.settings.scenarios import Scenario
from tasks.settings.section import suggestion
from tasks.store import Store
from tasks.store.row_builder import joined


def stress_tests(
    config: Config,
    inputs: RunInputs,
    store: Store,
    as_of: date,
    asked: Mapping[str, Scenario],
    under: str | None,
    with_published: bool,
) -> list[dict[str, Any]]:
    """Rows like those of `scenarios`, by book.

    What is published stands; the rest comes from today's files.
    """
    day = inputs.days.on_or_before(as_of)
    firm = FirmScenarios(inputs, config)
    books = {name: book for name, book in inputs.books.items() if book.is_named[day]}
    if under is not None and tidy_book(under) not in books:
        raise ConfigError(f"There is no book {under!r} on {as_of}. {suggestion(under, list(books))}")
    published = store.read("scenarios", as_of, as_of).to_pylist() if with_published else []
    known = {(row["book"], row["scenario"]) for row in published}
    parts = []
    for name, book in books.items():
        wanted = {
            key: each for key, each in asked.items() if (name, key) not in known and each.has_ended_by(as_of)
        }
        if wanted and (under is None or is_within(name, tidy_book(under))):
            holdings, flags = build_holdings(book, inputs.market, DayRange(day, day), day)
            parts.append(BookScenarios(name, holdings, flags, firm).rows(wanted, np.array([day])))
    rows = [*published, *joined("scenarios", parts).to_pylist()]
    rows = [row for row in rows if under is None or is_within(row["book"], tidy_book(under))]
    return sorted(
        map(_plain, rows),
        key=lambda row: (row["book"].split("/"), row["pnl"] is None, row["pnl"] or 0, row["scenario"]),
    )


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    decoded = {name: json.loads(row[name] or "{}") for name in ("losers", "definition")}
    return (
        {name: value for name, value in row.items() if name != "run_id"}
        | decoded
        | {"published": row["run_id"] is not None}
    )
