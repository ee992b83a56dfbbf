"""The record as a report sees it: one day, the days that lead up to it, and nothing later."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.capital.basel import BACKTEST_DAYS
from tasks.errors import TailrunError
from tasks.report.day_status import Row
from tasks.report.status import status_on
from tasks.settings.bases import counted_bases
from tasks.settings.calendars import LONGEST_CLOSURE, Calendar, Dates
from tasks.settings.config import REGULATORY_CONFIDENCE
from tasks.store import Store

# Unless it is configured, the history is as long as keeps the report's cost small and steady.
_FEW_BOOKS = 10
_DAYS_FOR_FEW_BOOKS = 3 * BACKTEST_DAYS


class Published:
    """A published day, with the store that it is in.

    `days` are the business days in the charts, published or not. `window` are those whose exceptions count.
    """

    def __init__(self, store: Store, as_of: date, *, history_days: int | None, all_history: bool) -> None:
        self.store = store
        self.as_of = as_of
        self.status = status_on(store, as_of)
        self.books = {book["book"]: book for book in self.status.books}
        self.run_ids = sorted({book["run_id"] for book in self.status.books})
        self.runs = self.runs_by_id(self.run_ids)
        if lost := sorted(set(self.run_ids) - self.runs.keys()):
            raise TailrunError(f"{store.folder / 'runs'} lacks the run {lost[0]}. Restore it from a backup.")
        self._settings = {name: json.loads(run["configuration"]) for name, run in self.runs.items()}

        span = store.published_span()
        assert span
        self.record_start = span[0]
        if all_history:
            length = (as_of - self.record_start).days + 1
        else:
            length = history_days or (_DAYS_FOR_FEW_BOOKS if len(self.books) <= _FEW_BOOKS else BACKTEST_DAYS)
        # A battery up to a year old looks back a further year.
        self._calendar_days = self._business_days(max(length + 1, 3 * BACKTEST_DAYS))
        self.days = self.days_until(as_of, length)
        self.window = self.days_until(as_of, BACKTEST_DAYS)

    @property
    def first(self) -> date:
        """The first day in the charts."""
        first: date = self.days[0].item()
        return first

    @property
    def window_start(self) -> date:
        """The first day whose exceptions count."""
        start: date = self.window[0].item()
        return start

    @property
    def eve(self) -> date:
        """The business day before the first, whose forecast was for the first."""
        eve: date = self._calendar_days[self._calendar_days < self.days[0]][-1].item()
        return eve

    def days_until(self, last: date, most: int) -> Dates:
        """The business days of the record up to `last`, and at `most` so many."""
        days = self._calendar_days
        return days[(days >= np.datetime64(self.record_start)) & (days <= np.datetime64(last))][-most:]

    def settings(self, book: str) -> Row:
        """The configuration of the run that published the book's day, whatever the file says now."""
        settings: Row = self._settings[self.books[book]["run_id"]]
        return settings

    def counted_bases(self, book: str, available: Collection[str]) -> list[str]:
        return counted_bases(self.settings(book)["backtest"]["bases"], self.books[book]["regime"], available)

    def today(self, table: str, where: pc.Expression | None = None) -> dict[str, list[Row]]:
        """A table's rows of the day, by book."""
        return by_book(self.store.read(table, self.as_of, self.as_of, where=where))

    def runs_by_id(self, run_ids: Sequence[str], columns: Sequence[str] | None = None) -> dict[str, Row]:
        # An id begins with the day on which its run started, which is how `runs` is filed.
        months = {f"{run_id[:4]}-{run_id[4:6]}" for run_id in run_ids} & set(self.store.periods("runs"))
        runs = self.store.read_periods("runs", sorted(months), columns)
        is_wanted = pc.is_in(runs["run_id"], pa.array(run_ids, pa.string()))
        return {run["run_id"]: run for run in runs.filter(is_wanted).to_pylist()}

    @cached_property
    def forecasts(self) -> dict[str, list[Row]]:
        return self.today("forecasts")

    @cached_property
    def capital(self) -> dict[str, list[Row]]:
        return self.today("capital")

    def judged(self, first: date, last: date, columns: Sequence[str], where: pc.Expression) -> pa.Table:
        """Rows of `traffic_light` at one day and 99% or more. It is read a month at a time, being large."""
        keys = ["as_of", "book", "model", "basis", "horizon_days", "confidence"]
        where &= (pc.field("horizon_days") == 1) & (pc.field("confidence") >= REGULATORY_CONFIDENCE)
        where &= (pc.field("as_of") >= first) & (pc.field("as_of") <= last)

        def read(*months: str) -> pa.Table:
            return self.store.read_periods("traffic_light", months, [*keys, *columns]).filter(where)

        filed = self.store.periods("traffic_light")
        parts = [read(month) for month in filed if f"{first:%Y-%m}" <= month <= f"{last:%Y-%m}"]
        return pa.concat_tables(parts) if parts else read()

    def _business_days(self, count: int) -> Dates:
        """The last `count` business days or more, on the runs' calendar, back to just before the record."""
        settings = self._settings[self.run_ids[-1]]
        amended = settings.get("calendars", {}).get(settings["calendar"], {})
        holidays = tuple(
            map(date.fromisoformat, settings["extra_holidays"] + amended.get("extra_holidays", []))
        )
        first = max(self.as_of - timedelta(days=min(2 * count, 50_000)), self.record_start) - LONGEST_CLOSURE
        days = Calendar(settings["calendar"], holidays).days(np.datetime64(first), np.datetime64(self.as_of))
        # A day that was published stays on show, though the calendar has since made it a holiday.
        published = self.store.read("summary", first, self.as_of, ["as_of"])["as_of"].unique()
        return np.union1d(days, published.to_numpy(zero_copy_only=False))


def by_book(table: pa.Table) -> dict[str, list[Row]]:
    """A table's rows by book. One without rows has an empty list."""
    rows = defaultdict(list)
    for row in table.to_pylist():
        rows[row["book"]].append(row)
    return rows
