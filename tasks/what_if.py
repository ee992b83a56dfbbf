"""A project with trades added to the positions of one day."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from tasks.errors import DataError
from tasks.ingest import Table
from tasks.project import Project
from tasks.validate import validate
from tasks.validate.rows import did_you_mean, place, records, tidy_book

# The trades go into a book under their own, which adds them up as it does for any parent.
_TRADES = "(trades)"


def with_trades(project: Project, trades: Table, day: date) -> Project:
    position = project.day_until(day)
    books = [name for name, book in project.books.items() if book.first_day <= position]
    priced = set(project.inputs.prices.rows["instrument"].cat.categories)
    if trades.rows.empty:
        raise DataError(
            f"{', '.join(trades.digests)} holds no trades. Add rows of book, instrument, quantity."
        )
    for row in records(trades.rows):
        if row.problem or row.book is None or row.instrument is None:
            raise DataError(
                f"{place(row)}: {row.problem or 'the book or the instrument is empty. Fill it in.'}"
            )
        if tidy_book(row.book) not in books:
            raise DataError(
                f"{place(row)}: there is no book {row.book!r} on {day}.{did_you_mean(row.book, books)}"
            )
        if row.instrument not in priced:
            raise DataError(
                f"{place(row)}: {row.instrument!r} has no prices.{did_you_mean(row.instrument, priced)}"
            )

    rows = trades.rows.assign(date=np.datetime64(day, "s"))
    rows["book"] = [f"{tidy_book(book)}/{_TRADES}/{number}" for number, book in enumerate(rows["book"])]
    positions = project.inputs.positions
    combined = pd.concat([positions.rows, rows], ignore_index=True)
    combined = combined.astype(dict.fromkeys(("book", "instrument", "file", "problem"), "category"))
    inputs = replace(project.inputs, positions=replace(positions, rows=combined))
    traded = validate(project.config, inputs, [project.date(0), day])
    kept = {
        name: replace(book, children=tuple(child for child in book.children if child in project.books))
        for name, book in traded.books.items()
        if name in project.books
    }
    return replace(traded, books=kept, front_office=project.front_office)
