"""The page of books by scenarios, and each book's limits."""

import json
from dataclasses import dataclass

from tasks.formats import limited_figure
from tasks.report.day_status import Row
from tasks.report.published import Published
from tasks.settings.scenarios import MEASURES


@dataclass(frozen=True)
class StressPage:
    """`scenarios` come worst first for the largest book.

    Each row has its `shade`, from 0 to 1 for the book's worst.
    """

    scenarios: dict[str, str]  # by name: what it does, in words
    rows: dict[str, dict[str, Row]]  # by book, then by scenario with the worst first
    limits: dict[str, list[Row]]  # by book, the most used first


def stress_page(published: Published, largest: str) -> StressPage:
    limits = {
        book: [
            row | {"label": limited_figure(row["measure"])}
            for row in sorted(rows, key=lambda row: (row["use"] is not None, -(row["use"] or 0)))
        ]
        for book, rows in published.today("limit_use").items()
    }
    by_book = {}
    for book, rows in published.today("scenarios").items():
        worst = min(min(row["pnl"] or 0 for row in rows), -1e-300)
        on_scenario = {row["measure"]: row for row in limits.get(book, ()) if row["measure"] not in MEASURES}
        by_book[book] = {
            row["scenario"]: row
            | {
                "shade": max((row["pnl"] or 0) / worst, 0),
                "losers": json.loads(row["losers"] or "{}"),
                "limit": on_scenario.get(row["scenario"]),
            }
            for row in sorted(rows, key=lambda row: (row["pnl"] is None, row["pnl"] or 0))
        }
    scenarios: dict[str, str] = {}
    for own in (by_book.get(largest, {}), *by_book.values()):
        scenarios |= {name: _in_words(json.loads(row["definition"])) for name, row in own.items()}
    return StressPage(scenarios, by_book, limits)


def _in_words(definition: Row) -> str:
    if days := definition.get("worst_days"):
        return f"Each book’s worst {'day' if days == 1 else f'{days} days'} in the whole history"
    if "from" in definition:
        return f"The moves from the close of {definition['from']} to that of {definition['to']}"
    shocks = [
        f"{name} "
        f"{size if isinstance(size, str) else ', '.join(f'{tenor} {each}' for tenor, each in size.items())}"
        for name, size in definition["shocks"].items()
    ]
    others = (
        "the rest move by regression" if definition.get("others") == "regression" else "the rest stand still"
    )
    return f"{'; '.join(shocks)}; {others}"
