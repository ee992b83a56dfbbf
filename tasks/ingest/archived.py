"""Snapshots that have rolled off their files, and are taken from the record.

A day's P&L needs the positions of the day before, and a fit those of its own day. Many feeds have only one.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tasks.ingest.archived_splits import Splits
from tasks.ingest.cache import Cache
from tasks.ingest.holdings.batches import FEW_SNAPSHOTS, Batch, PositionBatches, first_dates_in
from tasks.ingest.table import Note, Table
from tasks.inputs import POSITIONS, SENSITIVITIES, InputKind
from tasks.inputs.declaration import Kept
from tasks.quality.checks import PositionCheck, RunCheck
from tasks.settings.books import tidy_book
from tasks.settings.config import Config
from tasks.store import Store
from tasks.store.folder import period_of

# What stands for the file of such rows.
RECORD = "the record"
# No day that a run fills, and no fit that it repeats, is older.
_REACH = timedelta(days=400)
_WAS_REJECTED = (
    "This snapshot was rejected, and has left the files. Put it back mended, with all that came after it."
)


@dataclass(frozen=True)
class Archive:
    """One input's snapshots on the record, of the desks that were published before their files begin."""

    kind: InputKind
    config: Config
    store: Store
    since: date
    until: Mapping[str, date]  # by origin: the first date that the files have, but for corrections
    corrected: Mapping[str, Sequence[date]]  # by origin: the single older days that the files have

    @classmethod
    def of(
        cls, kind: InputKind, first_dates: Mapping[str, Sequence[date]], config: Config
    ) -> "Archive | None":
        """`first_dates` are those of each book in the files. None if nothing has rolled off."""
        store = Store(config.output_folder)
        if not (published := store.published_span()):
            return None
        books = config.books
        since = (published[1] - _REACH).replace(day=1)
        in_files: dict[str, set[date]] = {}
        for name, dates in first_dates.items():
            in_files.setdefault(books.origin(tidy_book(name)), set()).update(dates)
        begins = {name: min(dates) for name, dates in in_files.items()}
        if max(begins.values(), default=date.min) <= max(since, published[0]):
            return None
        summary = store.following(books).read("summary", since, max(begins.values()), ["as_of", "book"])
        opened = summary.group_by("book").aggregate([("as_of", "min")]).to_pydict()
        published_from = dict(zip(opened["book"], opened["as_of_min"], strict=True))
        until = {name: first for name, first in begins.items() if published_from.get(name, first) < first}
        if not until:
            return None
        corrected = {}
        for name in until:
            dates = sorted(in_files[name])
            if count := _count_corrections(kind, name, dates, store, config):
                corrected[name], until[name] = dates[:count], dates[count]
        # Such files drop a desk as soon as it closes.
        retired = {name: books.retired_from(name) for name in published_from.keys() - begins.keys()}
        until |= {name: day for name, day in retired.items() if day}
        return cls(kind, config, store, since, until, corrected)

    @property
    def table(self) -> str:
        assert isinstance(self.kind.kept, Kept)
        return self.kind.kept.table

    def has(self, rows: pd.DataFrame) -> np.ndarray:
        """Which rows, of a `date` and a `book`, are older than their desk's files and are not forgotten."""
        names = pd.Categorical(rows["book"])
        spans = [self._span(name) for name in names.categories]
        after, before = np.array(spans, "datetime64[D]").reshape(-1, 2)[names.codes].T
        dates = rows["date"].to_numpy().astype("datetime64[D]")
        is_archived = np.asarray((after < dates) & (dates < before))
        for code, name in enumerate(names.categories):
            if days := self.corrected.get(self.config.books.origin(name)):
                is_archived &= (names.codes != code) | ~np.isin(dates, np.array(days, dates.dtype))
        return is_archived

    def periods(self) -> list[str]:
        first, last = (period_of(self.table, each) for each in (self.since, max(self.until.values())))
        return [period for period in self.store.periods(self.table) if first <= period <= last]

    def rows(self, period: str) -> pd.DataFrame:
        """A month's rows. The record lacks unreadable ones, so a rejected day is given one that says so."""
        rows = _as_frame(self.store.read_periods(self.table, [period]))
        rows = rows.assign(problem=None)
        if len(rejected := self.rejected_in(period)):
            rows = pd.concat([rows, rejected.assign(problem=_WAS_REJECTED)])
        rows = rows.assign(file=RECORD, row=np.arange(1, len(rows) + 1))
        return rows.iloc[np.flatnonzero(self.has(rows))].reset_index(drop=True)

    def facts(self, period: str) -> list[object]:
        """All that a month's rows depend on."""
        end = (np.datetime64(period) + 1).astype("datetime64[D]").item()
        until = sorted((name, min(first, end)) for name, first in self.until.items())
        settings = self.config.books.model_dump_json(), self.config.quality.forget
        told = [each.to_csv() for each in (self.rejected_in(period), self.left_out_in(period))]
        stamp = self.store.stamp(self.table, period)
        return [self.table, period, stamp, until, sorted(self.corrected.items()), settings, told]

    def rejected_in(self, period: str) -> pd.DataFrame:
        return _in_month(self._rejected, period)

    def left_out_in(self, period: str) -> pd.DataFrame:
        """The snapshots that were published without their few unpriced lines."""
        found = self._findings
        return _in_month(found[found["check"] == PositionCheck.UNPRICED_LINE], period)

    def _span(self, name: str) -> tuple[date, date]:
        forgotten = self.config.quality.forgotten_until(self.kind.name, name)
        return forgotten, self.until.get(self.config.books.origin(name), date.min)

    @cached_property
    def _findings(self) -> pd.DataFrame:
        rejects = (pc.field("severity") == "critical") & (pc.field("check") != RunCheck.BOOK_WITHHELD)
        where = (rejects | (pc.field("check") == PositionCheck.UNPRICED_LINE)) & pc.field("book").is_valid()
        return _as_frame(self.store.read("data_quality", self.since, where=where))

    @cached_property
    def _rejected(self) -> pd.DataFrame:
        """The days and books without a VaR, up to the last on which something of that book's was rejected."""
        columns = ["as_of", "book", "var"]
        withheld = self.store.read("summary", self.since, None, columns, pc.field("var").is_null())
        rows = _as_frame(withheld).rename(columns={"as_of": "date"})
        found = self._findings[self._findings["severity"] == "critical"]
        last = found.groupby("book")["as_of"].max().reindex(rows["book"]).to_numpy()
        return rows.iloc[np.flatnonzero(rows["date"].to_numpy() <= last)]


def _count_corrections(
    kind: InputKind, origin: str, dates: Sequence[date], store: Store, config: Config
) -> int:
    """How many of a desk's first `dates` in the files stand alone, with recorded snapshots after each.

    Files that have many snapshots, or two in a row, keep a history. What they lack of it is missed.
    """
    if len(dates) > FEW_SNAPSHOTS or len(dates) < 2 or np.busday_count(dates[0], dates[1]) < 2:
        return 0
    assert isinstance(kind.kept, Kept)
    rows = store.read(kind.kept.table, dates[0], dates[-1], ["date", "book"])
    snapshots = rows.group_by(["date", "book"]).aggregate([]).to_pylist()
    recorded = [row["date"] for row in snapshots if config.books.origin(row["book"]) == origin]
    is_alone = [any(day < each < later for each in recorded) for day, later in pairwise(dates)]
    return [*is_alone, False].index(False)


def _as_frame(rows: pa.Table) -> pd.DataFrame:
    frame: pd.DataFrame = rows.to_pandas(date_as_object=False)
    return frame


def _in_month(rows: pd.DataFrame, period: str) -> pd.DataFrame:
    is_in = rows["date"].to_numpy().astype("datetime64[M]") == np.datetime64(period)
    return rows[["date", "book"]].iloc[np.flatnonzero(is_in)].reset_index(drop=True)


def with_archived_positions(
    positions: PositionBatches, archive: Archive, prices: Table, cache: Cache
) -> PositionBatches:
    splits = Splits(archive.store, prices, cache)
    ratios = {period: splits.ratios(period) for period in archive.periods()}
    batches = [*_batches(archive, ratios, cache), *positions.batches]
    return replace(positions, batches=batches, notes=(*positions.notes, *_notes_on_splits(ratios.values())))


def _notes_on_splits(ratios: Iterable[pd.DataFrame]) -> Iterator[Note]:
    latest = {row["instrument"]: row for month in ratios for row in month.to_dict("records")}
    for name, row in latest.items():
        day = row["date"].date()
        message = (
            f"The closes of {name} were re-adjusted as for a split, so its quantities up to {day} that are "
            f"taken from the record are multiplied by {row['ratio']:.4g}. If it was no split, put those "
            "snapshots back in the files."
        )
        yield Note("assumed", message, name, day)


def _batches(archive: Archive, ratios: Mapping[str, pd.DataFrame], cache: Cache) -> Iterator[Batch]:
    for period, of_period in ratios.items():
        key = cache.key("archived", archive.facts(period), of_period.to_csv(index=False))
        rows = partial(_positions, archive, period, of_period)
        dates, instruments = cache.remembered(key, partial(_outline, archive, period))
        if dates:
            yield Batch(key, dates, instruments, rows, is_archived=True)


def _outline(archive: Archive, period: str) -> tuple[tuple[date, date] | None, list[str]]:
    rows = archive.rows(period)
    dates = (rows["date"].min().date(), rows["date"].max().date()) if len(rows) else None
    return dates, sorted(rows["instrument"].dropna().unique())


def _positions(archive: Archive, period: str, ratios: pd.DataFrame) -> pd.DataFrame:
    rows = archive.rows(period)
    if len(ratios):
        rows = rows.merge(ratios, how="left", on=["date", "run_id", "instrument"])
        rows["quantity"] *= rows.pop("ratio").fillna(1)
    rows = rows.drop(columns="run_id")
    left_out = pd.MultiIndex.from_frame(archive.left_out_in(period))
    # The lines' shares are not kept. Those without prices are known to have been small.
    share = np.where(pd.MultiIndex.from_frame(rows[["date", "book"]]).isin(left_out), 0, np.nan)
    rows = rows.assign(stated_value=np.float32(np.nan), share=share.astype(np.float32), is_trade=False)
    return _as_read(rows, ("book", "instrument", "file", "problem"))


def with_archived_sensitivities(table: Table, archive: Archive) -> Table:
    rows = [
        {**row, **cells}
        for period in archive.periods()
        for row in archive.rows(period).to_dict("records")
        for cells in (json.loads(row["content"]) if isinstance(row["content"], str) else [{}])
    ]
    if not rows:
        return table
    columns = table.rows.dtypes
    earlier = pd.DataFrame(rows).reindex(columns=columns.index).astype({"value": float, "shift": float})
    labels = [str(name) for name, kind in columns.items() if kind == "category"]
    return replace(table, rows=_as_read(pd.concat([earlier, table.rows], ignore_index=True), labels))


def _as_read(rows: pd.DataFrame, labels: Iterable[str]) -> pd.DataFrame:
    """The rows in the types that the readers give."""
    as_labels = {name: rows[name].astype("str").astype("category") for name in labels}
    return rows.assign(date=rows["date"].astype("datetime64[s]"), **as_labels)


def archives_of(
    positions: PositionBatches, sensitivities: Table | None, config: Config
) -> dict[InputKind, Archive]:
    """Those of the inputs from which any snapshot has rolled off. Trades add up, so none of them may go."""
    of_positions: dict[str, list[date]] = {}
    for batch in positions.batches:
        for name, (days, is_trade) in batch.first_rows.items():
            of_positions.setdefault(name, [date.min] if is_trade else []).extend(days)
    first_dates = {POSITIONS: of_positions}
    if sensitivities:
        first_dates[SENSITIVITIES] = first_dates_in(sensitivities.rows)
    return {kind: found for kind, dates in first_dates.items() if (found := Archive.of(kind, dates, config))}
