"""What is missed of any input, from its declaration alone: rows in force, history, and columns."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from tasks.assemble.absences.absence import Absence, kept_as, named_in
from tasks.assemble.absences.entries import Entry, entries
from tasks.assemble.absences.history import as_absence, holes, outlines_in_reach
from tasks.assemble.absences.record import Record
from tasks.assemble.absences.tonight import Tonight
from tasks.inputs import InputKind
from tasks.inputs.declaration import InColumns, Kept, Reach
from tasks.quality.findings import FOR_EVER, Span
from tasks.validate.gate.input_rows import dates_of, with_tidy_books

_THE_FIRM = "the firm"


def absent_rows_in_force(record: Record, tonight: Tonight, kind: InputKind) -> Iterator[Absence]:
    """Rows that still hold, and are gone with nothing in their place. Those that were superseded may go."""
    kept = kept_as(kind)
    was = entries(kept, record.store.read(kept.table).to_pandas(date_as_object=False))
    if not was:
        return
    now = [entry for rows in tonight.rows(kind, date.min, date.max) for entry in entries(kept, rows)]
    books = record.config.books

    def subject(entry: Entry) -> tuple[str, str, str]:
        return books.origin(entry.book), entry.instrument, entry.label

    in_force = {subject(entry): entry for entry in sorted(was, key=lambda entry: entry.date)}
    if kept.reach is Reach.UNTIL_NEXT_SNAPSHOT:
        latest = {entry.book: entry.date for entry in sorted(was, key=lambda entry: entry.date)}
        in_force = {key: entry for key, entry in in_force.items() if entry.date == latest[entry.book]}
    new = [entry for entry in now if entry not in was and entry.date <= record.last_published]
    redated = set(map(subject, new))
    # A row that cannot be read is not kept, and is told as such.
    corrected = {(each.date, each.book or each.instrument) for each in new} | _unreadable(tonight, kind)
    given = set(now)
    for key, entry in in_force.items():
        name = entry.book or entry.instrument
        is_replaced = key in redated or (entry.date, name) in corrected or (None, name) in corrected
        is_in_use = key[0] in record.books if entry.book else not name or name in tonight.instruments_in_use
        retired_from = books.retired_from(key[0]) if entry.book else None
        if retired_from and record.days.on_or_after(retired_from) <= record.first_new_day:
            continue
        later = [each.date for each in now if each.date > entry.date and subject(each) == key]
        last_day = record.days.on_or_after(min(later)) - 1 if later else FOR_EVER
        if (
            was[entry]
            and is_in_use
            and not (entry in given or is_replaced)
            and last_day >= record.first_new_day
        ):
            yield Absence(
                kind=kind,
                names=(name or _THE_FIRM,),
                first=entry.date,
                last=entry.date,
                what=f"the {entry.label or kept.noun} of {{}} from {entry.date}",
                days=Span(record.days.on_or_after(entry.date), last_day),
                forget_until=entry.date,
                instruments=(entry.instrument,),
            )


def _unreadable(tonight: Tonight, kind: InputKind) -> set[tuple[date | None, str]]:
    table = tonight.checked.validation.tables.of(kind)
    column = named_in(kept_as(kind))
    if table is None:
        return set()
    rows = with_tidy_books(table.rows[table.rows["problem"].notna()])
    names = rows[column].tolist() if column else [""] * len(rows)
    return set(zip(dates_of(rows).tolist(), names, strict=True))


def absent_history(record: Record, tonight: Tonight, kind: InputKind) -> Iterator[Absence]:
    """Days that are gone from an input whose rows touch the holders of their instruments."""
    names = list(tonight.instruments_in_use)
    has_come = np.zeros((len(names), len(record.days) + 1), bool)
    for rows in tonight.rows(kind, date.min, date.max):
        series = pd.Index(names).get_indexer(pd.Index(rows["instrument"].astype(object)))
        days = np.searchsorted(record.days.dates, dates_of(rows))
        has_come[series[series >= 0], days[series >= 0]] = True
    for hole in holes(record, kind, outlines_in_reach(record, kind), names, has_come[:, :-1]):
        yield from as_absence(record, kind, hole, (hole.name,), may_be_trimmed=True)


def absent_columns(record: Record, tonight: Tonight, kind: InputKind) -> Iterator[Absence]:
    """Rows that are still there, in a file that has lost a column which they filled."""
    kept = kept_as(kind)
    table = tonight.checked.validation.tables.of(kind)
    if table is None or not any(table.absent_columns.values()):
        return
    periods = record.store.periods(kept.table)
    recent = periods if kept.reach is Reach.EVERY_LATER_DAY else periods[-2:]
    on_record = record.store.read_periods(kept.table, recent).to_pandas(date_as_object=False)
    owner = named_in(kept)
    for column in sorted({column for absent in table.absent_columns.values() for column in absent}):
        filled = on_record[_fills(kept, on_record, column)]
        if filled.empty:
            continue
        files = [file for file, absent in table.absent_columns.items() if column in absent]
        lacking = with_tidy_books(table.rows[table.rows["file"].isin(files)])
        emptied = filled[_keys(kept, filled).isin(_keys(kept, lacking))]
        names = emptied[owner] if owner else np.full(len(emptied), _THE_FIRM)
        for name, dates in emptied["date"].groupby(np.asarray(names)):
            yield Absence(
                kind=kind,
                names=(str(name),),
                first=dates.min().date(),
                last=date.max,
                what=f"the column `{column}` of {{}}",
                days=Span(record.days.on_or_after(dates.min().date()), FOR_EVER),
                forget_until=record.last_published,
                other_remedy="A column that is there and empty is taken as meant.",
                instruments=(str(name),),
            )


def _fills(kept: Kept, rows: pd.DataFrame, column: str) -> "pd.Series[bool]":
    if isinstance(kept.cells, InColumns):
        return rows[column].fillna(0) != 0 if column in rows else pd.Series(False, rows.index)
    return rows["content"].str.contains(f'"{column}":(?!null)')


def _keys(kept: Kept, rows: pd.DataFrame) -> pd.MultiIndex:
    names = [rows[name].astype(object) for name in kept.key if name != "date"]
    return pd.MultiIndex.from_arrays([dates_of(rows), *names])
