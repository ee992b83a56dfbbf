"""The record, as far as a run needs it to miss something. It is read in outlines, which are cached."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Booleans
from tasks.ingest.cache import Cache
from tasks.inputs import InputKind
from tasks.quality.reasons import read_status
from tasks.runs import RunRequest
from tasks.settings.business_days import BusinessDays
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.store import Store
from tasks.store.arrays import as_numpy
from tasks.store.folder import period_of

# Where each table says which days a search has chosen, and what tells its rows apart beside the book.
_CHOICES = {
    "stress": ("regime", "stress_start", "stress_end"),
    "scenarios": ("scenario", "worst_from", "worst_to"),
}


@dataclass(frozen=True)
class Outline:
    """On which dates one file of an `input_*` table has rows of each book or instrument."""

    names: list[str]
    dates: Dates
    has_rows: Booleans  # a row a name, a column a date


@dataclass(frozen=True)
class Record:
    """What is published, as one run looks back on it."""

    config: Config
    store: Store
    cache: Cache
    days: BusinessDays
    request: RunRequest | None  # None for a command that publishes nothing
    published: tuple[date, date] | None  # the first day and the last

    @property
    def last_published(self) -> date:
        return self.published[1] if self.published else date.min

    @cached_property
    def first_new_day(self) -> int:
        """The first business day that the run may give new figures."""
        if self.published is None:
            return 0
        after_the_record = self.days.on_or_before(self.last_published) + 1
        request = self.request
        if request is None:
            return after_the_record
        first = request.first or request.last or self.last_published
        if request.is_restatement or first < self.published[0]:
            return min(self.days.on_or_after(first), after_the_record)
        return after_the_record

    def published_from(self, first: date) -> tuple[date, date] | None:
        """The first and the last published day from a date on."""
        if self.published is None:
            return None
        return min(max(first, self.published[0]), self.last_published), self.last_published

    def restates(self, first: date, last: date) -> bool:
        request = self.request
        if not (request and request.is_restatement):
            return False
        return self.first_new_day <= self.days.on_or_after(first) and last <= (request.last or date.max)

    def forgotten_until(self, kind: InputKind, name: str) -> date:
        return self.config.quality.forgotten_until(kind.name, name)

    def outlines(self, table: str, column: str, since: date = date.min) -> Iterator[Outline]:
        """Those of the table's files from a date on, oldest first."""
        for period in self.store.periods(table):
            if period >= period_of(table, since):
                key = self.cache.key("outline", table, period, self.store.stamp(table, period))
                yield self.cache.remembered(key, partial(self._outline, table, period, column))

    def _outline(self, table: str, period: str, column: str) -> Outline:
        rows = self.store.read_periods(table, [period], ["date", column])
        names = rows[column].combine_chunks().dictionary_encode()
        dates = rows["date"].combine_chunks().dictionary_encode()
        has_rows = np.zeros((len(names.dictionary), len(dates.dictionary)), bool)
        has_rows[names.indices.to_numpy(), dates.indices.to_numpy()] = True
        # The file is in order of date, and so are these.
        return Outline(names.dictionary.to_pylist(), as_numpy(pa.chunked_array([dates.dictionary])), has_rows)

    @cached_property
    def books(self) -> set[str]:
        """The origins of the books that the last published day has."""
        rows = self.store.read("summary", self.last_published, self.last_published, ["book"])
        return set(map(self.config.books.origin, rows["book"].to_pylist()))

    def had_a_var(self, origin: str, since: date) -> bool:
        """Whether a book has had a figure from a date on. Rows that never gave one are no loss."""
        is_its_figure = (pc.field("book") == origin) & pc.field("var").is_valid()
        store = self.store.following(self.config.books)
        return bool(len(store.read("summary", since, None, ["as_of", "book", "var"], is_its_figure)))

    @cached_property
    def rejected_instruments(self) -> set[str]:
        """Those whose terms were found unusable. To take such a row out is to mend it."""
        is_of_terms = (pc.field("severity") == "critical") & pc.field("date").is_null()
        rows = self.store.read("data_quality", columns=["instrument", "severity", "date"], where=is_of_terms)
        return set(rows["instrument"].drop_null().to_pylist())

    @cached_property
    def chosen_periods(self) -> set[tuple[date, date]]:
        """The stress periods and the worst runs of days that the books last had."""
        return {period for table in _CHOICES for period in self._last_chosen(table)}

    def _last_chosen(self, table: str) -> Iterator[tuple[date, date]]:
        """Goes back from the last published day only for the rows that were withheld on it."""
        label, first, last = _CHOICES[table]
        columns = ["as_of", "book", label, first, last, "status"]
        latest = self.store.read(table, self.last_published, self.last_published, columns).to_pylist()
        yield from ((row[first], row[last]) for row in latest if row[first])
        searches = {name for name, each in self.config.scenarios.items() if each.worst_days}
        searches.update(self.config.stressed_regimes)
        wanted = {
            (row["book"], row[label])
            for row in latest
            if row[label] in searches and read_status(row["status"]).is_withheld
        }
        for period in reversed(self.store.periods(table)):
            if not wanted:
                return
            books = pa.array(list({book for book, _ in wanted}))
            rows = self.store.read_periods(table, [period], columns)
            for row in reversed(rows.filter(pc.field("book").isin(books)).drop_null().to_pylist()):
                if (row["book"], row[label]) in wanted:
                    wanted.remove((row["book"], row[label]))
                    yield row[first], row[last]
