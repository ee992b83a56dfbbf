"""Checks on the positions file, and the snapshots that pass them."""

import numpy as np
import pandas as pd

from tasks.errors import DataError
from tasks.ingest import Table
from tasks.portfolio.books import Snapshots
from tasks.quality.checks import Finding
from tasks.settings.calendars import Dates
from tasks.settings.config import QualitySettings
from tasks.validate.gate import Bound, failing_rows
from tasks.validate.input_rows import date_of, dates_of, day_of, each_row, place, repeats, tidy_books
from tasks.validate.terms import Terms


def check_positions(
    table: Table, days: Dates, terms: Terms, quality: QualitySettings
) -> tuple[dict[str, Snapshots], list[Finding]]:
    """A bad row rejects its snapshot; one without a date rejects all of its book's."""
    rows = table.rows.assign(book=tidy_books(table.rows["book"]))
    if rows.empty:
        raise DataError(
            f"{', '.join(table.digests)} holds no positions. Add rows of date, book, instrument, quantity."
        )
    for row in each_row(rows[rows["book"].isna()]):
        raise DataError(f"{place(row)}: the book is empty, so no book can be trusted. Fill it in.")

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
        quality,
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

    snapshots = {
        str(book): _snapshots(group, days, [finding for finding in findings if finding.book == book])
        for book, group in rows.groupby("book", observed=True)
    }
    return snapshots, findings


def _snapshots(rows: pd.DataFrame, days: Dates, findings: list[Finding]) -> Snapshots:
    dates = np.unique(dates_of(rows[rows["date"].notna()]))
    dates = dates if len(dates) else days[:1]
    rows = rows[rows["date"].notna() & rows["instrument"].notna()]
    instruments = sorted(map(str, rows["instrument"].unique()))
    column = rows["instrument"].cat.set_categories(instruments).cat.codes.to_numpy()
    amounts = np.zeros((2, len(dates), len(instruments)))
    amounts[:, np.searchsorted(dates, dates_of(rows)), column] = (
        rows[["quantity", "value"]].fillna(0).to_numpy().T
    )
    rejected = np.full(len(dates), "", object)
    for finding in reversed(findings):
        rejected[dates == np.datetime64(finding.date) if finding.date else slice(None)] = finding.message
    return Snapshots(day_of(days, dates), tuple(instruments), amounts[0], amounts[1], rejected)
