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
from tasks.report.headline import IS_HEADLINE
from tasks.report.published import Published, by_book
from tasks.settings.bases import BASES
from tasks.settings.config import OFFICIAL
from tasks.store.tables.forecasts import OTHER_CONTRIBUTORS

_CONTRIBUTORS = 10
_CAUSES = 3


@dataclass(frozen=True, kw_only=True)
class ExceptionDay:
    """A day with an exception, or one pending or waived, on a basis that counts. `judged` is by basis."""

    as_of: date
    judged: list[Row]
    causes: list[Row]
    is_in_window: bool
    notes: list[Row]

    @property
    def counting(self) -> list[Row]:
        """The rows that count, being neither pending nor waived."""
        return [
            row
            for row in self.judged
            if row["reason"] not in (ExceptionReason.PENDING, ExceptionReason.WAIVED)
        ]


@dataclass(frozen=True, kw_only=True)
class BookPage:
    """The contents of a book's page."""

    summary: Row
    bases: list[str]
    forecasts: list[Row]
    capital: list[Row]
    pnl: Row | None
    contributors: list[Row]
    others: Row | None  # the sum of the smaller contributions
    exception_days: list[ExceptionDay]  # newest first
    spells: list[Row]  # the models and regimes in the charts
    contracts: ContractsPanel | None

    @property
    def unexplained(self) -> list[date]:
        """The days of the counted exceptions that have no note, oldest first."""
        return [
            each.as_of
            for each in reversed(self.exception_days)
            if each.is_in_window and each.counting and not each.notes
        ]

    def exception_points(self) -> list[Row]:
        """The exceptions on the chart, each at the worst P&L that made it one."""
        points = []
        for day in self.exception_days:
            if rows := day.counting:
                worst = min(rows, key=lambda row: (row["reason"] != ExceptionReason.LOSS, row["pnl"] or 0))
                points.append(
                    {
                        "day": day.as_of,
                        "pnl": worst["pnl"],
                        "basis": worst["basis"],
                        "reason": worst["reason"],
                    }
                )
        return points


def book_pages(published: Published, series: ChartSeries) -> dict[str, BookPage]:
    intervals = published.today("intervals")
    pnl = published.today("pnl")
    causes = _causes(published)
    contributions = published.today("contributions", IS_HEADLINE)
    contracts = contracts_panels(published, contributions)
    notes = by_book(published.store.read("exception_notes", published.first, published.as_of))
    pages = {}
    for name, summary in published.books.items():
        bases = published.counted_bases(name, [row["basis"] for row in series.bases[name]])
        judged = [row for row in series.exceptions[name] if row["basis"] in bases]
        contributors, others = _largest_and_rest(contributions[name])
        pages[name] = BookPage(
            summary=summary,
            bases=bases,
            forecasts=_forecasts(published.forecasts[name], intervals[name]),
            capital=[row for row in published.capital[name] if row["model"] == OFFICIAL],
            pnl=next(iter(pnl[name]), None),
            contributors=contributors,
            others=others,
            exception_days=_exception_days(judged, causes[name], notes[name], published.window_start),
            spells=series.spells[name],
            contracts=contracts.get(name),
        )
    return pages


def _exception_days(
    judged: list[Row], causes: list[Row], notes: list[Row], window_start: date
) -> list[ExceptionDay]:
    judged_on = _by_day(sorted(judged, key=lambda row: BASES.index(row["basis"])))
    causes_on = _by_day(causes)
    notes_on = _by_day(notes)
    return [
        ExceptionDay(
            as_of=as_of,
            judged=judged_on[as_of],
            causes=causes_on[as_of],
            is_in_window=as_of >= window_start,
            notes=notes_on[as_of],
        )
        for as_of in sorted(judged_on, reverse=True)
    ]


def _by_day(rows: list[Row]) -> dict[date, list[Row]]:
    by_day = defaultdict(list)
    for row in rows:
        by_day[row["as_of"]].append(row)
    return by_day


def _forecasts(forecasts: list[Row], intervals: list[Row]) -> list[Row]:
    """The official forecasts, each with its `interval` if it has one."""
    bands = {(row["model"], row["horizon_days"], row["confidence"]): row for row in intervals}
    official = (row for row in forecasts if row["official"])
    return [
        row | {"interval": bands.get((row["model"], row["horizon_days"], row["confidence"]))}
        for row in sorted(official, key=lambda row: (row["horizon_days"], -row["confidence"]))
    ]


def _largest_and_rest(contributions: list[Row]) -> tuple[list[Row], Row | None]:
    """The largest contributions to the VaR, and the sum of the rest."""
    ranked = sorted(contributions, key=lambda row: -abs(row["var"] or 0))
    single = [row for row in ranked if row["instrument"] != OTHER_CONTRIBUTORS]
    already_summed = [row for row in ranked if row["instrument"] == OTHER_CONTRIBUTORS]
    largest = single[:_CONTRIBUTORS]
    rest = single[_CONTRIBUTORS:] + already_summed
    if not rest:
        return largest, None
    # The table does not say how many instruments its own sum holds.
    total: Row = {"count": None if already_summed else len(rest)}
    for column in ("exposure", "var", "es"):
        cells = [row[column] for row in rest]
        total[column] = None if None in cells else sum(cells)
    return largest, total


def _causes(published: Published) -> dict[str, list[Row]]:
    """By book, the instruments that lost most on each day of an exception."""
    columns = ["as_of", "book", "instrument", "pnl"]
    losses = published.store.read(
        "exception_causes", published.first, published.as_of, columns, pc.field("pnl") < 0
    )
    worst = losses.sort_by("pnl").to_pandas().groupby(["book", "as_of"]).head(_CAUSES)
    return by_book(pa.Table.from_pandas(worst, losses.schema))
