"""A historical scenario: each factor's move from one close to another."""

from collections.abc import Iterator

import numpy as np

from tasks.assemble import RunInputs
from tasks.quality.checks import TermCheck
from tasks.quality.price_flags import PriceState
from tasks.quality.reasons import Flag
from tasks.scenarios.moves import FactorFlag, Moves


def historical_moves(inputs: RunInputs, start: int, end: int) -> Moves:
    """The moves from the close of one day to that of another. A `start` of −1 is before all prices.

    Before its first price a factor takes its proxy's moves. A gap does no harm unless an end lies in it.
    """
    table = inputs.market.factors
    if start < 0:
        return Moves(np.where(table.is_fixed, 0.0, np.nan))
    total = np.zeros(len(table))
    if end <= start:
        return Moves(total)
    daily = table.moves(slice(start + 1, end + 1))
    compounds = ~table.is_absolute
    for moves in np.nan_to_num(daily).T:
        total += moves + compounds * total * moves
    # A factor that has no series takes the False at the end.
    begins_in_gap = np.append(inputs.prices.state[:, start] == PriceState.LONG_GAP, False)[table.series]
    total[np.isnan(daily[:, 0] + daily[:, -1]) | begins_in_gap] = np.nan
    return Moves(total, flags=tuple(_flags_between(inputs, start, end)))


def _flags_between(inputs: RunInputs, start: int, end: int) -> Iterator[FactorFlag]:
    """The suspect and the borrowed prices behind the factors' moves."""
    market = inputs.market
    by_series = list(market.flags.lasting_between(start, end))
    for series in market.proxied:
        if inputs.prices.latest[series, start] < 0:
            by_series.append((series, 0, Flag(TermCheck.PROXY_USED, market.instruments[series].name)))
    for series, known_from, flag in by_series:
        for row in np.flatnonzero(market.factors.series == series).tolist():
            yield FactorFlag(row, known_from, flag)
