"""Checks on the front office's P&L file."""

from collections.abc import Mapping

import numpy as np

from riskmodels.arrays import Floats
from tasks.ingest import Table
from tasks.portfolio.books import Book
from tasks.portfolio.front_office import FILE_COLUMNS, FrontOffice
from tasks.quality.checks import Finding
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.gate import Bound, failing_rows
from tasks.validate.input_rows import (
    date_of,
    dates_of,
    day_of,
    did_you_mean,
    each_row,
    place,
    repeats,
    tidy_books,
)
from tasks.validate.moved_rows import by_origin


def check_pnl(
    table: Table | None, days: Dates, books: Mapping[str, Book], config: Config
) -> tuple[dict[str, FrontOffice], list[Finding]]:
    """A rejected row counts as P&L that has not come. The rows are filed by their books' origin."""
    if table is None or table.rows.empty:
        return {}, []
    quality = config.quality
    rows, findings = by_origin(table.rows.assign(book=tidy_books(table.rows["book"])), days, config.books)
    dates = dates_of(rows)
    day = day_of(days, dates)
    is_open = np.append(days, np.datetime64("NaT"))[day] == dates
    amounts: Floats = rows[list(FILE_COLUMNS)].to_numpy(float)
    first = repeats(rows, ["date", "book"])
    disagrees = (first >= 0) & (np.nan_to_num(amounts) != np.nan_to_num(amounts[first])).any(axis=1)
    unreadable = (rows["problem"].notna() | rows["date"].isna() | rows["book"].isna()).to_numpy()
    born = (
        rows["book"]
        .astype(object)
        .map({book.origin: book.first_day for book in books.values()})
        .to_numpy(float)
    )
    in_range = (dates >= days[0]) & (day < len(days))
    unknown = in_range & ~unreadable & ~(born <= day)
    is_first_of_book = ~rows.assign(day=day)[unknown].sort_values("day").duplicated("book").reindex(
        rows.index, fill_value=True
    )
    measures = {
        "invalid_pnl": unreadable | disagrees,
        "duplicate": (first >= 0) & ~disagrees & ~unreadable,
        "closed_day": in_range & ~is_open & (np.nan_to_num(amounts) != 0).any(axis=1),
        "unknown_book": is_first_of_book.to_numpy(),
    }
    failing = failing_rows(
        "pnl", {check: Bound(m.astype(np.int8), at_most=0) for check, m in measures.items()}, quality
    )

    for check, positions in failing.items():
        for position, row in zip(positions, each_row(rows, positions), strict=True):
            earlier = f"row {rows['row'].iloc[first[position]]}"
            if check == "unknown_book":
                known = [name for name, book in books.items() if book.first_day <= day[position]]
                cause = (
                    f"the book {row.book!r} has no positions by "
                    f"{date_of(row)}.{did_you_mean(row.book, known)}"
                )
            elif check == "closed_day":
                cause = (
                    f"{date_of(row)} is no business day, so this P&L is left out. Date it on the next one."
                )
            elif check == "duplicate":
                cause = f"it repeats {earlier}, and counts once."
            elif unreadable[position]:
                cause = row.problem or "the date or the book is empty. Fill it in."
            else:
                cause = f"it disagrees with {earlier} about {row.book} on {date_of(row)}. Keep one of them."
            known_on = None if row.date is None else int(day[position])
            findings.append(Finding(check, f"{place(row)}: {cause}", known_on, date_of(row), row.book))

    rejected = np.concatenate(
        [failing[check] for check in failing if quality.severity_of(check) == "critical"]
    )
    front_office = {}
    for book, group in rows.groupby("book", observed=True).indices.items():
        positions = np.asarray(group)
        by_day = np.full((len(days), len(FILE_COLUMNS)), np.nan)
        on_calendar = positions[is_open[positions]]
        by_day[day[on_calendar]] = amounts[on_calendar]
        by_day[day[np.intersect1d(on_calendar, rejected)]] = np.nan
        by_day[np.isnan(by_day[:, 0])] = np.nan
        front_office[str(book)] = FrontOffice(int(day[positions].min()), by_day)
    return front_office, findings
