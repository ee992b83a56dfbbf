"""What a book's page says of its bonds, swaps, forwards and options."""

import math
from dataclasses import dataclass

from tasks.report.day_status import Row
from tasks.report.published import Published

_LISTED = 15
_SUMMED = ("value", "delta", "gamma", "vega", "dv01")


@dataclass(frozen=True, kw_only=True)
class ContractsPanel:
    """A book's values, greeks and key rates."""

    columns: list[str]  # the figures that some contract has
    listed: list[Row]
    others: Row | None  # the sum of those that are not listed
    total: Row
    key_rates: dict[str, list[Row]]  # by curve, each row with its `share` of the largest


def contracts_panels(published: Published, contributions: dict[str, list[Row]]) -> dict[str, ContractsPanel]:
    """The panel of each book that has contracts. Those that contribute most to its VaR come first."""
    panels = {}
    key_rates = published.today("key_rates")
    for book, rows in published.today("valuations").items():
        risk = {row["instrument"]: abs(row["var"] or 0) for row in contributions[book]}
        rows.sort(key=lambda row: (-risk.get(row["instrument"], 0), -abs(row["value"] or 0)))
        panels[book] = ContractsPanel(
            columns=[name for name in _SUMMED if any(row[name] for row in rows)] or ["value"],
            listed=rows[:_LISTED],
            others=_sum(rows[_LISTED:]) if len(rows) > _LISTED else None,
            total=_sum(rows),
            key_rates=_by_curve(key_rates[book]),
        )
    return panels


def _sum(rows: list[Row]) -> Row:
    return {"count": len(rows)} | {name: math.fsum(row[name] or 0 for row in rows) for name in _SUMMED}


def _by_curve(rows: list[Row]) -> dict[str, list[Row]]:
    curves: dict[str, list[Row]] = {}
    largest = max((abs(row["dv01"] or 0) for row in rows), default=0)
    for row in rows:
        if row["dv01"]:
            curves.setdefault(row["curve"], []).append(row | {"share": row["dv01"] / largest})
    return curves
