"""Filing the rows of a desk that has moved under one name, its origin."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tasks.errors import ConfigError
from tasks.quality.checks import FileCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import BookSettings
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import date_of, dates_of, each_row, place


@dataclass(frozen=True)
class Superseded:
    """A date on which rows under a desk's older name are passed over for those under `book`.

    It is cached, so it has no business day: those move when the prices' first day does.
    """

    message: str
    book: str
    date: datetime.date | None

    def finding(self, days: Dates) -> Finding:
        day = int(np.searchsorted(days, np.datetime64(self.date)))
        return Finding(FileCheck.UNKNOWN_BOOK, self.message, Subject.of_book(self.book), Span(day), self.date)


def by_origin(rows: pd.DataFrame, days: Dates, settings: BookSettings) -> tuple[pd.DataFrame, list[Finding]]:
    """What `file_by_origin` gives, with a finding for each date on which rows are passed over."""
    rows, superseded = file_by_origin(rows, settings)
    return rows, [each.finding(days) for each in superseded]


def file_by_origin(rows: pd.DataFrame, settings: BookSettings) -> tuple[pd.DataFrame, list[Superseded]]:
    """The rows, with each book's origin for its name.

    A feed may take up a new name early or late. On a date with rows under two names, the newer counts.
    """
    if not settings.moves:
        return rows, []
    origins = {name: settings.origin(name) for name in rows["book"].cat.categories}
    dates = dates_of(rows)
    is_superseded = np.zeros(len(rows), bool)
    superseded: list[Superseded] = []
    for origin in sorted(set(origins.values())):
        spells = [(since, name) for since, name in settings.spells(origin) if name in origins]
        for turn, (since, name) in enumerate(spells):
            # A desk that moves back has a name twice.
            older = {each for _, each in spells[:turn]} - {each for _, each in spells[turn:]}
            if older:
                dates_of_newer = dates[(rows["book"] == name).to_numpy()]
                in_both = rows["book"].isin(older).to_numpy() & np.isin(dates, dates_of_newer)
                superseded += _superseded(rows[in_both], name, since)
                is_superseded |= in_both
    rows = rows.assign(book=rows["book"].map(origins).astype("category"))
    return rows[~is_superseded].reset_index(drop=True), superseded


def _superseded(rows: pd.DataFrame, name: str, since: datetime.date) -> Iterator[Superseded]:
    """One for each date of the rows that `name` supersedes. Rows of zero only close the old name."""
    has_amounts = rows.select_dtypes("float").fillna(0).ne(0).any(axis=1).to_numpy()
    for row in each_row(rows[has_amounts].sort_values("date").drop_duplicates("date")):
        when = date_of(row)
        if when and when < since:
            raise ConfigError(
                f"{place(row)}: {row.book!r} and {name!r} both have rows for {when}, so they are two books, "
                f"and `books.moves` cannot make them one on {since}. Correct the date. To merge two books, "
                "retire one."
            )
        message = (
            f"{place(row)}: {row.book!r} has moved to {name!r}, and both have rows for {when}. Only those of "
            f"{name!r} are used. Take the others out."
        )
        yield Superseded(message, name, when)
