"""Findings on the sources as a whole: how each file was read, and how far the calendars reach."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from tasks.ingest import InputTables
from tasks.quality.checks import CHECKS, FileCheck, PriceCheck, RunCheck
from tasks.quality.findings import EACH_RUN, Finding, Span, Subject
from tasks.settings.calendars import Calendar, Dates
from tasks.validate.gate.input_rows import each_row, place
from tasks.validate.positions.doubted_files import is_about_positions

_CALENDAR_NOTICE_DAYS = 60


def file_findings(tables: InputTables, days: Dates, first_held: int, last_priced: int) -> Iterator[Finding]:
    for note in (note for table in tables.present for note in table.notes):
        check = CHECKS.get(note.kind, FileCheck.FILE_NOTE)
        if check is PriceCheck.DOUBTFUL_UNIT or is_about_positions(note):
            continue  # It is set against the series or the books that it concerns.
        day: int | None = max(int(np.searchsorted(days, np.datetime64(note.date or date.min))), first_held)
        # What needs attention is repeated on each run; how a file was read is recorded once.
        if check != FileCheck.FILE_NOTE and (note.date is None or (day or 0) > last_priced):
            day = None
        subject = Subject.of_source() if note.instrument is None else Subject.of_instrument(note.instrument)
        yield Finding(check, note.message, subject, Span(day), note.date)
    rows = tables.prices.rows
    for row in each_row(rows[rows["instrument"].isna()]):
        message = f"{place(row)}: {row.problem or 'the instrument is empty.'}"
        yield Finding(PriceCheck.UNREADABLE_PRICE, message, Subject.of_source(), EACH_RUN)


def doubts_on_units(tables: InputTables) -> Iterator[Finding]:
    """The notes that a price file may be in another unit. Unlike the others, they flag its series."""
    for note in tables.prices.notes:
        if note.kind == PriceCheck.DOUBTFUL_UNIT and note.instrument:
            yield Finding(
                PriceCheck.DOUBTFUL_UNIT, note.message, Subject.of_instrument(note.instrument), EACH_RUN
            )


def calendar_ends(calendars: Sequence[Calendar], newest: date) -> Iterator[Finding]:
    for name, end in {calendar.name: calendar.end for calendar in reversed(calendars)}.items():
        if end and (end - newest).days <= _CALENDAR_NOTICE_DAYS:
            message = (
                f"The holidays of {name} are known only up to {end}; after that its usual week and close are "
                f"assumed. Upgrade exchange_calendars, or list those of {end.year + 1} as `extra_holidays` "
                f"under [calendars.{name}]."
            )
            yield Finding(RunCheck.CALENDAR_END, message, Subject.of_run(), EACH_RUN)
