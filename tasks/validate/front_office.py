"""Checks on the front office's P&L file."""

from collections.abc import Mapping

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from tasks.ingest import Table
from tasks.inputs import PNL
from tasks.portfolio.books import Book
from tasks.portfolio.front_office import PNL_COLUMNS, FrontOffice
from tasks.quality.checks import FileCheck, PnlCheck, PriceCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.gate.input_rows import (
    columns_of,
    date_of,
    dates_of,
    day_of,
    did_you_mean,
    each_row,
    is_repeated,
    place,
    repeats,
    tidy_books,
)
from tasks.validate.gate.judging import Gate
from tasks.validate.positions.moved_rows import by_origin


def check_pnl(
    table: Table | None, days: Dates, books: Mapping[str, Book], config: Config, gate: Gate, refused: Integers
) -> tuple[dict[str, FrontOffice], list[Finding]]:
    """A rejected row counts as P&L that has not come. So do the `refused` ones, which fail a user's suite.

    The rows are filed by their books' origin.
    """
    if table is None or table.rows.empty:
        return {}, []
    quality = config.quality
    rows = table.rows.assign(book=tidy_books(table.rows["book"]), is_refused=table.rows.index.isin(refused))
    rows, findings = by_origin(rows, days, config.books)
    dates = dates_of(rows)
    day = day_of(days, dates)
    is_open = np.append(days, np.datetime64("NaT"))[day] == dates
    amounts: Floats = rows[list(PNL_COLUMNS)].to_numpy(float)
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
    derived = {
        "differs_from_first": disagrees,
        "is_on_closed_day": in_range & ~is_open & (np.nan_to_num(amounts) != 0).any(axis=1),
        "is_of_unknown_book": is_first_of_book.to_numpy(),
    }
    verdict = gate.judge("pnl", PNL.checks.suite, columns_of(rows) | derived, is_repeated(first))
    failing = {
        check: verdict.rows(check)
        for check in (
            PnlCheck.INVALID_PNL,
            PriceCheck.DUPLICATE,
            PriceCheck.CLOSED_DAY,
            FileCheck.UNKNOWN_BOOK,
        )
    }
    # Of rows with one key the first counts, and one that differs from it is worse than a duplicate.
    failing[PriceCheck.DUPLICATE] = failing[PriceCheck.DUPLICATE][
        ((first >= 0) & ~disagrees & ~unreadable)[failing[PriceCheck.DUPLICATE]]
    ]
    for check, positions in failing.items():
        for position, row in zip(positions, each_row(rows, positions), strict=True):
            earlier = f"row {rows['row'].iloc[first[position]]}"
            if check == FileCheck.UNKNOWN_BOOK:
                known = [name for name, book in books.items() if book.first_day <= day[position]]
                cause = (
                    f"the book {row.book!r} has no positions by "
                    f"{date_of(row)}.{did_you_mean(row.book, known)}"
                )
            elif check == PriceCheck.CLOSED_DAY:
                cause = (
                    f"{date_of(row)} is no business day, so this P&L is left out. Date it on the next one."
                )
            elif check == PriceCheck.DUPLICATE:
                cause = f"it repeats {earlier}, and counts once."
            elif unreadable[position]:
                cause = row.problem or "the date or the book is empty. Fill it in."
            else:
                cause = f"it disagrees with {earlier} about {row.book} on {date_of(row)}. Keep one of them."
            known_on = None if row.date is None else int(day[position])
            findings.append(
                Finding(
                    check, f"{place(row)}: {cause}", Subject.of_row(row.book), Span(known_on), date_of(row)
                )
            )

    rejected = np.concatenate(
        [np.flatnonzero(rows["is_refused"])]
        + [failing[check] for check in failing if quality.severity_of(check) == "critical"]
    )
    front_office = {}
    for book, group in rows.groupby("book", observed=True).indices.items():
        positions = np.asarray(group)
        by_day = np.full((len(days), len(PNL_COLUMNS)), np.nan)
        on_calendar = positions[is_open[positions]]
        by_day[day[on_calendar]] = amounts[on_calendar]
        by_day[day[np.intersect1d(on_calendar, rejected)]] = np.nan
        by_day[np.isnan(by_day[:, 0])] = np.nan
        front_office[str(book)] = FrontOffice(int(day[positions].min()), by_day)
    return front_office, findings
