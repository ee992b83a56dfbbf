"""What each book's page says of the day: its figures, what drives them, and its exceptions."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from tasks.quality.reasons import ExceptionReason
from tasks.report.chart_series import ChartSeries
from tasks.report.contracts import ContractsPanel, contracts_panels
from tasks.report.day_status import Row
from tasks.report.published import Published, by_book
from tasks.report.status import IS_HEADLINE
from tasks.settings.bases import BASES
from tasks.settings.config import OFFICIAL
from tasks.store.tables.forecasts import OTHER_CONTRIBUTORS

_CONTRIBUTORS = 10
_CAUSES = 3


@dataclass(frozen=True)
class Breach:
    """A day with an exception, or one pending or waived, on a basis that counts. `judged` is by basis."""

    as_of: date
    judged: list[Row]
    causes: list[Row]
    is_in_window: bool
    notes: list[Row]

    @property
    def counting(self) -> list[Row]:
        return [
            row
            for row in self.judged
            if row["reason"] not in (ExceptionReason.PENDING, ExceptionReason.WAIVED)
        ]


@dataclass(frozen=True)
class BookPage:
    """`others` sums the smaller contributions. `spells` are the models and regimes in the charts."""

    summary: Row
    bases: list[str]
    forecasts: list[Row]
    capital: list[Row]
    pnl: Row | None
    contributors: list[Row]
    others: Row | None
    breaches: list[Breach]
    spells: list[Row]
    contracts: ContractsPanel | None

    @property
    def unexplained(self) -> list[date]:
        """The days of the counted exceptions that have no note, oldest first."""
        return [
            each.as_of
            for each in reversed(self.breaches)
            if each.is_in_window and each.counting and not each.notes
        ]

    def marks(self) -> list[Row]:
        """The exceptions on the chart, each at the worst P&L that made it one."""
        marks = []
        for breach in self.breaches:
            if rows := breach.counting:
                row = min(rows, key=lambda row: (row["reason"] != ExceptionReason.LOSS, row["pnl"] or 0))
                marks.append(
                    {"day": breach.as_of, **{name: row[name] for name in ("pnl", "basis", "reason")}}
                )
        return marks


def book_pages(published: Published, series: ChartSeries) -> dict[str, BookPage]:
    intervals = published.today("intervals")
    pnl = published.today("pnl")
    causes = _causes(published)
    contributions = published.today("contributions", IS_HEADLINE)
    contracts = contracts_panels(published, contributions)
    notes = by_book(published.store.read("exception_notes", published.first, published.as_of))
    window_start = published.window[0].item()
    pages = {}
    for name, summary in published.books.items():
        bases = published.counted_bases(name, [row["basis"] for row in series.bases[name]])
        by_day = defaultdict(list)
        for row in sorted(series.marked[name], key=lambda row: BASES.index(row["basis"])):
            if row["basis"] in bases:
                by_day[row["as_of"]].append(row)
        ranked = sorted(contributions[name], key=lambda row: -abs(row["var"] or 0))
        summed = [row for row in ranked if row["instrument"] == OTHER_CONTRIBUTORS]
        ranked = [row for row in ranked if row["instrument"] != OTHER_CONTRIBUTORS]
        pages[name] = BookPage(
            summary,
            bases,
            _forecasts(published.forecasts[name], intervals[name]),
            [row for row in published.capital[name] if row["model"] == OFFICIAL],
            next(iter(pnl[name]), None),
            ranked[:_CONTRIBUTORS],
            _sum(ranked[_CONTRIBUTORS:] + summed, is_counted=not summed),
            [
                Breach(
                    as_of,
                    by_day[as_of],
                    causes[name, as_of],
                    as_of >= window_start,
                    [note for note in notes[name] if note["as_of"] == as_of],
                )
                for as_of in sorted(by_day, reverse=True)
            ],
            series.spells[name],
            contracts.get(name),
        )
    return pages


def _forecasts(forecasts: list[Row], intervals: list[Row]) -> list[Row]:
    bands = {(row["model"], row["horizon_days"], row["confidence"]): row for row in intervals}
    official = (row for row in forecasts if row["official"])
    return [
        row | {"interval": bands.get((row["model"], row["horizon_days"], row["confidence"]))}
        for row in sorted(official, key=lambda row: (row["horizon_days"], -row["confidence"]))
    ]


def _sum(rows: list[Row], is_counted: bool) -> Row | None:
    if not rows:
        return None
    columns = {name: [row[name] for row in rows] for name in ("exposure", "var", "es")}
    return {"count": len(rows) if is_counted else None} | {
        name: None if None in cells else sum(cells) for name, cells in columns.items()
    }


def _causes(published: Published) -> dict[tuple[str, date], list[Row]]:
    """The instruments that lost most on each day of an exception."""
    columns = ["as_of", "book", "instrument", "pnl"]
    losses = published.store.read(
        "exception_causes", published.first, published.as_of, columns, pc.field("pnl") < 0
    )
    worst = losses.sort_by("pnl").to_pandas().groupby(["book", "as_of"]).head(_CAUSES)
    causes = defaultdict(list)
    for row in pa.Table.from_pandas(worst, losses.schema).to_pylist():
        causes[row["book"], row["as_of"]].append(row)
    return causes
