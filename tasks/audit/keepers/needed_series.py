"""Which series' prices and terms go on the record."""

from itertools import compress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.assemble import RunInputs


def kept_series(inputs: RunInputs, last: int) -> Booleans:
    """The instruments that a book has needed so far or a scenario names, and their proxies and nodes."""
    market = inputs.market
    is_kept: Booleans = np.logical_or.reduce(inputs.needed[:, : last + 1], axis=1)
    is_kept |= np.array([name in inputs.shocked for name in market.index], bool)
    others = {name for each in compress(market.instruments, is_kept) for name in (each.proxy, *each.nodes)}
    is_kept |= np.array([name in others for name in market.index], bool)
    is_kept &= np.array([each.role not in ("curve", "currency") for each in market.instruments], bool)
    return is_kept


def numbers_among(rows: pa.Table, names: list[str]) -> Integers:
    """The position of each row's instrument among these names, or -1."""
    return np.asarray(pc.index_in(rows["instrument"], pa.array(names, pa.string())).fill_null(-1).to_numpy())


def is_of_kept_series(rows: pa.Table, inputs: RunInputs, last: int) -> Booleans:
    series = numbers_among(rows, list(inputs.market.index))
    return np.asarray((series >= 0) & kept_series(inputs, last)[series])
