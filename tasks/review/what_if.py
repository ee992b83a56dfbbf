"""The inputs, with trial trades added to the positions of one day."""

from dataclasses import replace
from datetime import date

import numpy as np

from tasks.assemble import RunInputs, validate_and_assemble
from tasks.book_parts import PositionKind
from tasks.errors import DataError
from tasks.ingest import InputTables, Table
from tasks.ingest.holdings.batches import Batch
from tasks.inputs import INSTRUMENTS
from tasks.portfolio.instrument_types.catalogue import TYPES_WITHOUT_PRICES
from tasks.settings.books import tidy_book
from tasks.settings.config import Config
from tasks.settings.currencies import CURRENCIES
from tasks.validate.gate.input_rows import did_you_mean, each_row, place


def with_trades(
    config: Config, tables: InputTables, inputs: RunInputs, trades: Table, as_of: date
) -> RunInputs:
    """The same books, each with its trades as trial positions from the close of `as_of`.

    `inputs` are what the `tables` came to without the trades.
    """
    _check_trades(trades, tables, inputs, as_of)
    feed = tables.positions
    with_trial = replace(feed, batches=[*feed.batches, _trial_batch(trades, as_of)])
    traded_tables = replace(tables, positions=with_trial)
    traded = validate_and_assemble(config, traded_tables, covering=[inputs.days.date(0), as_of])
    # The trades are no input to keep on the record, and the front office knows nothing of them.
    return replace(traded, as_used=inputs.as_used, front_office=inputs.front_office)


def _check_trades(trades: Table, tables: InputTables, inputs: RunInputs, as_of: date) -> None:
    """Each trade must be in a book of that day, and in an instrument that can be valued."""
    if trades.rows.empty:
        raise DataError(
            f"{', '.join(trades.digests)} holds no trades. Add rows of book, instrument, quantity."
        )
    day = inputs.days.on_or_before(as_of)
    books = [name for name, book in inputs.books.items() if book.is_named[day]]
    priced = set(tables.prices.rows["instrument"].cat.categories)
    can_be_valued = priced | _needing_no_prices(tables.of(INSTRUMENTS))
    for row in each_row(trades.rows):
        if row.problem or row.book is None or row.instrument is None:
            cause = row.problem or "the book or the instrument is empty. Fill it in."
        elif tidy_book(row.book) not in books:
            cause = f"there is no book {row.book!r} on {as_of}.{did_you_mean(row.book, books)}"
        elif row.instrument not in can_be_valued:
            cause = f"{row.instrument!r} has no prices.{did_you_mean(row.instrument, priced)}"
        else:
            continue
        raise DataError(f"{place(row)}: {cause}")


def _needing_no_prices(instruments: Table | None) -> set[str]:
    """The currencies, and the balances and contracts that are listed."""
    if instruments is None:
        return set(CURRENCIES)
    rows = instruments.rows
    return {*CURRENCIES, *rows["instrument"][rows["type"].isin(TYPES_WITHOUT_PRICES)]}


def _trial_batch(trades: Table, as_of: date) -> Batch:
    """The trades, as rows like those of the positions file."""
    rows = trades.rows.assign(
        date=np.datetime64(as_of, "s"), is_trade=False, stated_value=np.nan, share=np.nan
    )
    return Batch(
        key=str(trades.digests),
        dates=(as_of, as_of),
        instruments=list(rows["instrument"].cat.categories),
        rows=lambda: rows,
        kind=PositionKind.TRIAL,
    )
