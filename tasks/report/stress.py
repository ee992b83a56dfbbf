"""The page of books by scenarios, and each book's limits."""

import json
from collections.abc import Iterable
from dataclasses import dataclass

from tasks.formats import limited_figure
from tasks.quality.reason_catalogue import Reason
from tasks.quality.reasons import Status, read_status
from tasks.report.day_status import Row
from tasks.report.published import Published
from tasks.settings.scenarios import MEASURES

# Stands in for the worst loss of a book that loses in no scenario, so that none of its cells is shaded.
_SMALLEST_LOSS = -1e-300


@dataclass(frozen=True)
class StressPage:
    """The stress tests and the limits. A scenario's row has its `shade`, from 0 to 1 for the book's worst."""

    scenarios: dict[str, str]  # what each does, in words; the largest book's worst first
    rows: dict[str, dict[str, Row]]  # by book, then by scenario with the worst first
    limits: dict[str, list[Row]]  # by book, the most used first

    def has_limits_besides_var(self, books: Iterable[str]) -> bool:
        """Whether these books need a table of limits. That on the VaR is shown with the VaR."""
        return any(row["measure"] != "var" for book in books for row in self.limits.get(book, ()))


def stress_page(published: Published, largest: str) -> StressPage:
    limits = {book: _limit_rows(rows) for book, rows in published.today("limit_use").items()}
    by_book = {
        book: _scenario_rows(rows, limits.get(book, []))
        for book, rows in published.today("scenarios").items()
    }
    scenarios: dict[str, str] = {}
    for own in (by_book.get(largest, {}), *by_book.values()):
        scenarios |= {name: _in_words(json.loads(row["definition"])) for name, row in own.items()}
    return StressPage(scenarios=scenarios, rows=by_book, limits=limits)


def _limit_rows(rows: list[Row]) -> list[Row]:
    """A book's limits, each with a `label`: those whose use is unknown, then the most used."""
    ordered = sorted(rows, key=lambda row: (row["use"] is not None, -(row["use"] or 0)))
    return [row | {"label": limited_figure(row["measure"])} for row in ordered]


def _scenario_rows(rows: list[Row], limits: list[Row]) -> dict[str, Row]:
    """A book's scenarios by name, the worst first, each with its `shade`, `losers`, `limit` and `tag`."""
    worst = min(row["pnl"] or 0 for row in rows)
    limit_on = {row["measure"]: row for row in limits if row["measure"] not in MEASURES}
    by_name = {}
    for row in sorted(rows, key=lambda row: (row["pnl"] is None, row["pnl"] or 0)):
        by_name[row["scenario"]] = row | {
            "shade": max((row["pnl"] or 0) / min(worst, _SMALLEST_LOSS), 0),
            "losers": json.loads(row["losers"] or "{}"),
            "limit": limit_on.get(row["scenario"]),
            "tag": _tag(read_status(row["status"])),
        }
    return by_name


def _tag(status: Status) -> str | None:
    """The word beside a scenario's P&L that is not sound."""
    if status.is_ok:
        return None
    return "partial" if status.flags[0].reason == Reason.MISSING_FACTORS else "flagged"


def _in_words(definition: Row) -> str:
    if days := definition.get("worst_days"):
        span = "day" if days == 1 else f"{days} days"
        return f"Each book’s worst {span} in the whole history"
    if "from" in definition:
        return f"The moves from the close of {definition['from']} to that of {definition['to']}"
    shocks = "; ".join(f"{name} {_size_in_words(size)}" for name, size in definition["shocks"].items())
    others = "move by regression" if definition.get("others") == "regression" else "stand still"
    return f"{shocks}; the rest {others}"


def _size_in_words(size: str | dict[str, str]) -> str:
    if isinstance(size, str):
        return size
    return ", ".join(f"{tenor} {move}" for tenor, move in size.items())
