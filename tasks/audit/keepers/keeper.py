"""How any input is kept, and its revisions told, from its declaration."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Booleans
from tasks.assemble import RunInputs
from tasks.assemble.as_used import UNDATED, UsedRows
from tasks.audit.periods import Period, as_arrow, periods_of
from tasks.audit.revisions import Revision, differences
from tasks.inputs import InputKind
from tasks.inputs.declaration import InColumns, Kept
from tasks.store.arrays import as_numpy
from tasks.store.folder import period_of
from tasks.store.merge import Changes

# A row of an `input_*` table. An empty one stands for none.
Row = Mapping[str, Any]


@dataclass(frozen=True)
class Keeper:
    """One input as a run uses it, up to the business day `last`, and how that differs from the record."""

    kind: InputKind
    kept: Kept
    inputs: RunInputs
    last: int

    @property
    def table(self) -> str:
        return self.kept.table

    @property
    def last_date(self) -> date:
        return self.inputs.days.date(self.last)

    @property
    def parts(self) -> Sequence[UsedRows]:
        return self.inputs.as_used.rows.get(self.kind, ())

    def periods(self) -> Iterator[Period]:
        """The rows as they are used today."""
        for part in self.parts:
            yield from self.periods_in(part)

    def periods_in(self, part: UsedRows) -> Iterator[Period]:
        """A part that the cache knows is loaded only to write one of its periods."""
        if part.first > self.last_date:
            return
        cache = self.inputs.files.cache
        last = min(self.last_date, part.last)
        key = part.cache_key and cache.key("labels", part.cache_key, last)
        if key and (labels := cache.get(key)) is not None:
            yield from (Period(name, label, partial(self._build, part, name)) for name, label in labels)
            return
        periods = list(periods_of(self.table, part.between(part.first, last)))
        if key:
            cache.put(key, [(period.name, period.label) for period in periods])
        yield from periods

    def _build(self, part: UsedRows, period: str) -> pa.Table:
        first = np.datetime64(period).astype("datetime64[D]")
        last = (np.datetime64(period) + 1).astype("datetime64[D]") - 1
        return as_arrow(self.table, part.between(first.item(), min(last.item(), self.last_date)))

    def is_emptied(self, period: str) -> bool:
        """Whether a period that is on the record, and has no rows today, may have lost them."""
        if self.kept.may_come_late:
            return False
        # What is older than the files has rolled off them, and stays as it is.
        return not self.parts or period >= period_of(self.table, min(part.first for part in self.parts))

    def is_withdrawn(self, on_record: pa.Table) -> Booleans:
        """Which rows count as removed if the files lack them. History that rolls off a file does not."""
        if not self.parts:
            return np.zeros(len(on_record), bool)
        first = min(part.first for part in self.parts)
        last = self.last_date
        if self.kept.may_come_late:
            last = min(last, max(part.last for part in self.parts))
        dates = as_numpy(on_record["date"])
        is_covered = (np.datetime64(first) <= dates) & (dates <= np.datetime64(last))
        if archive := self.inputs.as_used.archives.get(self.kind):
            is_covered &= ~archive.has(on_record.select(["date", "book"]).to_pandas(date_as_object=False))
        return np.asarray(is_covered)

    def revisions(self, changes: Changes, until: date) -> Iterator[Revision]:
        """Each change to a row that is dated `until` or earlier."""
        is_history = pc.field("date") <= until
        added, before, after, removed = (rows.filter(is_history).to_pylist() for rows in changes.parts)
        pairs = list(zip(before, after, strict=True))
        pairs += [(row, {}) for row in removed]
        if not self.kept.may_come_late:
            # A newly held instrument's terms revise nothing.
            pairs += [({}, row) for row in added if row["date"] != UNDATED]
        for old, new in pairs:
            if changed := differences(self.named_values(old), self.named_values(new)):
                yield self._revision(old or new, changed, is_late=not old)

    def named_values(self, row: Row) -> Mapping[str, Any]:
        """What a row says, under the names that a revision's message uses."""
        cells = self.kept.cells
        if isinstance(cells, InColumns):
            return {name: row[name] for name in cells.units if name in row}
        items = json.loads(row.get("content", "[]"))
        return {name: value for item in items for name, value in cells.named_values(item).items()}

    def _revision(self, row: Row, changed: list[str], is_late: bool) -> Revision:
        noun = self.kept.noun
        book = row.get("book")
        instrument = row.get("instrument")
        subject = " in ".join(filter(None, (instrument, book)))
        whose = f" of {subject}" if subject else ""
        when = "" if row["date"] == UNDATED else f" on {row['date']}"
        verb = "were" if noun.endswith("s") else "was"
        text = f"The {noun}{whose}{when} {verb} revised: {', '.join(changed)}."
        return Revision(self.table, text, row["date"], book, instrument, is_late)

    def last_day_of(self, book: str | None, snapshot: date) -> date:
        """The day before a book's next rows, for an input whose rows hold until then."""
        rows = self._rows
        later = rows[rows["date"] > np.datetime64(snapshot)]
        if book:
            later = later[later["book"] == book]
        return later["date"].min().date() - timedelta(days=1) if len(later) else date.max

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return pd.concat([part.between(part.first, part.last) for part in self.parts])
