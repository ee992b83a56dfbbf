"""The inputs, with trades added to the positions of one day."""

from dataclasses import replace
from datetime import date

import numpy as np

from tasks.assemble import RunInputs, validate_and_assemble
from tasks.errors import DataError
from tasks.ingest import Table
from tasks.ingest.holdings.batches import Batch
from tasks.inputs import INSTRUMENTS
from tasks.portfolio.books import TRIAL_TRADES
from tasks.portfolio.instrument_types.catalogue import TYPES_WITHOUT_PRICES
from tasks.settings.books import tidy_book
from tasks.settings.config import Config
from tasks.settings.currencies import CURRENCIES
from tasks.validate.gate.input_rows import did_you_mean, each_row, place


def with_trades(config: Config, inputs: RunInputs, trades: Table, as_of: date) -> RunInputs:
    day = inputs.days.on_or_before(as_of)
    books = [name for name, book in inputs.books.items() if book.is_named[day]]
    priced = set(inputs.as_read.prices.rows["instrument"].cat.categories)
    listed = inputs.as_read.of(INSTRUMENTS)
    needs_none = CURRENCIES.union(
        listed.rows["instrument"][listed.rows["type"].isin(TYPES_WITHOUT_PRICES)] if listed else ()
    )
    if trades.rows.empty:
        raise DataError(
            f"{', '.join(trades.digests)} holds no trades. Add rows of book, instrument, quantity."
        )
    for row in each_row(trades.rows):
        if row.problem or row.book is None or row.instrument is None:
            raise DataError(
                f"{place(row)}: {row.problem or 'the book or the instrument is empty. Fill it in.'}"
            )
        if tidy_book(row.book) not in books:
            raise DataError(
                f"{place(row)}: there is no book {row.book!r} on {as_of}.{did_you_mean(row.book, books)}"
            )
        if row.instrument not in priced | needs_none:
            raise DataError(
                f"{place(row)}: {row.instrument!r} has no prices.{did_you_mean(row.instrument, priced)}"
            )

    rows = trades.rows.assign(
        date=np.datetime64(as_of, "s"), is_trade=False, stated_value=np.nan, share=np.nan
    )
    rows["book"] = [f"{tidy_book(book)}/{TRIAL_TRADES}/{number}" for number, book in enumerate(rows["book"])]
    rows = rows.astype({"book": "category"})
    key = inputs.as_read.cache.key("trades", trades.digests, as_of)
    batch = Batch(key, (as_of, as_of), list(rows["instrument"].cat.categories), lambda: rows)
    feed = inputs.as_read.positions
    tables = replace(inputs.as_read, positions=replace(feed, batches=[*feed.batches, batch]))
    traded = validate_and_assemble(config, tables, [inputs.days.date(0), as_of])
    kept = {
        name: replace(
            book, children={child: days for child, days in book.children.items() if child in inputs.books}
        )
        for name, book in traded.books.items()
        if name in inputs.books
    }
    return replace(traded, as_read=inputs.as_read, books=kept, front_office=inputs.front_office)
