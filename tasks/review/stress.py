"""A published day's stress tests, with any that are asked for besides."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from tasks.assemble import RunInputs
from tasks.completeness.findings import judged_on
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
    config: Config, inputs: RunInputs, store: Store, as_of: date, *, under: str | None, with_published: bool
) -> list[dict[str, Any]]:
    """Rows like those of `scenarios` for the configuration's, by book and then the worst first.

    With `with_published`, what is published stands. The rest comes from today's files.
    """
    day = inputs.days.on_or_before(as_of)
    inputs = judged_on(inputs, DayRange(day, day))
    firm = FirmScenarios(inputs, config)
    books = [name for name, book in inputs.books.items() if book.is_named[day]]
    if under is not None and tidy_book(under) not in books:
        raise ConfigError(f"There is no book {under!r} on {as_of}. {suggestion(under, books)}")

    def is_chosen(book: str) -> bool:
        return under is None or is_within(book, tidy_book(under))

    published = store.read("scenarios", as_of, as_of).to_pylist() if with_published else []
    published = [row for row in published if is_chosen(row["book"])]
    parts = []
    for name in filter(is_chosen, books):
        if wanted := _unpublished(config.scenarios, name, published, as_of):
            holdings, flags = build_holdings(inputs.books[name], inputs.market, DayRange(day, day), day)
            parts.append(BookScenarios(name, holdings, flags, firm).rows(wanted, np.array([day])))
    rows = [*published, *joined("scenarios", parts).to_pylist()]
    return sorted(map(_decoded, rows), key=_by_book_and_loss)


def _unpublished(
    scenarios: Mapping[str, Scenario], book: str, published: list[dict[str, Any]], as_of: date
) -> dict[str, Scenario]:
    """The scenarios that can be used on the day, and for which the book has no published row."""
    done = {row["scenario"] for row in published if row["book"] == book}
    return {name: each for name, each in scenarios.items() if name not in done and each.has_ended_by(as_of)}


def _by_book_and_loss(row: dict[str, Any]) -> tuple[list[str], bool, float, str]:
    return row["book"].split("/"), row["pnl"] is None, row["pnl"] or 0, row["scenario"]


def _decoded(row: dict[str, Any]) -> dict[str, Any]:
    """The row with its JSON cells read, and in place of its run's id whether it is `published`."""
    decoded = dict(row)
    for name in ("losers", "definition"):
        decoded[name] = json.loads(row[name] or "{}")
    decoded["published"] = decoded.pop("run_id") is not None
    return decoded
