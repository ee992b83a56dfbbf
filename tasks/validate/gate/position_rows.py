"""The positions as the user's own suites see them: a row each, with its exposure."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Floats, Integers
from tasks.portfolio.market import Market
from tasks.settings.books import BookSettings
from tasks.validate.positions.desk import Desk


class _Positions(NamedTuple):
    """Arrays with an entry for each position of each snapshot."""

    snapshot: Integers
    instrument: np.ndarray
    quantity: Floats
    value: Floats
    exposure: Floats
    source_row: Integers


def position_rows(desk: Desk, market: Market, books: BookSettings) -> pd.DataFrame:
    """A desk's rows, with each position's `exposure` in the base currency, and its unsigned `size`."""
    held = _in_series(desk, market)
    if in_contracts := _in_contracts(desk, market):
        held = _Positions(*map(np.append, held, in_contracts))
    origin = desk.part.origin
    book_names = np.array([books.name_on(origin, when.item()) for when in desk.dates], object)
    return pd.DataFrame(
        {
            "date": desk.dates[held.snapshot],
            "book": book_names[held.snapshot],
            "instrument": held.instrument,
            "quantity": np.where((held.quantity == 0) & (held.value != 0), np.nan, held.quantity),
            "value": np.where(held.value == 0, np.nan, held.value),
            "exposure": held.exposure,
            "size": np.abs(held.exposure),
            "file": desk.places.file(held.source_row),
            "row": desk.places.row(held.source_row),
            "origin": origin,
            "snapshot": held.snapshot,
        }
    )


def _in_series(desk: Desk, market: Market) -> _Positions:
    own = desk.snapshots
    length = market.close.shape[1]
    snapshot, column = np.nonzero(own.is_listed & (own.days < length)[:, None])
    series = np.array([market.index[name] for name in own.instruments], np.int64)
    quantity = own.quantity[snapshot, column]
    value = own.value[snapshot, column]
    unit_size = market.unit_size(series, np.minimum(own.days, length - 1))[snapshot, column]
    return _Positions(
        snapshot=snapshot,
        instrument=np.array(own.instruments, object)[column],
        quantity=quantity,
        value=value,
        exposure=np.where(quantity != 0, quantity * unit_size, 0) + value,
        source_row=desk.source_row[snapshot, column],
    )


def _in_contracts(desk: Desk, market: Market) -> _Positions | None:
    own = desk.snapshots
    if not (own.contracts and market.contracts):
        return None
    within_market = np.where(own.days < market.close.shape[1], np.arange(len(own.days)), -1)
    snapshot, rows = own.contracts.rows_of(within_market)
    contract = own.contracts.contract[rows]
    quantity = own.contracts.quantity[rows]
    unit_size = np.zeros(len(rows))
    for each in np.unique(snapshot):
        is_own = snapshot == each
        unit_size[is_own] = market.contracts.unit_sizes(contract[is_own], int(own.days[each]))
    return _Positions(
        snapshot=snapshot,
        instrument=np.array(list(own.contracts.listed.index), object)[contract],
        quantity=quantity,
        value=np.zeros(len(rows)),
        exposure=quantity * unit_size,
        source_row=desk.contract_rows[rows],
    )
