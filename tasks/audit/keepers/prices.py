"""The keeper of the prices: the series that the books need, and the quotes of their contracts."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Booleans
from tasks.audit.keepers.keeper import Keeper
from tasks.audit.keepers.needed_series import is_of_kept_series, kept_series, numbers_among
from tasks.audit.keepers.revised_prices import revised_prices
from tasks.audit.periods import Period, digest
from tasks.audit.revisions import Revision
from tasks.progress import tracked
from tasks.store.arrays import Column, as_numpy
from tasks.store.merge import Changes
from tasks.store.row_builder import RowBuilder, encoded, table_of


class _Grid(NamedTuple):
    """A month's prices, with a row for each series and a column for each day."""

    names: Column
    dates: Column
    price: Column
    close: Column


class _Quotes(NamedTuple):
    """Contracts' own prices, oldest first."""

    dates: Column
    names: Column
    price: Column

    def between(self, first: np.datetime64, last: np.datetime64) -> "_Quotes":
        own = slice(np.searchsorted(self.dates, first), np.searchsorted(self.dates, last, side="right"))
        return _Quotes(self.dates[own], self.names[own], self.price[own])


class PricesKeeper(Keeper):
    """The prices as the checks and the overrides have left them."""

    def periods(self) -> Iterator[Period]:
        prices = self.inputs.prices
        dates = self.inputs.days.dates[: self.last + 1]
        names = np.array(list(self.inputs.market.index), object)
        is_kept = kept_series(self.inputs, self.last)
        all_quotes = self._quotes()
        for month in tracked(_months(dates), "auditing", "months of prices"):
            series = np.flatnonzero(is_kept & np.isfinite(prices.price[:, month]).any(axis=1))
            grid = _Grid(
                names[series], dates[month], prices.price[series, month], prices.close[series, month]
            )
            quotes = all_quotes.between(grid.dates[0], grid.dates[-1])
            if len(series) or len(quotes.dates):
                name = str(grid.dates[0].astype("datetime64[M]"))
                yield Period(name, _label(grid, quotes), partial(_rows, self.table, grid, quotes))

    def _quotes(self) -> _Quotes:
        """Those of the contracts that a book has held so far."""
        dates = self.inputs.days.dates
        if (contracts := self.inputs.market.contracts) is None:
            return _Quotes(dates[:0], np.empty(0, object), np.empty(0))
        quotes = contracts.quotes
        names = np.array(list(contracts.listed.index), object)
        rows = np.flatnonzero(contracts.first_held[quotes.contract] <= self.last)
        rows = rows[np.argsort(quotes.day[rows], kind="stable")]
        return _Quotes(dates[quotes.day[rows]], names[quotes.contract[rows]], quotes.price[rows])

    def is_emptied(self, period: str) -> bool:
        return False

    def is_withdrawn(self, on_record: pa.Table) -> Booleans:
        """A price counts as removed only if the files have others before and after it.

        A quote needs only an earlier one, since no gap is reported if a contract's last quotes go.
        """
        is_history = as_numpy(on_record["date"]) <= np.datetime64(self.last_date)
        return np.asarray(
            is_history & (self._lies_in_a_series(on_record) | self._lies_among_quotes(on_record))
        )

    def _lies_in_a_series(self, on_record: pa.Table) -> Booleans:
        inputs = self.inputs
        dates = as_numpy(on_record["date"])
        series = numbers_among(on_record, list(inputs.market.index))
        day = np.searchsorted(inputs.days.dates[: self.last], dates)
        latest = inputs.prices.latest
        has_earlier = (dates >= inputs.days.dates[0]) & (latest[series, day] >= 0)
        has_later = latest[series, -1] > day
        return np.asarray(is_of_kept_series(on_record, inputs, self.last) & has_earlier & has_later)

    def _lies_among_quotes(self, on_record: pa.Table) -> Booleans:
        contracts = self.inputs.market.contracts
        if contracts is None or not len(contracts.quotes.day):
            return np.zeros(len(on_record), bool)
        contract = numbers_among(on_record, list(contracts.listed.index))
        first = np.searchsorted(contracts.quotes.contract, contract, side="left")
        end = np.searchsorted(contracts.quotes.contract, contract, side="right")
        # The extra date is for a contract that comes after the last one with quotes.
        quoted = self.inputs.days.dates[np.append(contracts.quotes.day, 0)]
        dates = as_numpy(on_record["date"])
        return np.asarray((first < end) & (quoted[first] < dates))

    def revisions(self, changes: Changes, until: date) -> Iterator[Revision]:
        yield from revised_prices(self.table, changes, self.inputs, until)
        # Any change of a contract's own price counts, if a book held it by then.
        if contracts := self.inputs.market.contracts:
            was_held = contracts.first_held <= self.inputs.days.on_or_before(until)
            held = pa.array(list(compress(contracts.listed.index, was_held)), pa.string())
            is_own = pc.field("instrument").isin(held)
            of_quotes = Changes(*(rows.filter(is_own).drop_columns("close") for rows in changes.parts))
            yield from super().revisions(of_quotes, until)


def _months(dates: Column) -> list[slice]:
    months = dates.astype("datetime64[M]")
    starts = np.flatnonzero(np.append(True, months[1:] != months[:-1])).tolist()
    return [slice(start, end) for start, end in pairwise([*starts, len(dates)])]


def _label(grid: _Grid, quotes: _Quotes) -> str:
    names = "\0".join([*grid.names, *quotes.names]).encode()
    arrays = (grid.dates, grid.price, grid.close, quotes.dates, quotes.price)
    return digest(names + b"".join(array.tobytes() for array in arrays))


def _rows(table: str, grid: _Grid, quotes: _Quotes) -> pa.Table:
    day, series = np.nonzero(np.isfinite(grid.price.T))
    rows = table_of(
        table,
        date=grid.dates[day],
        instrument=encoded(grid.names.tolist(), series),
        price=grid.price[series, day],
        close=grid.close[series, day],
    )
    if not len(quotes.dates):
        return rows
    quoted = RowBuilder(table)
    quoted.add(date=quotes.dates, instrument=quotes.names, price=quotes.price, close=quotes.price)
    return pa.concat_tables([rows.cast(quoted.schema), quoted.table()])
