"""Snapshots that are gone: a book's latest on the record, part of that one, or its first trades."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tasks.assemble.absences.absence import Absence, kept_as
from tasks.assemble.absences.entries import Entry, entries
from tasks.assemble.absences.record import Record
from tasks.assemble.absences.tonight import Tonight
from tasks.book_parts import BookPart, PositionKind
from tasks.formats import a_few, period
from tasks.inputs import INSTRUMENTS, POSITIONS, SENSITIVITIES, InputKind
from tasks.quality.findings import FOR_EVER, Span
from tasks.settings.calendars import Dates
from tasks.store.folder import period_of
from tasks.validate.positions.desk import Desk

_POSITION_KINDS = {POSITIONS: PositionKind.HELD, SENSITIVITIES: PositionKind.SENSITIVITY}
_IF_CLOSED = "If a book has closed, add it to `books.retired`."


@dataclass(frozen=True)
class _Recorded:
    """One desk's snapshots on the record."""

    origin: str
    names: tuple[str, ...]  # the latest first
    dates: Dates

    @property
    def latest(self) -> date:
        latest: date = self.dates[-1].item()
        return latest


def absent_snapshots(record: Record, tonight: Tonight, kind: InputKind) -> Iterator[Absence]:
    """Snapshots that are older than all of a desk's in the files are not missed. The record gives them."""
    desks = {desk.part: desk for desk in tonight.checked.positions.desks}
    by_period: dict[str, list[_Recorded]] = {}
    archive = tonight.used.archives.get(kind)
    for recorded in _recorded_desks(record, kind):
        if archive and recorded.latest < archive.until.get(recorded.origin, date.min):
            continue
        by_period.setdefault(period_of(kept_as(kind).table, recorded.latest), []).append(recorded)
    for file, alike in by_period.items():
        vanished = _cached_vanished(record, tonight, kind, file, alike)
        for recorded in alike:
            desk = desks.get(BookPart(recorded.origin, _POSITION_KINDS[kind]))
            absence = _of_first_trades(record, kind, recorded, desk)
            if absence is None and (gone := vanished.get(recorded.origin)):
                absence = _of_latest(record, kind, recorded, desk, gone)
            if absence:
                yield absence


def _recorded_desks(record: Record, kind: InputKind) -> Iterator[_Recorded]:
    """Those that were published on the last day, and have not been retired since."""
    books = record.config.books
    dates_by_name: dict[str, list[Dates]] = {}
    for outline in record.outlines(kept_as(kind).table, "book"):
        for name, has_rows in zip(outline.names, outline.has_rows, strict=True):
            dates_by_name.setdefault(name, []).append(outline.dates[has_rows])
    names_by_origin: dict[str, list[str]] = {}
    for name in sorted(dates_by_name, key=lambda name: dates_by_name[name][-1][-1], reverse=True):
        names_by_origin.setdefault(books.origin(name), []).append(name)
    next_day = record.days.date(record.days.on_or_before(record.last_published) + 1)
    for origin, names in names_by_origin.items():
        if origin in record.books and (books.retired_from(origin) or date.max) > next_day:
            dates = np.unique(np.concatenate([each for name in names for each in dates_by_name[name]]))
            yield _Recorded(origin, tuple(names), dates)


def _cached_vanished(
    record: Record, tonight: Tonight, kind: InputKind, file: str, desks: Sequence[_Recorded]
) -> Mapping[str, list[Entry]]:
    """The cache spares loading an old batch each evening for a desk that seldom reports."""
    latest = {each.names[0]: (each.origin, each.latest) for each in desks}
    first = min(each.latest for each in desks)
    last = max(each.latest for each in desks)
    work = partial(_vanished, record, tonight, kind, latest, first, last)
    sources = tonight.cache_keys(kind, first, last)
    if None in sources:
        return work()
    stamp = record.store.stamp(kept_as(kind).table, file)
    books = (sorted(record.books), record.config.books.model_dump_json())
    key = record.cache.key("vanished", kind.name, stamp, sources, latest, books)
    return record.cache.remembered(key, work)


def _vanished(
    record: Record,
    tonight: Tonight,
    kind: InputKind,
    latest: Mapping[str, tuple[str, date]],
    first: date,
    last: date,
) -> dict[str, list[Entry]]:
    """By origin, the entries of its `latest` snapshot that are gone, with nothing in their place.

    A row that was corrected, or booked to another desk, is a revision.
    """
    kept = kept_as(kind)
    dates = np.array([when for _, when in latest.values()], "datetime64[D]")
    on_record = record.store.read(kept.table, first, last).to_pandas(date_as_object=False)
    then, now = _unlike(on_record.drop(columns="run_id"), tonight.rows(kind, first, last), dates, kept.key)
    was = entries(kept, then)
    is_now = entries(kept, now)
    new = [each for each in is_now if each not in was]
    corrected = {(each.date, record.config.books.origin(each.book)) for each in new}
    rebooked: dict[tuple[date, str], set[str]] = {}
    for each in new:
        rebooked.setdefault((each.date, each.title), set()).add(record.config.books.origin(each.book))
    vanished: dict[str, list[Entry]] = {}
    for entry, says_anything in was.items():
        origin, when = latest.get(entry.book, ("", date.min))
        takers = rebooked.get((when, entry.title), ())
        is_rebooked = any(_may_take_over(taker, origin, record) for taker in takers)
        is_replaced = (when, origin) in corrected or is_rebooked
        if says_anything and entry.date == when and entry not in is_now and not is_replaced:
            vanished.setdefault(origin, []).append(entry)
    return vanished


def _may_take_over(taker: str, origin: str, record: Record) -> bool:
    """Whether a desk's rows can have been booked to another.

    Rows that leave their firm for a book that nobody has seen have more likely lost their column of books.
    """
    top, has_parent, _ = origin.partition("/")
    return taker in record.books or not has_parent or taker.partition("/")[0] == top


def _unlike(
    on_record: pd.DataFrame, parts: Sequence[pd.DataFrame], dates: Dates, key: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of some dates that only the record has, and those that only tonight's files have.

    On most evenings there are none, and then no entry has to be made.
    """
    columns = [*key, "content"] if "content" in on_record else list(key)
    sides = [on_record.assign(is_new=False), *(part.assign(is_new=True) for part in parts)]
    rows = pd.concat([side[np.isin(side["date"].to_numpy().astype(dates.dtype), dates)] for side in sides])
    rows = rows[~rows.duplicated(columns, keep=False)]
    return rows[~rows["is_new"]], rows[rows["is_new"]]


def _of_latest(
    record: Record, kind: InputKind, recorded: _Recorded, desk: Desk | None, gone: Sequence[Entry]
) -> Absence | None:
    """The absence of a desk's latest snapshot, or of the entries of it that are `gone`."""
    latest = recorded.latest
    if latest <= record.forgotten_until(kind, recorded.names[0]):
        return None
    dates = desk.dates if desk else recorded.dates[:0]
    before = dates[dates <= recorded.dates[-1]]
    after = dates[len(before) :]
    is_partly_there = len(before) > 0 and before[-1] == recorded.dates[-1]
    # A row that cannot be read is not kept, and has rejected its snapshot already.
    is_rejected = desk is not None and is_partly_there and desk.snapshots.rejected[len(before) - 1] != ""
    is_redated = len(after) > 0 and after[0] <= np.datetime64(record.last_published)
    gone = _unexpired(record, gone)
    if is_rejected or is_redated or not gone:
        return None

    first = latest
    if is_partly_there:
        what = f"{a_few([each.title for each in gone])} in the snapshot of {{}} of {latest}"
        remedy = "If a position is closed, give it a row of zero."
    else:
        if len(before):
            first = recorded.dates[recorded.dates > before[-1]][0].item()
        elif not len(after):
            first = recorded.dates[0].item()
        what = f"the rows of {{}} for {period(first, latest)}"
        remedy = _IF_CLOSED if desk is None else ""
    if not record.had_a_var(recorded.origin, since=first):
        return None
    end = record.days.on_or_after(after[0].item()) - 1 if len(after) else FOR_EVER
    return Absence(
        kind=kind,
        names=recorded.names,
        first=first,
        last=latest,
        what=what,
        days=Span(record.days.on_or_after(first), end),
        forget_until=latest,
        other_remedy=remedy,
    )


def _unexpired(record: Record, gone: Sequence[Entry]) -> list[Entry]:
    """Those that are not of contracts which have matured, by the terms on the record."""
    is_gone = pc.field("instrument").isin([each.instrument for each in gone])
    expired = set()
    for row in record.store.read(kept_as(INSTRUMENTS).table, where=is_gone).to_pylist():
        maturity = json.loads(row["content"])[0].get("maturity")
        if maturity and date.fromisoformat(maturity) <= record.last_published:
            expired.add(row["instrument"])
    return [each for each in gone if each.instrument not in expired]


def _of_first_trades(
    record: Record, kind: InputKind, recorded: _Recorded, desk: Desk | None
) -> Absence | None:
    """The absence of what came before a desk's first trade. Each sum lacks it, until holdings are given."""
    if desk is None or not desk.snapshots.is_from_trades[0]:
        return None
    earlier = recorded.dates[recorded.dates < desk.dates[0]]
    # With as many days of trades as before, the first has only been given another date.
    is_redated = (desk.dates <= recorded.dates[-1]).sum() >= len(recorded.dates)
    if not len(earlier) or is_redated:
        return None
    holdings = desk.snapshots.days[~desk.snapshots.is_from_trades]
    end = int(holdings[0]) - 1 if len(holdings) else FOR_EVER
    if end < record.first_new_day - 1 or not record.had_a_var(recorded.origin, since=earlier[0].item()):
        return None
    return Absence(
        kind=kind,
        names=recorded.names,
        first=earlier[0].item(),
        last=date.max,
        what=f"the rows of {{}} up to {earlier[-1]}, on which its later trades build",
        days=Span(record.days.on_or_after(earlier[0].item()), end),
        forget_until=earlier[-1].item(),
        other_remedy="To archive trades, give the holdings that they led to.",
    )
