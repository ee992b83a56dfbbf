"""Filing the rows of a desk that has moved under one name, its origin."""

import numpy as np
import pandas as pd

from tasks.errors import ConfigError
from tasks.quality.checks import FileCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import BookSettings
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import date_of, dates_of, each_row, place


def by_origin(
    rows: pd.DataFrame, days: Dates | None, settings: BookSettings
) -> tuple[pd.DataFrame, list[Finding]]:
    """A feed may take up a new name early or late. On a date with rows under two names, the newer counts."""
    if not settings.moves:
        return rows, []
    present = set(rows["book"].cat.categories)
    dates = dates_of(rows)
    origins = {name: settings.origin(name) for name in present}
    is_superseded = np.zeros(len(rows), bool)
    findings = []
    for origin in sorted(set(origins.values())):
        spells = [(since, name) for since, name in settings.spells(origin) if name in present]
        for turn, (since, name) in enumerate(spells):
            older = {each for _, each in spells[:turn]} - {each for _, each in spells[turn:]}
            of_older = rows["book"].isin(older).to_numpy()
            in_both = of_older & np.isin(dates, dates[(rows["book"] == name).to_numpy()])
            has_amounts = rows.select_dtypes("float").fillna(0).ne(0).any(axis=1).to_numpy()
            for row in each_row(rows[in_both & has_amounts].sort_values("date").drop_duplicates("date")):
                if (when := date_of(row)) and when < since:
                    raise ConfigError(
                        f"{place(row)}: {row.book!r} and {name!r} both have rows for {when}, so they are two "
                        f"books, and `books.moves` cannot make them one on {since}. Correct the date. To "
                        "merge two books, retire one."
                    )
                message = (
                    f"{place(row)}: {row.book!r} has moved to {name!r}, and both have rows for {when}. Only "
                    f"those of {name!r} are used. Take the others out."
                )
                day = None if days is None else int(np.searchsorted(days, np.datetime64(when)))
                findings.append(
                    Finding(FileCheck.UNKNOWN_BOOK, message, Subject.of_book(name), Span(day), when)
                )
            is_superseded |= in_both
    rows = rows.assign(book=rows["book"].map(origins).astype("category"))
    return rows[~is_superseded].reset_index(drop=True), findings
