"""Checks on the positions file, and the snapshots that pass them."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from tasks.errors import DataError
from tasks.ingest import Table
from tasks.portfolio.books import Snapshots
from tasks.quality.checks import Finding
from tasks.settings.books import DEEPEST_NESTING
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.book_names import screen_books
from tasks.validate.desk import Desk
from tasks.validate.gate import Bound, failing_rows
from tasks.validate.input_rows import date_of, dates_of, day_of, each_row, place, repeats, tidy_books
from tasks.validate.moved_rows import by_origin
from tasks.validate.terms import Terms


def check_positions(
    table: Table, days: Dates, terms: Terms, config: Config
) -> tuple[dict[str, Desk], list[Finding]]:
    """The desks by origin. A bad row rejects its snapshot; one without a date rejects all of its book's."""
    rows = table.rows.assign(book=tidy_books(table.rows["book"]))
    if rows.empty:
        raise DataError(
            f"{', '.join(table.digests)} holds no positions. Add rows of date, book, instrument, quantity."
        )
    for row in each_row(rows[rows["book"].isna()]):
        raise DataError(f"{place(row)}: the book is empty, so no book can be trusted. Fill it in.")
    too_deep = [name for name in rows["book"].cat.categories if name.count("/") >= DEEPEST_NESTING]
    for row in each_row(rows[rows["book"].isin(too_deep)]):
        raise DataError(
            f"{place(row)}: the book is nested over {DEEPEST_NESTING} levels deep. Use fewer slashes."
        )
    rows, superseded = by_origin(rows, days, config.books)

    absolute = [name for name, instrument in terms.listed.items() if instrument.is_absolute]
    by_value = rows["instrument"].isin(absolute) & (rows["value"].fillna(0) != 0)
    unreadable = rows["problem"].notna() | rows["date"].isna() | rows["instrument"].isna() | by_value
    first = repeats(rows, ["date", "book", "instrument"])
    failing = failing_rows(
        "positions",
        {
            "invalid_position": Bound(unreadable.to_numpy(np.int8), at_most=0),
            "duplicate_position": Bound(np.where(unreadable, -1, first), at_most=-1),
        },
        config.quality,
    )

    day = day_of(days, dates_of(rows))
    findings = []
    for check, positions in failing.items():
        for position, row in zip(positions, each_row(rows, positions), strict=True):
            if check == "duplicate_position":
                cause = (
                    f"{row.book} holds {row.instrument} twice on {date_of(row)} (also row "
                    f"{rows['row'].iloc[first[position]]}). Add the two up into one row."
                )
            elif row.problem or row.date is None or row.instrument is None:
                cause = row.problem or "the date or the instrument is empty. Fill it in."
            else:
                cause = f"{row.instrument} has absolute returns, so give its `quantity`, not its `value`."
            known = None if row.date is None else int(day[position])
            findings.append(
                Finding(check, f"{place(row)}: {cause}", known, date_of(row), row.book, row.instrument)
            )

    desks = {
        str(book): _desk(
            rows.iloc[positions], days, [finding for finding in findings if finding.book == book]
        )
        for book, positions in rows.groupby("book", observed=True).indices.items()
    }
    desks, rejections = screen_books(desks, days, config.books)
    # A finding carries the name that the book had on its day.
    named = [
        replace(
            each,
            book=config.books.name_on(each.book or "", each.date or date.min),
            last_day=_last_spoilt(each, desks, days),
        )
        for each in findings
    ]
    return desks, [*named, *rejections, *superseded]


def _desk(rows: pd.DataFrame, days: Dates, findings: list[Finding]) -> Desk:
    dates = np.unique(dates_of(rows[rows["date"].notna()]))
    dates = dates if len(dates) else days[:1]
    rows = rows[rows["date"].notna() & rows["instrument"].notna()]
    instruments = sorted(map(str, rows["instrument"].unique()))
    cell = (
        np.searchsorted(dates, dates_of(rows)),
        rows["instrument"].cat.set_categories(instruments).cat.codes.to_numpy(),
    )
    quantity, value = np.zeros((2, len(dates), len(instruments)))
    quantity[cell], value[cell] = rows[["quantity", "value"]].fillna(0).to_numpy().T
    source_row = np.full(quantity.shape, -1, np.int32)
    source_row[cell] = np.arange(len(rows))
    rejected = np.full(len(dates), "", object)
    for finding in reversed(findings):
        rejected[dates == np.datetime64(finding.date) if finding.date else slice(None)] = finding.message
    snapshots = Snapshots(day_of(days, dates), tuple(instruments), quantity, value, source_row >= 0, rejected)
    return Desk(snapshots, dates, source_row, rows[["file", "row"]])


def _last_spoilt(finding: Finding, desks: Mapping[str, Desk], days: Dates) -> int | None:
    """A bad snapshot holds until the next one."""
    desk = desks.get(finding.book or "")
    return None if desk is None or finding.day is None else desk.last_day_of(finding.day, len(days))
