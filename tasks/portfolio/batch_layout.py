"""One batch of rows of positions, sorted into a table for each desk. `joined_layout` joins the batches."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.portfolio.attributes import Attributes
from tasks.settings.calendars import Dates


@dataclass(frozen=True)
class ContractRows:
    """One desk's positions in contracts within a batch: an entry for each."""

    snapshot: np.ndarray  # among the desk's dates
    instrument: np.ndarray  # among the batch's names
    source_row: np.ndarray  # among the batch's rows
    quantity: Floats


@dataclass(frozen=True)
class DeskRows:
    """One desk's share of a batch. The tables are of its linear positions, with a row for each date."""

    dates: Dates
    instruments: Integers  # each column's, among the batch's names
    quantity: Floats | None  # None if it is zero throughout
    value: Floats | None
    source_row: np.ndarray  # among the batch's rows, or -1
    is_from_trades: Booleans  # by date
    contracts: ContractRows


@dataclass(frozen=True)
class RowAttributes:
    """The user's own attributes of some rows."""

    by_code: Sequence[Attributes]
    codes: np.ndarray  # by row


@dataclass(frozen=True)
class BatchLayout:
    """A batch of rows, by desk."""

    count: int  # of the rows
    names: Sequence[str]  # of the instruments, sorted
    desks: dict[str, DeskRows]  # by what the column `book` says
    attributes: RowAttributes | None


def lay_out_batch(
    rows: pd.DataFrame, dates: Dates, contracts: Collection[str], attributes: Sequence[str] = ()
) -> BatchLayout:
    """Sort rows that have these `dates` by desk. `attributes` names the columns that are the user's own."""
    columns = _Columns(rows, dates, contracts)
    by_book = rows.groupby("book", observed=True).indices
    return BatchLayout(
        count=len(rows),
        names=columns.names,
        desks={str(book): columns.desk(np.asarray(own)) for book, own in by_book.items()},
        attributes=_coded(rows[list(attributes)]) if attributes else None,
    )


def _coded(columns: pd.DataFrame) -> RowAttributes:
    """One code for all the rows whose attributes are alike."""
    codes = columns.groupby(list(columns), observed=True, dropna=False, sort=False).ngroup().to_numpy()
    _, first_rows = np.unique(codes, return_index=True)
    return RowAttributes(_texts(columns.iloc[first_rows]), codes.astype(np.int32))


def attributes_by_instrument(rows: pd.DataFrame, attributes: Sequence[str]) -> dict[str, Attributes]:
    """What these columns of the instruments file say of each instrument. Its first row counts."""
    if not attributes:
        return {}
    rows = rows.drop_duplicates("instrument")
    return dict(zip(rows["instrument"], _texts(rows[list(attributes)]), strict=True))


def _texts(columns: pd.DataFrame) -> list[Attributes]:
    return [
        {str(name): str(text) for name, text in row.items() if pd.notna(text)}
        for row in columns.to_dict("records")
    ]


class _Columns:
    """A batch's rows as arrays."""

    def __init__(self, rows: pd.DataFrame, dates: Dates, contracts: Collection[str]) -> None:
        instruments = rows["instrument"].cat
        instruments = instruments.reorder_categories(sorted(instruments.categories)).cat
        self.names = list(map(str, instruments.categories))
        self._is_contract = instruments.categories.isin(list(contracts))
        self._dates = dates
        self._instrument = np.asarray(instruments.codes, np.int64)
        self._is_trade = rows["is_trade"].to_numpy()
        self._quantity = np.nan_to_num(rows["quantity"].to_numpy(np.float64))
        self._value = np.nan_to_num(rows["value"].to_numpy(np.float64))

    def desk(self, rows: Integers) -> DeskRows:
        """A row without a date is left out. One without an instrument still makes a snapshot."""
        rows = rows[~np.isnat(self._dates[rows])]
        # Integers sort faster than dates do.
        dates = np.unique(self._dates[rows].view(np.int64)).view(self._dates.dtype)
        is_from_trades = np.isin(dates, self._dates[rows[self._is_trade[rows]]])
        rows = rows[self._instrument[rows] >= 0]
        is_contract = self._is_contract[self._instrument[rows]]
        linear = rows[~is_contract]

        instruments, column = np.unique(self._instrument[linear], return_inverse=True)
        cells = (np.searchsorted(dates, self._dates[linear]), column)
        quantity, value = np.zeros((2, len(dates), len(instruments)))
        quantity[cells] = self._quantity[linear]
        value[cells] = self._value[linear]
        source_row = np.full(quantity.shape, -1, np.int32)
        source_row[cells] = linear
        return DeskRows(
            dates=dates,
            instruments=instruments,
            quantity=quantity if quantity.any() else None,
            value=value if value.any() else None,
            source_row=source_row,
            is_from_trades=is_from_trades,
            contracts=self._contracts(rows[is_contract], dates),
        )

    def _contracts(self, rows: Integers, dates: Dates) -> ContractRows:
        quantity = self._quantity[rows]
        return ContractRows(
            snapshot=np.searchsorted(dates, self._dates[rows]).astype(np.int32),
            instrument=self._instrument[rows].astype(np.int32),
            source_row=rows.astype(np.int32),
            # A position that is wrongly given by value is rejected, and still shows what the book holds.
            quantity=np.where(quantity != 0, quantity, self._value[rows]),
        )
